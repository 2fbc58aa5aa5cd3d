"""Tuning the parameters of any policy, on exact values or on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sourcesim.errors import (
    BrokenTermsError,
    NoExactValueError,
    PolicyError,
    SourcesimError,
    UnstablePolicyError,
)
from sourcesim.policies.pattern_search import Axis, Point, pattern_search
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.engines import PreparedPolicy, engines_for
from sourcesim.sim.policy import Policy, failure, name_of

# Above any seed that a run draws for itself, so a tuned policy is judged on other draws.
TUNING_SEED = 2**40
_AFFORDABLE_STATES = 150_000
_CONTINUOUS_STEPS = 256
_SIMULATED_PERIODS = {"batch": 200_000, "events": 30_000}

_QUICK_SHARE = 0.15

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Tuned:
    """The best parameters found, and how: `method` is "exact" or "simulation"."""

    policy: Policy
    parameters: dict[str, float]
    method: str
    evaluations: int


def tune_parameters(
    scenario: Scenario,
    make: Callable[..., Policy],
    space: Mapping[str, Bounds | Axis],
    starts: Sequence[Mapping[str, float]] = (),
    *,
    quick: bool = False,
    paired: Sequence[str] = (),
) -> Tuned:
    """Search `space` for the best `make(scenario, **parameters)`.

    A `quick` search only simulates, on fewer draws, and moves two parameters at once only if both
    are `paired`.
    """
    axes = {name: _axis(name, bounds) for name, bounds in space.items()}

    def named(point: Point) -> dict[str, float]:
        pairs = zip(axes.items(), point, strict=True)
        return {name: int(x) if _is_whole(axis) and x % 1 == 0 else x for (name, axis), x in pairs}

    def build(point: Point) -> Policy:
        try:
            return make(scenario, **named(point))
        except SourcesimError:
            raise
        except Exception as error:
            who = getattr(make, "__name__", name_of(make))
            raise failure(who, f"cannot be built with {named(point)}", error) from error

    points = [tuple(start[name] for name in axes) for start in starts] or _halton_starts(axes)
    pairs = [list(axes).index(name) for name in paired] if quick else None
    try:
        if quick:
            raise NoExactValueError
        method = "exact"
        best, evaluations = _search(_ExactObjective(scenario), build, axes, points, pairs)
    except NoExactValueError:
        method = "simulation"
        objective = _SimulatedObjective(scenario, _QUICK_SHARE if quick else 1.0)
        best, evaluations = _search(objective, build, axes, points, pairs)
    policy = build(best)
    if not hasattr(policy, "parameters"):
        vars(policy)["parameters"] = named(best)
    return Tuned(policy, named(best), method, evaluations)


class _ExactObjective:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def __call__(self, policy: Policy) -> float:
        return engines_for(self.scenario).exact(self.scenario, policy, _AFFORDABLE_STATES).total


class _SimulatedObjective:
    """Every candidate meets the same draws, and the same warm-up as the first."""

    def __init__(self, scenario: Scenario, share: float) -> None:
        self.scenario = scenario
        self.share = share
        self.engines = engines_for(scenario)
        self.first: PreparedPolicy | None = None

    def __call__(self, policy: Policy) -> float:
        scenario = self.scenario
        engines = self.engines
        engines.require_stable(scenario, policy)
        self.first = self.first or engines.prepare(scenario, policy)
        prepared = replace(self.first, policy=policy, warm_up=2 * self.first.warm_up)
        batched = engines.batch_obstacle(scenario, policy) is None
        budget = _SIMULATED_PERIODS["batch" if batched else "events"] / engines.effort(scenario)
        budget *= self.share
        wanted = (2 if batched else 8) * prepared.warm_up
        periods = engines.run_length(scenario, wanted or None)
        span = range(max(4, min(20_000, int(budget / periods))))
        if batched:
            return float(
                engines.batch(scenario, [prepared], TUNING_SEED, span, periods)[0].totals.mean()
            )
        return float(engines.events(scenario, prepared, TUNING_SEED, span, periods).totals.mean())


def _search(
    value: _ExactObjective | _SimulatedObjective,
    build: Callable[[Point], Policy],
    axes: Mapping[str, Axis],
    starts: Sequence[Point],
    paired: Sequence[int] | None,
) -> tuple[Point, int]:
    sign = 1 if value.scenario.objective == "cost" else -1
    refusals: list[PolicyError] = []

    def objective(point: Point, _best: float) -> float:
        try:
            return sign * value(build(point))
        except (UnstablePolicyError, BrokenTermsError) as error:
            refusals.append(error)
            return math.inf

    best, cost, evaluations = pattern_search(objective, list(axes.values()), starts, paired)
    if cost == math.inf:
        raise refusals[0]
    return best, evaluations


def _axis(name: str, bounds: Any) -> Axis:
    if isinstance(bounds, Axis):
        return bounds
    try:
        low, high = bounds
        valid = -math.inf < low <= high < math.inf
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise PolicyError(f"parameter {name}: give its range as (low, high), not {bounds!r}")
    whole = isinstance(low, int | np.integer) and isinstance(high, int | np.integer)
    step = 1 if whole else (high - low) / _CONTINUOUS_STEPS or 1.0
    return Axis(low, high, step, (high - low) / 8)


def _is_whole(axis: Axis) -> bool:
    return isinstance(axis.step, int)


def _halton_starts(axes: Mapping[str, Axis]) -> list[Point]:
    from scipy.stats import qmc

    shares = qmc.Halton(len(axes), scramble=False).random(1 + 4 * len(axes))[1:] if axes else []
    rows = [np.full(len(axes), 0.5), *shares]
    return [
        tuple(a.low + float(s) * (a.high - a.low) for a, s in zip(axes.values(), row, strict=True))
        for row in rows
    ]
