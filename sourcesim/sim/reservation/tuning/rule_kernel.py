"""The compiled loop that plays a `RuleForm`, for tuning. The event engine is its reference.

Every inner loop runs over the replications, so that the compiler can do several at once.
Such loops are also quicker in Numba than arithmetic on whole arrays.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.compiling import compiled
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.reservation.accounting import closing_cost
from sourcesim.sim.reservation.sample_paths import PathBlock
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm

# Stands for "unlimited" where it is multiplied by zero.
_HUGE = 1e300
# So many replications' stocks and orders fit in the processor's nearest cache.
_TILE = 256


class CompiledPaths:
    """Draws that are laid out once, for any number of rules to be played on."""

    def __init__(
        self,
        scenario: Reservation,
        prepared: PreparedPolicy,
        blocks: Sequence[PathBlock],
        delays: Any,
    ) -> None:
        self.scenario = scenario
        prices = np.vstack([block.prices for block in blocks])
        demands = np.vstack([block.demands for block in blocks])
        rows, width = prices.shape
        can_fail = any(offer.outage for offer in scenario.contracts)
        up = np.ones((rows if can_fail else 1, len(scenario.sources), width))
        for index, offer in enumerate(scenario.contracts):
            if offer.outage:
                up[:, index] = np.vstack([np.asarray(b.available[index]) for b in blocks])
        starts = np.zeros(width, dtype=np.int64) + delays
        self.tiles = [
            [draws[..., first : first + _TILE].copy() for draws in (prices, demands, up, starts)]
            for first in range(0, width, _TILE)
        ]
        self.last_prices = prices[-1].copy()
        periods = np.arange(rows) + 1 - prepared.warm_up
        self.weights = np.where(periods >= 1, scenario.discount ** np.maximum(periods - 1, 0), 0.0)
        self.opening = scenario.inventory.initial if scenario.horizon else prepared.opening_stock

    def totals(self, terms: Terms, form: RuleForm) -> Array:
        """Each replication's total cost."""
        scenario = self.scenario
        costs = scenario.costs
        sources = np.array(
            [
                np.minimum(terms.capacities, _HUGE),
                [*terms.takes, 0],
                [*terms.prices, 0],
                terms.leads,
            ]
        )
        levels = (form.fast_level, form.reorder_point, form.slow_level, form.cap)
        rule = np.array([*levels, form.fast_reach, form.takes_first, form.counts_fast], dtype=float)
        opening = np.array([self.opening, *scenario.opening_pipeline], dtype=float)
        fast = np.array(form.fast, dtype=np.int64)
        slow = np.array(form.slow, dtype=np.int64)
        rates = np.array([costs.holding, costs.shortage, costs.order, terms.storage, terms.slack])
        shared = (self.weights, opening, sources, fast, slow, rule, rates, scenario.lost_sales)
        played = [
            _play(prices, demands, up, starts, *shared)
            for prices, demands, up, starts in self.tiles
        ]
        totals, position = (np.concatenate(tiles) for tiles in zip(*played, strict=True))
        totals += terms.fee * self.weights.sum()
        if scenario.settles:
            totals += self.weights[-1] * closing_cost(scenario, position, self.last_prices)
        return totals


@compiled
def _play(
    prices: Array,
    demands: Array,
    up: Array,
    starts: Any,
    weights: Array,
    opening: Array,
    sources: Array,
    fast: Any,
    slow: Any,
    rule: Array,
    rates: Array,
    lost_sales: bool,
) -> tuple[Array, Array]:
    """The rows of `sources` are capacities, takes, prices and lead times."""
    rows, width = prices.shape
    count = sources.shape[1]
    fast_level, reorder_point, slow_level, cap, fast_reach, takes_first, counts_fast = rule
    holding, shortage, order_cost, storage, slack = rates
    slots = opening.size
    # What arrives in a period is in the row of that period's number, modulo the slots.
    due = np.zeros((slots, width))
    for wait in range(slots - 1):
        due[wait] = opening[wait + 1]
    stock = np.full(width, opening[0])
    position = np.full(width, opening.sum())
    totals = np.zeros(width)
    owed = np.zeros((count, width))
    orders = np.zeros((count, width))
    wanted = np.empty(width)
    placed = np.empty(width)
    has_takes = sources[1].any()
    last_start = starts.max()

    for row in range(rows):
        price = prices[row]
        is_up = up[row if len(up) > 1 else 0]
        placed[:] = 0.0
        if has_takes:
            for source in range(count - 1):
                take = sources[1, source]
                for k in range(width):
                    room = max(storage - position[k] - placed[k], 0.0)
                    owed[source, k] = min(take * is_up[source, k], room)
                    placed[k] += owed[source, k]

        sees_all = fast_reach >= slots - 2
        seen = position if sees_all else stock
        for k in range(width):
            wanted[k] = seen[k]
        for wait in range(0 if sees_all else int(fast_reach) + 1):
            coming = due[(row + wait) % slots]
            for k in range(width):
                wanted[k] += coming[k]
        level = min(fast_level, storage) if takes_first else fast_level
        for k in range(width):
            gap = level - wanted[k] - takes_first * placed[k]
            wanted[k] = gap if wanted[k] <= reorder_point else 0.0
        _share(wanted, fast, sources, is_up, price, owed, takes_first, orders, placed)
        if slow.size:
            for k in range(width):
                wanted[k] = min(cap, slow_level - position[k] - counts_fast * placed[k])
            _share(wanted, slow, sources, is_up, price, owed, takes_first, orders, placed)
        if has_takes or storage < np.inf:
            _keep_to_limits(orders, owed, fast, slow, position, storage, takes_first, placed)

        weight = weights[row]
        placed[:] = 0.0
        for source in range(count):
            arrival = due[(row + int(sources[3, source])) % slots]
            amounts = orders[source]
            fixed = sources[2, source] * weight
            varying = weight if source == count - 1 else 0.0
            for k in range(width):
                arrival[k] += amounts[k]
                placed[k] += amounts[k]
                totals[k] += amounts[k] * (fixed + varying * price[k])
        arriving = due[row % slots]
        demand = demands[row]
        for k in range(width):
            net = stock[k] + arriving[k] - demand[k]
            short = max(-net, 0.0)
            cost = holding * (net + short) + shortage * short + order_cost * (placed[k] > slack)
            totals[k] += weight * cost
            stock[k] = net + lost_sales * short
            position[k] += placed[k] - demand[k] + lost_sales * short
            arriving[k] = 0.0
        if row < last_start:
            for k in range(width):
                if row < starts[k]:
                    stock[k] = position[k] = opening[0]
                    due[:, k] = 0.0
    return totals, position


@compiled
def _share(
    wanted: Array,
    group: Any,
    sources: Array,
    is_up: Array,
    price: Array,
    owed: Array,
    takes_first: float,
    orders: Array,
    placed: Array,
) -> None:
    """Share an amount among a group, cheapest first. `placed` gets what the group supplies."""
    spot = sources.shape[1] - 1
    has_spot = group.size > 0 and group[-1] == spot
    placed[:] = 0.0
    for source in group:
        capacity = sources[0, source]
        # A contract leaves to a cheaper spot market all that this can supply.
        left_to_spot = sources[0, spot] if has_spot and source != spot else 0.0
        own_price = sources[2, source]
        amounts = orders[source]
        for k in range(wanted.size):
            rest = wanted[k] - placed[k] - (left_to_spot if price[k] < own_price else 0.0)
            most = capacity * is_up[source, k] - takes_first * owed[source, k]
            amounts[k] = min(max(rest, 0.0), most)
            placed[k] += amounts[k]


@compiled
def _keep_to_limits(
    orders: Array,
    owed: Array,
    fast: Any,
    slow: Any,
    position: Array,
    storage: float,
    takes_first: float,
    room: Array,
) -> None:
    """Add the minimum takes, and cut the rest to the room in storage, fastest first."""
    for k in range(position.size):
        room[k] = storage - position[k]
    for source in range(len(owed)):
        for k in range(position.size):
            room[k] -= owed[source, k]
    for group in (fast, slow):
        for source in group:
            amounts = orders[source]
            for k in range(position.size):
                extra = amounts[k] - (1 - takes_first) * owed[source, k]
                extra = max(min(extra, room[k]), 0.0)
                room[k] -= extra
                amounts[k] = owed[source, k] + extra
