"""One policy's results, and its gap to another's."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from sourcesim.analysis.risk import RISK_LEVEL, Risk
from sourcesim.errors import (
    LimitError,
    NoExactValueError,
    SourcesimError,
    UnstablePolicyError,
    UnsuitablePolicyError,
)
from sourcesim.policies.builder import Builder
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.engines import engines_for
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.policy import Policy, flat_commitment
from sourcesim.sim.results import Evaluation, Runs, margin

# A 95% interval would call one sound result in twenty a disagreement.
AGREEMENT_CONFIDENCE = 0.999
# NumPy takes as long over a period as the event engine does for about so many replications.
_QUICKER_ON_EVENTS = 3


@dataclass(frozen=True)
class Solved:
    """A policy that has been built. `no_exact_reason` says why `exact` is None, if it is."""

    name: str
    policy: Policy
    exact: Evaluation | None
    no_exact_reason: str | None

    @property
    def commitment(self) -> tuple[float, ...]:
        """The capacity reserved with each contract, or whatever else is bought up front."""
        return flat_commitment(self.policy)

    @property
    def expected(self) -> float | None:
        """The exact objective, where there is one."""
        return self.exact.total if self.exact else None

    def to_dict(self) -> dict[str, Any]:
        exact = self.exact
        return {
            "name": self.name,
            "commitment": self.commitment,
            "parameters": getattr(self.policy, "parameters", {}),
            "expected": self.expected,
            "exact": exact and asdict(exact),
            "no_exact_reason": self.no_exact_reason,
            "error": None,
        }


@dataclass(frozen=True)
class Refused:
    """A policy that has no answer here. It does not stop the others."""

    name: str
    error: SourcesimError

    def to_dict(self) -> dict[str, Any]:
        nothing = dict.fromkeys(("commitment", "expected", "exact", "no_exact_reason"))
        return {"name": self.name, **nothing, "parameters": {}, "error": str(self.error)}


def try_solve(
    builder: Builder, planned: Scenario, played: Scenario | None = None, evaluate: bool = True
) -> Solved | Refused:
    """Build a policy for one scenario, and evaluate it in the same scenario or in another."""
    played = played or planned
    try:
        policy = builder.build(planned)
        reason = "none was asked for"
        try:
            if evaluate:
                return Solved(builder.name, policy, engines_for(played).exact(played, policy), None)
        except NoExactValueError as error:
            reason = str(error)
        engines_for(played).require_stable(played, policy)
        return Solved(builder.name, policy, None, reason)
    except (UnsuitablePolicyError, UnstablePolicyError, LimitError) as error:
        return Refused(builder.name, error)


@dataclass(frozen=True)
class Gap:
    """How much worse a policy is than the reference, in percent of the reference.

    `simulated` is from the same draws for both, and `margin` is its paired 95% interval.
    """

    exact: float | None
    simulated: float
    margin: float

    @property
    def percent(self) -> float:
        """The exact gap where there is one, else the simulated gap."""
        return self.simulated if self.exact is None else self.exact


@dataclass(frozen=True)
class Outcome(Solved):
    """A policy that has been simulated too. `estimate` is a solver's figure, where it is used."""

    runs: Runs
    objective: str
    estimate: float | None = None

    @property
    def value(self) -> float:
        """The best estimate of the objective."""
        if self.expected is not None:
            return self.expected
        return self.runs.mean if self.estimate is None else self.estimate

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval around the simulated objective."""
        return margin(self.runs.totals) / self.runs.basis

    @property
    def components(self) -> Mapping[str, float]:
        """The parts of the objective: exact where possible, else simulated."""
        return self.exact.components if self.exact else self.simulated_components

    @property
    def simulated_components(self) -> dict[str, float]:
        """The simulated parts of the objective."""
        parts = self.runs.components.items()
        return {key: float(values.mean()) / self.runs.basis for key, values in parts}

    @property
    def metrics(self) -> Mapping[str, float | None]:
        """Ratios such as the fill rate: exact where possible, else simulated."""
        return {**self.runs.metrics, **(self.exact.metrics if self.exact else {})}

    @cached_property
    def risk(self) -> Risk:
        """The distribution of a run's total."""
        return Risk.of(self.runs.totals, self.objective)

    @property
    def agrees(self) -> bool | None:
        """Whether sampling and grid error explain the difference between exact and simulated."""
        if self.exact is None or self.runs.totals.size < 2:
            return None
        if self.exact.total and not self.runs.totals.any():
            # The whole objective rests on events too rare to have been drawn.
            return None
        scale = sum(abs(part) for part in self.exact.components.values())
        allowed = margin(self.runs.totals, AGREEMENT_CONFIDENCE) / self.runs.basis
        allowed += (self.exact.grid_error + 1e-6) * scale
        return abs(self.runs.mean - self.exact.total) <= allowed

    def blended(self, risk_weight: float) -> float:
        """A weighted mean of a run's expected total and its CVaR."""
        return (1 - risk_weight) * self.value * self.runs.basis + risk_weight * self.risk.cvar

    def gap_to(self, reference: Outcome) -> Gap:
        """How much worse this policy is than another that met the same draws."""
        sign = 1 if self.objective == "cost" else -1
        per_cent = 100 / abs(reference.value) if reference.value else math.nan
        exact = None
        if self.expected is not None and reference.expected is not None:
            exact = sign * (self.expected - reference.expected) * per_cent + 0.0
        both = slice(min(self.runs.totals.size, reference.runs.totals.size))
        difference = self.runs.totals[both] - reference.runs.totals[both]
        paired = sign * difference / self.runs.basis * per_cent
        return Gap(exact, float(paired.mean()) + 0.0, margin(paired))

    def to_dict(self) -> dict[str, Any]:
        runs = self.runs
        simulated = {
            "mean": runs.mean,
            "stderr": runs.stderr,
            "interval": runs.interval(),
            "replications": runs.totals.size,
            "engine": runs.engine,
            "warm_up": runs.warm_up,
            "components": self.simulated_components,
            "metrics": runs.metrics,
            "total": {**asdict(self.risk), "level": RISK_LEVEL},
        }
        return {**super().to_dict(), "simulated": simulated, "agrees": self.agrees}


def played_out(entry: Solved, like: Experiment, scenario: Scenario | None = None) -> Outcome:
    """Simulate a policy on the draws of an experiment, in its scenario or in a variant of it."""
    return played_together([entry], replace(like, scenario=scenario or like.scenario))[0]


def played_together(entries: Sequence[Solved], like: Experiment) -> list[Outcome]:
    """Simulate policies on the draws of an experiment, with whichever engine is quicker."""
    engine = "events" if like.replications <= _QUICKER_ON_EVENTS else "auto"
    all_runs = replace(like, engine=engine).run([entry.policy for entry in entries])
    return [
        Outcome(e.name, e.policy, e.exact, e.no_exact_reason, runs, like.scenario.objective)
        for e, runs in zip(entries, all_runs, strict=True)
    ]
