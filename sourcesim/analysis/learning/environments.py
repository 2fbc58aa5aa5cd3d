"""The Gymnasium classes: one replication at a time, or many side by side."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from sourcesim._shared import Array
from sourcesim.analysis.learning.task import AgentPolicy, Episode, Totals
from sourcesim.analysis.learning.task_selection import task_for
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.engines import engines_for
from sourcesim.sim.experiment import MAX_PERIODS, whole_count
from sourcesim.sim.random_streams import choose_seed

NAME = "sourcesim/Sourcing-v0"
MAX_ENVIRONMENTS = 100_000
# Stock has no bound, but wrappers and the checker want a finite one.
_UNBOUNDED = float(np.finfo(np.float32).max)

Info = dict[str, Any]


class _Player:
    """What both forms share: the spaces, and the play of `width` replications as arrays."""

    def __init__(
        self, scenario: ScenarioLike, commitment: Any, periods: int | None, width: int
    ) -> None:
        self.scenario = load(scenario)
        self._task = task_for(self.scenario, commitment)
        if periods is not None:
            periods = whole_count("periods", periods, MAX_PERIODS)
        self.periods = engines_for(self.scenario).run_length(self.scenario, periods)
        self.commitment = self._task.commitment
        self.discount: float = getattr(self.scenario, "discount", 1.0)
        self.action_names = self._task.action_names
        self.observation_names = list(self._task.features(self._task.start(0, 1, 1).observe()))
        self._width = width
        self._ends = bool(getattr(self.scenario, "last_period", None))
        self._episode: Episode | None = None
        self._played = 0

    def policy(
        self,
        act: Callable[[Array], Any],
        *,
        name: str = "agent",
        vectorized: bool = False,
        stationary: bool = True,
    ) -> AgentPolicy:
        """Wrap a function from an observation to an action as a policy.

        With `vectorized`, it is given many observations, one a row, and returns as many actions.
        Set `stationary` to False if it has a memory or draws random numbers.
        """
        return AgentPolicy(self._task, act, name, stationary, vectorized)

    def _spaces(self) -> tuple[gymnasium.Space[Any], gymnasium.Space[Any]]:
        size = len(self.observation_names)
        scales = np.array(self._task.scales)
        return (
            gymnasium.spaces.Box(-_UNBOUNDED, _UNBOUNDED, (size,), np.float64),
            gymnasium.spaces.Box(np.zeros_like(scales), scales, dtype=np.float64),
        )

    def _start(self, seed: int | None, generator: np.random.Generator) -> tuple[Array, int]:
        seed = int(generator.integers(2**62)) if seed is None else choose_seed(seed)
        self._episode = self._task.start(seed, self._width, self.periods)
        self._played = 0
        self._so_far = Totals({}, 0.0, 0.0)
        self._state = self._episode.observe()
        return self._task.observation(self._state), seed

    def _play(self, wanted: Array) -> tuple[Array, Array, Info]:
        episode = self._episode
        if episode is None or self._played == self.periods:
            raise SourcesimError("no episode is under way", fix="call reset() first")
        amounts = np.empty((wanted.shape[1], self._width))
        for row, amount in enumerate(self._task.allowed(self._state, list(wanted.T))):
            amounts[row] = amount
        episode.step(list(amounts))
        self._played += 1
        zeros = np.zeros(self._width)
        before, totals = self._so_far, episode.totals()
        # The accounts add in place, so these are copies.
        now = self._so_far = Totals(
            {key: zeros + cost for key, cost in totals.costs.items()},
            zeros + totals.demand,
            zeros + totals.unmet,
        )
        costs = {key: cost - before.costs.get(key, 0.0) for key, cost in now.costs.items()}
        info = {
            "action": amounts.T.copy(),
            "clipped": (np.abs(amounts - wanted.T) > 1e-9 * amounts).any(axis=0),
            "costs": costs,
            "demand": now.demand - before.demand,
            "unmet": now.unmet - before.unmet,
        }
        self._state = episode.observe()
        return self._task.observation(self._state), zeros - sum(costs.values()), info


class SourcingEnv(_Player, gymnasium.Env[Array, Array]):
    """One replication at a time. `sourcesim.make_env` describes it."""

    def __init__(
        self,
        scenario: ScenarioLike = "mid",
        commitment: Any = None,
        periods: int | None = None,
        render_mode: None = None,
    ) -> None:
        super().__init__(scenario, commitment, periods, 1)
        self.observation_space, self.action_space = self._spaces()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        seed = None if seed is None else choose_seed(seed)
        super().reset(seed=seed)
        observation, seed = self._start(seed, self.np_random)
        return observation[0], {"seed": seed}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, Info]:
        observation, reward, info = self._play(self._task.checked(action, ())[None])
        single = {
            "action": info["action"][0],
            "costs": {key: cost.item() for key, cost in info["costs"].items()},
            **{key: info[key].item() for key in ("clipped", "demand", "unmet")},
        }
        is_over = self._played == self.periods
        ends = self._ends
        return observation[0], reward.item(), is_over and ends, is_over and not ends, single


class SourcingVectorEnv(_Player, VectorEnv[Array, Array, Any]):
    """Many replications as arrays. They end together, and the step after that starts anew."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "mid",
        commitment: Any = None,
        periods: int | None = None,
    ) -> None:
        self.num_envs = whole_count("num_envs", num_envs, MAX_ENVIRONMENTS)
        super().__init__(scenario, commitment, periods, self.num_envs)
        self.single_observation_space, self.single_action_space = self._spaces()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        if options and "reset_mask" in options:
            raise SourcesimError("the replications move together, so none can be reset by itself")
        seed = None if seed is None else choose_seed(seed)
        super().reset(seed=seed)
        observation, seed = self._start(seed, self.np_random)
        return observation, self._with_masks({"seed": np.full(self.num_envs, seed)})

    def step(self, actions: Array) -> tuple[Array, Any, Any, Any, Info]:
        count = self.num_envs
        if self._played == self.periods:
            observation, info = self.reset()
            return observation, np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), info
        observation, rewards, info = self._play(self._task.checked(actions, (count,)))
        is_over = self._played == self.periods
        terminated = np.full(count, is_over and self._ends)
        truncated = np.full(count, is_over and not self._ends)
        info["costs"] = self._with_masks(info["costs"])
        return observation, rewards, terminated, truncated, self._with_masks(info)

    def _with_masks(self, info: Info) -> Info:
        """Gymnasium pairs each key with a mask of the environments that have it."""
        everywhere = np.ones(self.num_envs, bool)
        return info | {f"_{key}": everywhere for key in info}


gymnasium.register(
    NAME,
    entry_point=f"{__name__}:SourcingEnv",
    vector_entry_point=f"{__name__}:SourcingVectorEnv",
)
