"""What a model must provide to be simulated and evaluated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from sourcesim._shared import Array, model_part
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.policy import Policy, is_vectorized
from sourcesim.sim.results import Evaluation, Ledger, Trace

ScenarioT = TypeVar("ScenarioT", bound=Scenario)

# Once it has freed one large block, glibc keeps smaller ones for reuse. Otherwise it maps each
# temporary array afresh, which takes a third of a large solve's time.
np.empty(3_000_000)


@dataclass(frozen=True)
class PreparedPolicy:
    """A policy that is ready to be simulated.

    Each replication starts in one of the first `stagger` periods of the warm-up, with
    `opening_stock` in hand. A trial run whose figures nobody reads need not be `checked` against
    the terms.
    """

    policy: Policy
    warm_up: int = 0
    stagger: int = 1
    notes: tuple[str, ...] = ()
    opening_stock: float = 0.0
    checked: bool = True


class Engines(ABC, Generic[ScenarioT]):
    """The three engines of one model. Both simulators read the same streams."""

    @abstractmethod
    def run_length(self, scenario: ScenarioT, requested: int | None) -> int:
        """The periods in a replication; a request that the scenario contradicts is refused."""

    def basis(self, scenario: ScenarioT, periods: int) -> float:
        """What a replication's total is divided by to estimate the exact objective."""
        return 1.0

    def prepare(self, scenario: ScenarioT, policy: Policy) -> PreparedPolicy:
        """Check the policy's commitment, and choose its warm-up."""
        return PreparedPolicy(policy)

    def require_stable(self, scenario: ScenarioT, policy: Policy) -> None:
        """Raise UnstablePolicyError if the policy is seen to have no finite objective."""
        return

    def batch_obstacle(self, scenario: ScenarioT, policy: Policy) -> str | None:
        """Why the batch engine cannot be used, if it cannot."""
        return None if is_vectorized(policy) else "its order() does not declare vectorized = True"

    def effort(self, scenario: ScenarioT) -> float:
        """The event engine's work in a period, where an ordinary period counts 1."""
        return 1.0

    def draws_held(self, scenario: ScenarioT, warm_up: int) -> float:
        """About how many draws of a kind the batch engine holds at once for one replication."""
        return max(warm_up, 1)

    @abstractmethod
    def batch(
        self,
        scenario: ScenarioT,
        policies: Sequence[PreparedPolicy],
        seed: int,
        span: range,
        periods: int,
    ) -> list[Ledger]:
        """Simulate a span of replications with NumPy, for each policy."""

    def trials(
        self, scenario: ScenarioT, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> Callable[[Policy], Array]:
        """A function that gives any vectorized policy's totals, on the same draws and start."""

        def totals(policy: Policy) -> Array:
            candidate = replace(prepared, policy=policy)
            return self.batch(scenario, [candidate], seed, span, periods)[0].totals

        return totals

    @abstractmethod
    def events(
        self, scenario: ScenarioT, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> Ledger:
        """Simulate a span of replications on SimPy."""

    @abstractmethod
    def trace(
        self,
        scenario: ScenarioT,
        prepared: PreparedPolicy,
        seed: int,
        replication: int,
        periods: int,
    ) -> Trace:
        """Simulate one replication on SimPy, with its log."""

    @abstractmethod
    def exact(self, scenario: ScenarioT, policy: Policy, budget: int | None = None) -> Evaluation:
        """The expectation, or NoExactValueError with the reason. `budget` caps the states used."""

    @abstractmethod
    def metrics(self, quantities: Mapping[str, float]) -> dict[str, float | None]:
        """Service ratios from mean quantities."""


def engines_for(scenario: Scenario) -> Engines[Any]:
    engines: Engines[Any] = model_part("sim", scenario.model, "ENGINES")
    return engines
