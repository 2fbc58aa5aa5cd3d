"""The search for the best capacities: their ranges, starting points and feasibility."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sourcesim.errors import ScenarioError
from sourcesim.policies.pattern_search import Axis, Objective, Point, pattern_search
from sourcesim.scenarios.reservation.feasibility import (
    contract_supply,
    minimum_takes,
    too_little_supply,
    too_much_taken,
)
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.lattice import demand_spread, natural_unit


def capacity_ranges(scenario: Reservation) -> list[tuple[float, float]]:
    """Capacity that costs nothing and binds to nothing is taken in full."""
    return [
        offer.capacity_range if offer.binds else (offer.capacity_range[1],) * 2
        for offer in scenario.contracts
    ]


def counts_whole_units(scenario: Reservation) -> bool:
    return natural_unit(scenario, _largest_sizes(scenario)) == 1


def solver_unit(scenario: Reservation) -> float | None:
    """A step that holds every quantity an optimal policy meets, minimum takes included."""
    limits = _largest_sizes(scenario)
    if not (unit := natural_unit(scenario, limits)):
        return None
    amounts = []
    for index, (low, high) in enumerate(capacity_ranges(scenario)):
        offer = scenario.contracts[index]
        shape = scenario.capacity_shape(index)
        sizes = (low if low == high else unit) * (np.ones(1) if shape is None else shape)
        if shape is not None:
            amounts += sizes.tolist()
        if offer.minimum_take:
            amounts += offer.rounded_up(sizes * offer.minimum_take).tolist()
    return natural_unit(scenario, [*limits, *amounts]) if amounts else unit


def _largest_sizes(scenario: Reservation) -> list[float]:
    """The most that each contract can reserve. A list's average is no amount that is ever met."""
    ranges = zip(scenario.contracts, capacity_ranges(scenario), strict=True)
    return [high for offer, (_, high) in ranges if not isinstance(offer.capacity, tuple)]


def capacity_axes(scenario: Reservation, step: float) -> list[Axis]:
    mean = scenario.demand.law.mean
    if counts_whole_units(scenario):
        step = max(1, round(step))
    stride = max(demand_spread(scenario), mean / 8)
    axes = []
    for index, (low, high) in enumerate(capacity_ranges(scenario)):
        # Capacity between two multiples is paid for and cannot be used.
        lot = scenario.contracts[index].order_multiple
        in_lots = lot and lot > step and scenario.capacity_shape(index) is None
        axes.append(Axis(low, high, lot if lot and in_lots else step, stride))
    return axes


def capacity_starts(scenario: Reservation) -> list[Point]:
    """A first guess, and others in case it cannot meet demand or big lots pay."""
    ranges = capacity_ranges(scenario)
    demand = scenario.demand.law
    free = [index for index, (low, high) in enumerate(ranges) if low < high]
    totals = [demand.mean]
    if scenario.spot.capacity < math.inf:
        totals = [
            demand.mean + demand.sd,
            2 * (demand.mean + demand.sd),
            demand.mean,
            8 * demand.mean,
        ]
    if scenario.costs.order:
        totals += [economic_lot(scenario) * share for share in (0.5, 1, 2)]
    totals += [offer.smallest_order for offer in scenario.contracts if offer.has_lots]
    if scenario.has_totals:
        totals += [1.5 * demand.mean, 2.5 * demand.mean]
    splits = [dict.fromkeys(free, 1 / len(free))] if free else [{}]
    is_lumpy = scenario.costs.order or scenario.has_lots or scenario.has_totals
    if len(free) > 1 and (scenario.spot.capacity < math.inf or is_lumpy):
        splits += [{index: 1.0} for index in free]
    starts = (
        tuple(min(max(total * split.get(i, 0), low), high) for i, (low, high) in enumerate(ranges))
        for total in (*totals, 0)
        for split in splits
    )
    narrow = (_between_limits(scenario, i) for i in free if scenario.contracts[i].minimum_take)
    return list(dict.fromkeys([*starts, *(narrow if scenario.spot.capacity < math.inf else ())]))


def _between_limits(scenario: Reservation, index: int) -> Point:
    """One contract midway between supplying too little and forcing too much on the buyer."""
    ranges = capacity_ranges(scenario)
    mean = scenario.demand.law.mean
    sizes = [0.0 if each == index else low for each, (low, _) in enumerate(ranges)]
    offer = scenario.contracts[index]
    rate = max(offer.uptime * offer.yield_law.mean, 1e-12)
    supply = scenario.spot.capacity + contract_supply(scenario, sizes)
    forced = contract_supply(scenario, minimum_takes(scenario, sizes))
    middle = (max(mean - supply, 0) / rate + (mean - forced) / (offer.minimum_take * rate)) / 2
    sizes[index] = min(max(middle, ranges[index][0]), ranges[index][1])
    return tuple(sizes)


def _around_takes(scenario: Reservation) -> list[Point]:
    """With an order cost or a tight store, a large minimum take can pay where a small does not."""
    ranges = capacity_ranges(scenario)
    mean = scenario.demand.law.mean
    return [
        tuple(share * mean if each == index else low for each, (low, _) in enumerate(ranges))
        for index, offer in enumerate(scenario.contracts)
        if offer.minimum_take
        for share in (0.5, 0.75, 0.9, 1.3, 1.7, 2.2)
    ]


def economic_lot(scenario: Reservation) -> float:
    costs = scenario.costs
    mean = scenario.demand.law.mean
    holding = scenario.holding_rate
    lot = math.sqrt(2 * costs.order * mean / holding) if holding else math.inf
    return min(
        lot if costs.order else 0, scenario.inventory.capacity, mean * (scenario.last_period or 200)
    )


def infeasibility(scenario: Reservation, capacities: Sequence[float]) -> str | None:
    if not scenario.horizon and (
        problem := too_little_supply(scenario, [*capacities, scenario.spot.capacity])
    ):
        return problem
    return too_much_taken(scenario, capacities)


def best_capacities(
    scenario: Reservation,
    cost: Objective,
    step: float,
    earlier: Point | None,
    is_convex: bool = False,
) -> Point:
    """The cheapest feasible capacities, in multiples of `step`.

    A convex cost has no other valley, so the search then goes on from an `earlier` answer alone.
    """
    axes = capacity_axes(scenario, step)
    starts = capacity_starts(scenario)
    if all(axis.low == axis.high for axis in axes):
        return starts[0]

    def feasible_cost(capacities: Point, to_beat: float) -> float:
        return math.inf if infeasibility(scenario, capacities) else cost(capacities, to_beat)

    if not is_convex:
        starts += _around_takes(scenario)
    if earlier:
        nearest = [axis.nearest(size) for axis, size in zip(axes, earlier, strict=True)]
        if is_convex and not infeasibility(scenario, nearest):
            axes = [replace(axis, stride=axis.step) for axis in axes]
            starts = []
        starts = [earlier, *starts]
    best, _, _ = pattern_search(feasible_cost, axes, starts)
    if problem := infeasibility(scenario, best):
        raise ScenarioError(
            f"no capacity will do: {problem}", key="contracts", origin=scenario.origin
        )
    return best
