"""Tuning the parameters of any policy, on exact values or on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import (
    BrokenTermsError,
    NoExactValueError,
    PolicyError,
    SourcesimError,
    UnstablePolicyError,
)
from sourcesim.policies.pattern_search import Axis, Point, pattern_search
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.engines import engines_for
from sourcesim.sim.policy import Policy, failure, name_of

# Above any seed that a run draws for itself, so a tuned policy is judged on other draws.
TUNING_SEED = 2**40
_AFFORDABLE_STATES = 150_000
_CONTINUOUS_STEPS = 256
_SIMULATED_PERIODS = {"batch": 200_000, "events": 30_000}

_QUICK_SHARE = 0.12
_QUICK_WARM_UP = 24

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
    rough_first: bool = False,
) -> Tuned:
    """Search `space` for the best `make(scenario, **parameters)`.

    A `quick` search only simulates, on fewer draws, and moves two parameters at once only if both
    are `paired`. With `rough_first`, exact values only finish a search that simulation began.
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
    evaluations = 0
    simulated = _SimulatedObjective(scenario, quick)
    best = None
    if quick or rough_first:
        method = "simulation"
        best, evaluations = _search(simulated, build, axes, points, pairs)
        points = [best]
    try:
        if not quick:
            near = {name: replace(axis, stride=axis.step) for name, axis in axes.items()}
            found = _search(_ExactObjective(scenario), build, near if best else axes, points, None)
            method, best, evaluations = "exact", found[0], evaluations + found[1]
    except NoExactValueError:
        if best is None:
            method = "simulation"
            best, evaluations = _search(simulated, build, axes, points, None)
    assert best is not None
    policy = build(best)
    if not hasattr(policy, "parameters"):
        vars(policy)["parameters"] = named(best)
    return Tuned(policy, named(best), method, evaluations)


class _ExactObjective:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def __call__(self, policy: Policy, to_beat: float) -> float:
        return engines_for(self.scenario).exact(self.scenario, policy, _AFFORDABLE_STATES).total


class _SimulatedObjective:
    """Every candidate meets the same draws, and the same warm-up as the first."""

    def __init__(self, scenario: Scenario, quick: bool) -> None:
        self.scenario = scenario
        self.quick = quick
        self.engines = engines_for(scenario)
        self._totals: Callable[[Policy], Array] | None = None

    def __call__(self, policy: Policy, to_beat: float) -> float:
        if self._totals is None:
            self.engines.require_stable(self.scenario, policy)
            self._totals = self._trials_like(policy)
        value = float(self._totals(policy).mean())
        # A short run can flatter a policy that has no finite cost, which matters only if it wins.
        if value * (1 if self.scenario.objective == "cost" else -1) <= to_beat + 1e-6 * abs(
            to_beat
        ):
            self.engines.require_stable(self.scenario, policy)
        return value

    def _trials_like(self, first: Policy) -> Callable[[Policy], Array]:
        scenario = self.scenario
        engines = self.engines
        prepared = engines.prepare(scenario, first)
        batched = engines.batch_obstacle(scenario, first) is None
        budget = _SIMULATED_PERIODS["batch" if batched else "events"] / engines.effort(scenario)
        warm_up = 2 * prepared.warm_up
        wanted = (2 if batched else 8) * warm_up
        if self.quick and batched:
            # NumPy's time goes by the period more than by the replication, so runs are short.
            warm_up = wanted = min(prepared.warm_up, max(_QUICK_WARM_UP, prepared.stagger))
            budget *= _QUICK_SHARE
        prepared = replace(prepared, warm_up=warm_up)
        periods = engines.run_length(scenario, wanted or None)
        span = range(max(4, min(20_000, int(budget / periods))))
        if batched:
            return engines.trials(scenario, prepared, TUNING_SEED, span, periods)

        def totals(policy: Policy) -> Array:
            candidate = replace(prepared, policy=policy)
            return engines.events(scenario, candidate, TUNING_SEED, span, periods).totals

        return totals


def _search(
    value: _ExactObjective | _SimulatedObjective,
    build: Callable[[Point], Policy],
    axes: Mapping[str, Axis],
    starts: Sequence[Point],
    paired: Sequence[int] | None,
) -> tuple[Point, int]:
    sign = 1 if value.scenario.objective == "cost" else -1
    refusals: list[PolicyError] = []

    def objective(point: Point, to_beat: float) -> float:
        try:
            return sign * value(build(point), to_beat)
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
