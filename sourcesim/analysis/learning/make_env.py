"""Making a Gymnasium environment from a scenario."""

from __future__ import annotations

import importlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from sourcesim.errors import SourcesimError
from sourcesim.scenarios.loading import ScenarioLike

if TYPE_CHECKING:
    from sourcesim.analysis.learning.environments import SourcingEnv, SourcingVectorEnv


@overload
def make_env(
    scenario: ScenarioLike,
    commitment: Any = None,
    periods: int | None = None,
    *,
    num_envs: None = None,
) -> SourcingEnv: ...


@overload
def make_env(
    scenario: ScenarioLike, commitment: Any = None, periods: int | None = None, *, num_envs: int
) -> SourcingVectorEnv: ...


def make_env(
    scenario: ScenarioLike,
    commitment: Any = None,
    periods: int | None = None,
    *,
    num_envs: int | None = None,
) -> SourcingEnv | SourcingVectorEnv:
    """Make a Gymnasium environment of a reservation or network scenario. It needs the `gym` extra.

    A step is a period. The action is an amount from each contract and then from the spot market.
    In a network it holds those of each buying site, and then each link's request, in file order.
    An action outside the terms is clipped, and `info["clipped"]` says so. The reward is minus the
    period's cost. `reset(seed=s)` meets the draws of replication 0 of `simulate(seed=s)`.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    commitment : sequence of float or mapping, optional
        The capacity of each contract; in a network, those of each buying site by its name. By
        default, what the scenario states or else what `solve` chooses.
    periods : int, optional
        The length of an episode; by default a year, or the horizon.
    num_envs : int, optional
        Gives a vector environment of this many replications, which are stepped as arrays.

    Returns
    -------
    gymnasium.Env or gymnasium.vector.VectorEnv
        It also has `observation_names`, `action_names`, `commitment` and `discount`. Its method
        `policy(act)` wraps a function of the observation as a policy, for `compare` and `stress`.

    Examples
    --------
    >>> import sourcesim
    >>> env = sourcesim.make_env("mid")
    >>> env.observation_names, env.action_names, env.commitment
    (['inventory', 'spot_price'], ['contract_0', 'spot'], (11.0,))
    >>> observation, info = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = env.step([20, 0])
    >>> info["clipped"], info["action"].tolist()
    (True, [11.0, 0.0])
    """
    try:
        gymnasium = importlib.import_module("gymnasium")
    except ImportError:
        raise SourcesimError(
            "an environment needs Gymnasium",
            fix="install sourcesim with its gym extra, sourcesim[gym]",
        ) from None
    from sourcesim.analysis.learning.environments import NAME, SourcingEnv, SourcingVectorEnv

    env = (
        SourcingEnv(scenario, commitment, periods)
        if num_envs is None
        else SourcingVectorEnv(num_envs, scenario, commitment, periods)
    )
    settings = {"scenario": env.scenario, "commitment": env.commitment, "periods": periods}
    env.spec = replace(gymnasium.spec(NAME), kwargs=settings)
    return env
