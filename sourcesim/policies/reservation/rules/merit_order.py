"""The optimum where nothing is stored: take what is owed, then fill demand cheapest first."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sourcesim.policies.pattern_search import Point
from sourcesim.policies.reservation.allocation import Allocator
from sourcesim.policies.reservation.base import Rule
from sourcesim.policies.reservation.solvers.capacity_search import (
    best_capacities,
    counts_whole_units,
)
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, where
from sourcesim.sim.reservation.exact.no_storage import rough_cost
from sourcesim.sim.reservation.state import Order, State


def levels_without_storage(
    scenario: Reservation, state: State, prices: Sequence[Amount]
) -> list[Amount]:
    """Each source meets demand, unless its price is above what going without would cost."""
    if not scenario.prices_shortage:
        return [state.demand] * len(prices)
    shortage = scenario.costs.shortage_at(state.spot_price)
    return [where(price <= shortage, state.demand, 0.0) for price in prices]


class UnstoredOptimum(Rule):
    def __init__(self, scenario: Reservation, capacities: Sequence[float]) -> None:
        super().__init__("optimal", scenario, capacities)
        self._allocator = Allocator(self.terms)
        self.parameters = {"method": "merit order"}

    def order(self, state: State) -> Order:
        sources = self._allocator.open
        prices = [self.terms.unit_prices(state)[source] for source in sources]
        basket = self._allocator.start(state)
        levels = levels_without_storage(self.scenario, state, prices)
        basket.fill(sum(basket.amounts), sources, levels, prices)
        return basket.order()


def solve_by_merit(scenario: Reservation) -> UnstoredOptimum:
    def cost(capacities: Point, _to_beat: float) -> float:
        return rough_cost(scenario, UnstoredOptimum(scenario, capacities))

    # Three significant digits are as many as the cost can tell apart.
    step = 10 ** math.floor(math.log10(scenario.mean_demand) - 2)
    step = max(step, 1) if counts_whole_units(scenario) else step
    return UnstoredOptimum(scenario, best_capacities(scenario, cost, step, None, is_convex=True))
