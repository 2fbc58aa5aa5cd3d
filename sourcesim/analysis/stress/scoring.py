"""One instance's rows: each policy's expected objective, and how far it falls behind."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from sourcesim.analysis.outcome import Refused, Solved, try_solve
from sourcesim.analysis.reporting.export import to_jsonable
from sourcesim.analysis.stress.design import Instance
from sourcesim.analysis.stress.fingerprints import digest, policy_digest
from sourcesim.errors import SourcesimError
from sourcesim.policies.builder import Builder
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.results import Runs, standard_error

Row = dict[str, Any]
Result = TypeVar("Result")
COLUMNS = (
    *("policy", "commitment", "expected", "stderr"),
    *("reference", "gap", "gap_percent", "gap_stderr", "error"),
)
REGRET_COLUMNS = ("informed", "regret", "regret_percent", "regret_stderr")


@dataclass(frozen=True)
class Trial:
    """A solved policy in the actual scenario. It is simulated only if that is needed."""

    solved: Solved
    experiment: Experiment

    @cached_property
    def runs(self) -> Runs:
        return self.experiment.run([self.solved.policy])[0]

    @property
    def value(self) -> float:
        return self.runs.mean if self.solved.expected is None else self.solved.expected

    @property
    def sign(self) -> int:
        return 1 if self.experiment.scenario.objective == "cost" else -1

    def behind(self, other: Trial, name: str) -> Row:
        """How much worse this is, in money and in percent of the other's size."""
        amount = self.sign * (self.value - other.value)
        stderr = math.nan
        if self is not other and not (self.solved.exact and other.solved.exact):
            paired = self.sign * (self.runs.totals - other.runs.totals) / self.runs.basis
            amount = float(paired.mean())
            stderr = standard_error(paired)
        parts = other.solved.exact.components.values() if other.solved.exact else ()
        # Revenue and cost that cancel leave rounding, of which no percentage can be taken.
        is_zero = abs(other.value) <= 1e-12 * sum(map(abs, parts))
        per_cent = math.nan if is_zero else 100 / abs(other.value)
        return {
            name: amount + 0.0,
            f"{name}_percent": amount * per_cent if amount else 0.0,
            f"{name}_stderr": stderr * per_cent,
        }


@dataclass(frozen=True)
class Scorer:
    """All that a worker needs besides the instance. `optimum` is solved whether listed or not."""

    builders: Sequence[Builder]
    optimum: Builder
    seed: int
    replications: int
    periods: int | None
    engine: str

    @cached_property
    def fingerprint(self) -> str:
        policies = [policy_digest(builder) for builder in self.builders]
        return digest([policies, self.seed, self.replications, self.periods, self.engine])

    def experiment(self, scenario: Scenario) -> Experiment:
        return Experiment.of(scenario, self.replications, self.periods, self.seed, self.engine)

    def __call__(self, instance: Instance) -> list[Row]:
        """One row for each policy, as plain data. Nothing that fails here stops the study."""
        rows = _attempt(lambda: _InstanceScores(self, instance).rows())
        if isinstance(rows, str):
            rows = [{"policy": builder.name, "error": rows} for builder in self.builders]
        return [{k: v for k, v in to_jsonable(row).items() if v is not None} for row in rows]


class _InstanceScores:
    """All the policies on one instance. A policy that fails is kept as its error's text."""

    def __init__(self, scorer: Scorer, instance: Instance) -> None:
        self.scorer = scorer
        self.planned = instance.planned.scenario()
        self.actual = instance.actual.scenario() if instance.actual else self.planned
        self.experiment = scorer.experiment(self.actual)
        self.informed = {b.name: self._trial(b, self.actual) for b in scorer.builders}
        self.reference = self._reference()

    def rows(self) -> list[Row]:
        return [self._row(builder) for builder in self.scorer.builders]

    def _row(self, builder: Builder) -> Row:
        informed = self.informed[builder.name]
        trial = informed if self.actual is self.planned else self._trial(builder, self.planned)
        if isinstance(trial, str):
            return {"policy": builder.name, "error": trial}
        scores = _attempt(lambda: self._scores(trial, informed))
        if isinstance(scores, str):
            return {"policy": builder.name, "error": scores}
        return {"policy": builder.name, **scores}

    def _scores(self, trial: Trial, informed: Trial | str) -> Row:
        row: Row = {"commitment": trial.solved.commitment, "expected": trial.value}
        if trial.solved.exact is None:
            row["stderr"] = trial.runs.stderr
        if self.reference:
            row |= {"reference": self.reference.solved.name, **trial.behind(self.reference, "gap")}
        if self.actual is self.planned:
            return row
        if isinstance(informed, str):
            return {**row, "error": f"no regret, as the policy that knew failed: {informed}"}
        return {**row, "informed": informed.value, **trial.behind(informed, "regret")}

    def _reference(self) -> Trial | None:
        """The optimum; where there is none, the best of the policies, if they are several."""
        optimum = self.scorer.optimum
        listed = optimum in self.scorer.builders
        best = self.informed[optimum.name] if listed else self._trial(optimum, self.actual)
        if isinstance(best, Trial):
            return best
        ran = [trial for trial in self.informed.values() if isinstance(trial, Trial)]
        return min(ran, key=lambda trial: trial.sign * trial.value) if len(ran) > 1 else None

    def _trial(self, builder: Builder, planned: Scenario) -> Trial | str:
        def tried() -> Trial:
            entry = try_solve(builder, planned, self.actual)
            if isinstance(entry, Refused):
                raise entry.error
            trial = Trial(entry, self.experiment)
            if not math.isfinite(trial.value):
                raise SourcesimError(f"{builder.name} has no finite {self.actual.objective}")
            return trial

        return _attempt(tried)


def _attempt(work: Callable[[], Result]) -> Result | str:
    """The result of `work`, or the text of the error that it raised."""
    try:
        return work()
    except SourcesimError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
