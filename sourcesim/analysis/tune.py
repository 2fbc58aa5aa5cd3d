"""Tuning a user's parametrised policy, and judging the result on fresh draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sourcesim._notebook import keys_as_html
from sourcesim.analysis.comparison import compare
from sourcesim.policies.tuning import Bounds, Tuned, tune_parameters
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.parallel.workers import one_thread
from sourcesim.sim.policy import Policy
from sourcesim.sim.results import Runs


@dataclass(frozen=True)
class Tuning(Tuned):
    """The best parameters found for a policy: the result of `tune`.

    Attributes
    ----------
    policy, parameters
        The best found.
    method : str
        "exact", or "simulation" on common random numbers.
    evaluations : int
        The number of candidates tried.
    expected : float or None
        The exact objective, where there is one.
    runs : Runs
        The policy on draws that the search never saw.
    notes : list of str
        Which parameters came out at an end of their range, other than zero.

    Examples
    --------
    >>> import sourcesim
    >>> class TopUp:
    ...     stationary = True
    ...     commitment = (0,)
    ...     def __init__(self, scenario, level):
    ...         self.level = level
    ...     def order(self, state):
    ...         return sourcesim.Order((0,), max(self.level - state.position, 0))
    >>> tuning = sourcesim.tune("mid", TopUp, {"level": (10, 20)}, replications=20, seed=1)
    >>> tuning.method
    'exact'
    """

    expected: float | None
    runs: Runs
    notes: list[str]

    def _repr_html_(self) -> str:
        low, high = self.runs.interval()
        keys = {
            **self.parameters,
            "exact objective": self.expected,
            "simulated on fresh draws": self.runs.mean,
            "its 95% interval": (low, high),
            "candidates tried": self.evaluations,
            "compared by": self.method,
        }
        return keys_as_html(f"{self.runs.policy}, tuned", keys, self.notes)


def tune(
    scenario: ScenarioLike,
    policy: Callable[..., Policy],
    space: Mapping[str, Bounds],
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
) -> Tuning:
    """Search for a policy's best parameters.

    It is a local pattern search from several starts, on exact values where the policy has them.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : class or function
        Called as ``policy(scenario, **parameters)``.
    space : mapping
        Each parameter's ``(low, high)``. Two ints make it a whole number.
    replications, periods, seed
        For the final simulation, as for `simulate`.

    Returns
    -------
    Tuning
        The best policy and its parameters, judged on draws that the search never saw.

    Examples
    --------
    >>> import sourcesim
    >>> class TopUp:
    ...     stationary = True
    ...     commitment = (0,)
    ...     def __init__(self, scenario, level):
    ...         self.level = level
    ...     def order(self, state):
    ...         return sourcesim.Order((0,), max(self.level - state.position, 0))
    >>> tuning = sourcesim.tune("mid", TopUp, {"level": (10, 20)}, replications=20, seed=1)
    >>> tuning.parameters
    {'level': 12}
    """
    scenario = load(scenario)
    with one_thread():
        tuned = tune_parameters(scenario, policy, space)
    judged = compare(scenario, [tuned.policy], replications, periods, seed).reference
    notes = [
        f"{name} = {value:g} is an end of its range; a wider range may do better."
        for name, value in tuned.parameters.items()
        if value
        and space[name][0] < space[name][1]
        and np.isclose(value, space[name], atol=0).any()
    ]
    return Tuning(**vars(tuned), expected=judged.expected, runs=judged.runs, notes=notes)
