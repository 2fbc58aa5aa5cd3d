"""Tuning a built-in rule's levels together with its capacities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from sourcesim.errors import UnstablePolicyError
from sourcesim.policies.pattern_search import Axis
from sourcesim.policies.reservation.base import Rule
from sourcesim.policies.reservation.solvers.capacity_search import (
    capacity_axes,
    capacity_starts,
    counts_whole_units,
    infeasibility,
)
from sourcesim.policies.tuning import tune_parameters
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.lattice import demand_spread
from sourcesim.sim.reservation.tuning.rule_forms import can_be_compiled


def safe_level(scenario: Reservation, lead_time: int) -> float:
    """A first guess at a level: mean demand over the lead time, and some safety stock."""
    demand = scenario.demand.law
    safety = min(3.0, 0.6 * math.log1p(scenario.shortage_rate / max(scenario.holding_rate, 1e-9)))
    level = demand.mean * (lead_time + 1) + safety * demand.sd * math.sqrt(lead_time + 1)
    return min(level, scenario.inventory.capacity)


def tune_rule(
    scenario: Reservation,
    make: Callable[..., Rule],
    guesses: Sequence[Mapping[str, float]],
    signed: Sequence[str] = (),
    *,
    axes: Mapping[str, Axis] | None = None,
    quick: bool = False,
    near: Sequence[float] | None = None,
    also: Sequence[float] | None = None,
) -> Rule:
    """The best `make(capacities, **levels)` near the guesses. Only `signed` levels go below 0.

    `axes` has the range of any setting that is no amount of stock. `near` replaces the usual
    first guesses at the capacities, and `also` adds to them. `quick` is as for `tune_parameters`.
    """
    mean = scenario.demand.law.mean
    spread = max(demand_spread(scenario), mean / 10)
    quick = quick or scenario.drifts or bool(scenario.buying_terms and scenario.last_period)
    parts = 8 if quick else 16
    step = max(1, int(spread / parts)) if counts_whole_units(scenario) else spread / parts
    largest = max((abs(value) for guess in guesses for value in guess.values()), default=0)
    far = 200 * mean + 20 * largest
    space = {name: Axis(-far if name in signed else 0, far, step, spread) for name in guesses[0]}
    space |= axes or {}
    if quick and not counts_whole_units(scenario):
        step = _round_number(step)
    sizes = capacity_axes(scenario, step)
    keys = [f"capacity {index}" for index in range(len(sizes))]
    if not space and all(axis.low == axis.high for axis in sizes):
        return make([axis.low for axis in sizes])

    def build(_: Reservation, /, **values: float) -> Rule:
        capacities = [values.pop(key) for key in keys]
        if problem := infeasibility(scenario, capacities):
            raise UnstablePolicyError(problem)
        return make(capacities, **values)

    starts = [
        {**guess, **dict(zip(keys, capacities, strict=True))}
        for guess in guesses
        for capacities in ([near] if near else [*capacity_starts(scenario), *filter(None, [also])])
    ]
    space |= dict(zip(keys, sizes, strict=True))
    # With orders in transit in the state, an exact value takes as long as a whole compiled search.
    leads = {source.lead_periods for source in scenario.sources}
    has_pipeline = len(leads) > 1 or (scenario.lost_sales and max(leads) > 0)
    is_slow = has_pipeline or scenario.spot.persistent
    rough_first = is_slow and can_be_compiled(scenario)
    tuned = tune_parameters(
        scenario, build, space, starts, quick=quick, paired=keys, rough_first=rough_first
    )
    assert isinstance(tuned.policy, Rule)
    tuned.policy.parameters |= {"tuned_by": tuned.method, "evaluations": tuned.evaluations}
    return tuned.policy


def _round_number(step: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten up to this step, as a buyer would reserve."""
    power = 10.0 ** math.floor(math.log10(step))
    return power * max(digit for digit in (1, 2, 5) if digit * power <= step * (1 + 1e-9))
