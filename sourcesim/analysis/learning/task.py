"""A model as a learning task: states as rows of numbers, and orders as arrays of amounts.

Nothing here needs Gymnasium, so a wrapped agent can travel to workers that lack it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sourcesim._notebook import DisplayedPolicy
from sourcesim._shared import Array
from sourcesim.errors import PolicyError
from sourcesim.sim.elementwise import Amount


class Totals(NamedTuple):
    """What an episode has come to so far, undiscounted."""

    costs: dict[str, Amount]
    demand: Amount
    unmet: Amount


class Episode(ABC):
    """Replications that are played side by side, one period at a time."""

    @abstractmethod
    def observe(self) -> Any:
        """Open the next period, and give its state. Past a horizon, the last market stands."""

    @abstractmethod
    def step(self, amounts: Sequence[Amount]) -> None:
        """Play out the open period with amounts that keep to the terms."""

    @abstractmethod
    def totals(self) -> Totals: ...


class Task(ABC):
    """One scenario under one commitment. `scales` has an ample amount for each action."""

    commitment: Any
    action_names: list[str]
    scales: list[float]

    @abstractmethod
    def start(self, seed: int, width: int, periods: int) -> Episode:
        """The first `width` replications of a simulation with this seed."""

    @abstractmethod
    def features(self, state: Any) -> dict[str, Amount]:
        """What an agent sees of a state, by name."""

    @abstractmethod
    def allowed(self, state: Any, wanted: Sequence[Amount]) -> list[Amount]:
        """The amounts within the terms that are nearest to those wanted."""

    @abstractmethod
    def decision(self, amounts: Sequence[Amount]) -> Any:
        """The amounts as the model's policies give them."""

    def observation(self, state: Any) -> Array:
        """The features along the last axis, after those of the state's arrays."""
        columns = np.broadcast_arrays(*self.features(state).values())
        return np.stack(columns, axis=-1, dtype=float)

    def checked(self, action: Any, rows: tuple[int, ...]) -> Array:
        """An action as finite numbers, shaped as `rows` and then the amounts."""
        shape = (*rows, len(self.action_names))
        try:
            amounts = np.asarray(action, dtype=float)
        except (TypeError, ValueError):
            raise PolicyError(f"an action must be an array of numbers, not {action!r}") from None
        # With a single source, an agent may leave out the last axis.
        if amounts.shape != shape and (*amounts.shape, 1) != shape:
            raise PolicyError(
                f"an action must have the shape {shape}, not {amounts.shape}",
                fix=f"give one amount for each of {', '.join(self.action_names)}",
            )
        if not np.isfinite(amounts).all():
            raise PolicyError("an action holds an amount that is not finite")
        return amounts.reshape(shape)


@dataclass(frozen=True)
class AgentPolicy(DisplayedPolicy):
    """A function of the observation, as a policy. Its orders are clipped as an episode's are."""

    task: Task
    act: Callable[[Array], Any]
    name: str
    stationary: bool
    vectorized: bool

    @property
    def commitment(self) -> Any:
        return self.task.commitment

    def order(self, state: Any) -> Any:
        task = self.task
        seen = task.observation(state)
        if self.vectorized:
            rows = seen.reshape(-1, seen.shape[-1])
            action = task.checked(self.act(rows), rows.shape[:1]).reshape(*seen.shape[:-1], -1)
        else:
            action = task.checked(self.act(seen), ())
        wanted = action.tolist() if action.ndim == 1 else list(np.moveaxis(action, -1, 0))
        return task.decision(task.allowed(state, wanted))
