"""The three engines of a commit, reveal, react and settle model."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError, SourcesimError
from sourcesim.sim.engines import Engines, PreparedPolicy, ScenarioT
from sourcesim.sim.policy import Policy, is_stationary
from sourcesim.sim.results import Evaluation, Ledger, Trace
from sourcesim.sim.two_stage.event_engine import Timeline
from sourcesim.sim.two_stage.policy_probe import Probe, ledger_of, played_together
from sourcesim.sim.two_stage.stages import Play

MAX_ERROR = 3e-4


class TwoStageEngines(Engines[ScenarioT]):
    """A model supplies its steps, its draws and its expectation; the rest is shared."""

    # Each service ratio: the kinds of item above the line, and those below it.
    ratios: ClassVar[Mapping[str, tuple[Sequence[str], Sequence[str]]]]

    @abstractmethod
    def play(self, scenario: ScenarioT, policy: Policy) -> Play[ScenarioT]:
        """The model's four stages under a policy, whose commitment is checked."""

    @abstractmethod
    def worlds(self, scenario: ScenarioT, seed: int, span: range) -> Array:
        """The draws of a span of replications, one replication a column."""

    @abstractmethod
    def expectation(self, scenario: ScenarioT, policy: Policy, budget: int | None) -> Evaluation:
        """The exact value of a stationary policy."""

    def run_length(self, scenario: ScenarioT, requested: int | None) -> int:
        if requested not in (None, 1):
            raise SourcesimError(
                f"the {scenario.model} model plays one season, not {requested}",
                fix="leave periods out",
                origin=scenario.origin,
            )
        return 1

    def prepare(self, scenario: ScenarioT, policy: Policy) -> PreparedPolicy:
        self.play(scenario, policy)
        return PreparedPolicy(policy)

    def batch(
        self,
        scenario: ScenarioT,
        policies: Sequence[PreparedPolicy],
        seed: int,
        span: range,
        periods: int,
    ) -> list[Ledger]:
        worlds = self.worlds(scenario, seed, span)
        return [played_together(self.play(scenario, each.policy), worlds) for each in policies]

    def events(
        self, scenario: ScenarioT, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> Ledger:
        play = self.play(scenario, prepared.policy)
        worlds = self.worlds(scenario, seed, span)
        return ledger_of(Timeline(play, world).run() for world in worlds.T.tolist())

    def trace(
        self,
        scenario: ScenarioT,
        prepared: PreparedPolicy,
        seed: int,
        replication: int,
        periods: int,
    ) -> Trace:
        from sourcesim.sim.two_stage.event_engine import traced

        world = self.worlds(scenario, seed, range(replication, replication + 1))[:, 0]
        return traced(self.play(scenario, prepared.policy), world.tolist())

    def exact(self, scenario: ScenarioT, policy: Policy, budget: int | None = None) -> Evaluation:
        self.play(scenario, policy)
        if not is_stationary(policy):
            raise NoExactValueError("it does not declare stationary = True")
        return self.expectation(scenario, policy, budget)

    def metrics(self, quantities: Mapping[str, float]) -> dict[str, float | None]:
        def total(kinds: Sequence[str]) -> float:
            return sum(v for key, v in quantities.items() if key.rstrip("_0123456789") in kinds)

        return {
            name: total(above) / whole if 0 < (whole := total(below)) < math.inf else None
            for name, (above, below) in self.ratios.items()
        }

    def probe(self, play: Play[ScenarioT], budget: int | None) -> Probe:
        return Probe(play, self.worlds(play.scenario, 0, range(1, 4)), budget)

    def evaluation(self, probe: Probe, means: Array, error: float, method: str) -> Evaluation:
        """From the means of a probe's rows, unless their error is too large to call exact."""
        split = len(probe.components)
        money = means[:split].tolist()
        quantities = means[split:].tolist()
        if (share := relative_error(error, money)) > MAX_ERROR:
            raise NoExactValueError(f"integrating its decisions leaves an error of {share:.2%}")
        metrics = self.metrics(dict(zip(probe.quantities, quantities, strict=True)))
        return Evaluation(dict(zip(probe.components, money, strict=True)), metrics, method, share)


def relative_error(error: float, money: Sequence[float]) -> float:
    """An error as a share of the profit, or near break-even of a twentieth of the turnover."""
    size = max(abs(sum(money)), sum(map(abs, money)) / 20)
    return float(error / size) if size else 0.0
