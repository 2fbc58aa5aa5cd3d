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


def safe_level(scenario: Reservation, lead_time: int) -> float:
    """A first guess at a level: mean demand over the lead time, and some safety stock."""
    demand = scenario.demand.law
    costs = scenario.costs
    safety = min(3.0, 0.6 * math.log1p(costs.shortage / max(costs.holding, 1e-9)))
    level = demand.mean * (lead_time + 1) + safety * demand.sd * math.sqrt(lead_time + 1)
    return min(level, scenario.inventory.capacity)


def tune_rule(
    scenario: Reservation,
    make: Callable[..., Rule],
    guesses: Sequence[Mapping[str, float]],
    signed: Sequence[str] = (),
) -> Rule:
    """The best `make(capacities, **levels)` near the guesses. Only `signed` levels go below 0."""
    mean = scenario.demand.law.mean
    spread = max(demand_spread(scenario), mean / 10)
    step = max(1, int(spread / 16)) if counts_whole_units(scenario) else spread / 16
    far = 200 * mean + 20 * max(abs(value) for guess in guesses for value in guess.values())
    space = {name: Axis(-far if name in signed else 0, far, step, spread) for name in guesses[0]}
    axes = capacity_axes(scenario, step)
    keys = [f"capacity {index}" for index in range(len(axes))]

    def build(_: Reservation, /, **values: float) -> Rule:
        capacities = [values.pop(key) for key in keys]
        if problem := infeasibility(scenario, capacities):
            raise UnstablePolicyError(problem)
        return make(capacities, **values)

    starts = [
        {**guess, **dict(zip(keys, capacities, strict=True))}
        for guess in guesses
        for capacities in capacity_starts(scenario)
    ]
    tuned = tune_parameters(
        scenario, build, {**space, **dict(zip(keys, axes, strict=True))}, starts
    )
    assert isinstance(tuned.policy, Rule)
    tuned.policy.parameters |= {"tuned_by": tuned.method, "evaluations": tuned.evaluations}
    return tuned.policy
