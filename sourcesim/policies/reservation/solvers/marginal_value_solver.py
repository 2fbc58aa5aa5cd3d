"""The convex solver: it sizes the grid of marginal values, and searches the capacities."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sourcesim.errors import LimitError
from sourcesim.policies.pattern_search import Point
from sourcesim.policies.reservation.solvers.capacity_search import (
    best_capacities,
    capacity_ranges,
    capacity_starts,
    solver_unit,
)
from sourcesim.policies.reservation.solvers.marginal_value_iteration import (
    Curves,
    SlopeGrid,
    SlopeIteration,
)
from sourcesim.policies.reservation.solvers.stages import (
    MAX_SWEEPS,
    opening_position,
    price_states,
    stage_count,
    unconverged,
    usable_leads,
)
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.lattice import demand_spread, dividing

# Stock levels times price states times supplier states times stages.
MAX_SLOPE_STATES = 60_000_000
# States times sweeps, over the whole search.
MAX_SLOPE_UPDATES = 1e9
_FEWEST_POINTS = 500
_COARSENING = 4
_MANY_CURVES = 200


class SlopeSearch:
    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario
        self.states = price_states(scenario)
        outages = sum(contract.outage is not None for contract in scenario.contracts)
        self.curve_count = len(self.states.transitions) * 2**outages * stage_count(scenario)
        if self.curve_count * _FEWEST_POINTS > MAX_SLOPE_STATES or outages > 6:
            raise LimitError(
                f"optimal would need over {MAX_SLOPE_STATES:,} states, "
                "or has over 6 suppliers with outages",
                fix="shorten it or use base-stock",
                origin=scenario.origin,
            )
        self.unit = solver_unit(scenario)
        self.sweeps = 0
        self.updates = 0
        demand = scenario.demand.law
        lead = usable_leads(scenario)[0]
        large = float(demand.quantile(0.9999))
        opening = opening_position(scenario)
        # An open spot market keeps a backlog short. With many curves it pays to count on that.
        is_shallow = self.curve_count > _MANY_CURVES and scenario.spot.capacity == math.inf
        self._usual_low = min(opening, 0) - 2 * large
        self.low = self._usual_low + 1.5 * large * is_shallow
        self.high = max(opening, 0) + large + (lead + 3) * demand.mean + 3 * demand.sd * lead**0.5
        self.iteration = self._iteration()
        # The last solution whose grid proved wide enough.
        self._proven: dict[tuple[Point, SlopeIteration], Curves] = {}

    def best(self) -> tuple[Point, Curves]:
        """The best capacities. A narrow grid understates costs, so a wider one checks them."""
        if all(low == high for low, high in capacity_ranges(self.scenario)):
            capacities = capacity_starts(self.scenario)[0]
            return capacities, self._settled(capacities)
        near = self._rough_answer()
        while True:
            searched = self.iteration
            near = self._search(searched, near)
            curves = self._settled(near)
            if self.iteration is searched:
                return near, curves

    def _rough_answer(self) -> Point | None:
        """In a large problem, a coarse grid finds the neighbourhood for a fraction of the work."""
        if (coarse := self._coarser()) is None:
            return None
        near = self._search(coarse, None)
        self.iteration.continue_from(coarse)
        self._settled(near)
        return near

    def _coarser(self) -> SlopeIteration | None:
        """The same extent in wider steps, if the problem is large enough to gain by that."""
        grid = self.iteration.grid
        if grid.is_exact or self.iteration.is_full or self.curve_count * self.iteration.size < 5e4:
            return None
        first = grid.first // _COARSENING
        last = -(-grid.last // _COARSENING)
        coarse_grid = SlopeGrid(grid.step * _COARSENING, first, last, is_exact=False)
        return SlopeIteration(self.scenario, self.states, coarse_grid)

    def _search(self, iteration: SlopeIteration, near: Point | None) -> Point:
        def cost(capacities: Point, to_beat: float) -> float:
            return self._solve(iteration, capacities, to_beat).cost

        return best_capacities(self.scenario, cost, iteration.grid.step, near, is_convex=True)

    def _solve(
        self, iteration: SlopeIteration, capacities: Point, to_beat: float = math.inf
    ) -> Curves:
        if known := self._proven.get((capacities, iteration)):
            return known
        affordable = int((MAX_SLOPE_UPDATES - self.updates) / iteration.marginal.size)
        curves = iteration.solve(capacities, to_beat, min(affordable, MAX_SWEEPS))
        self.sweeps += curves.sweeps
        self.updates += curves.sweeps * iteration.marginal.size
        if curves.sweeps == affordable and not curves.converged:
            raise self._too_slow()
        return curves

    def _require_affordable(self) -> None:
        """A sweep reaches one period's demand further up the grid, and a search solves often."""
        grid = self.iteration.grid
        mean = self.scenario.demand.law.mean
        needed = 4 * grid.last * grid.step / mean * self.iteration.marginal.size
        if needed > MAX_SLOPE_UPDATES and not self.scenario.last_period:
            raise self._too_slow()

    def _too_slow(self) -> LimitError:
        return LimitError(
            f"optimal would need over {MAX_SLOPE_UPDATES:,.0f} updates, "
            "as prices or stock move so slowly",
            fix="use a longer period, or use base-stock",
            origin=self.scenario.origin,
        )

    def _settled(self, capacities: Point) -> Curves:
        """Widen the grid until spot is never bought up to its top, and its edges change no cost."""
        contracts = self.scenario.contracts
        for _ in range(40):
            iteration = self.iteration
            self._require_affordable()
            curves = self._solve(iteration, capacities)
            if not curves.converged:
                break
            if self._would_buy_at_top(curves, self._spot_prices):
                self.high *= 2
            else:
                # Contracts raise stock slowly, so only the cost tells whether they reach the top.
                pushed = not iteration.is_full and (
                    any(contract.minimum_take for contract in contracts)
                    or self._would_buy_at_top(curves, self._contract_prices)
                )
                if not self._edges_matter(capacities, curves, pushed):
                    return curves
                self.low = 2 * self.low
                self.high = self.high * (2 if pushed else 1)
            self.iteration = self._iteration()
            self.iteration.continue_from(iteration)
        raise unconverged(self.scenario)

    def _edges_matter(self, capacities: Point, curves: Curves, pushed: bool) -> bool:
        """Whether the cost changes on a grid twice as deep; and twice as high, if `pushed`."""
        if (capacities, self.iteration) in self._proven:
            return False
        scenario = self.scenario
        narrow = self.iteration
        cost = curves.cost
        if scenario.inventory.capacity == math.inf and (coarse := self._coarser()):
            coarse.continue_from(narrow)
            narrow = coarse
            cost = self._solve(coarse, capacities).cost
        grid = narrow.grid
        first = grid.first * (1 if scenario.lost_sales else 2)
        last = min(2 * grid.last, scenario.inventory.capacity / grid.step + 1e-9)
        wide_grid = SlopeGrid(grid.step, first, int(last) if pushed else grid.last, grid.is_exact)
        wider = SlopeIteration(scenario, self.states, wide_grid)
        wider.continue_from(narrow)
        change = abs(self._solve(wider, capacities).cost - cost)
        if change <= max(abs(cost), narrow.cost_scale) * (1e-7 if grid.is_exact else 1e-5):
            self._proven = {(capacities, self.iteration): curves}
            return False
        return True

    def _contract_prices(self, period: int) -> list[Any]:
        prices = self.iteration.prices * self.scenario.stage(period).price_factor
        return [contract.price_at(prices) for contract in self.scenario.contracts]

    def _spot_prices(self, period: int) -> list[Any]:
        """The lowest spot prices worth planning for, in each price state."""
        spot = self.scenario.spot
        iteration = self.iteration
        lowest = iteration.prices if iteration.persistent else spot.law.quantile(RARE_PRICE)
        prices: list[Any] = [lowest * self.scenario.stage(period).price_factor]
        if not iteration.persistent or not self.scenario.has_buying_terms:
            prices.append(None if spot.drifts else spot.initial)
        return [price for price in prices if price is not None and spot.capacity]

    def _would_buy_at_top(self, curves: Curves, prices_in: Callable[[int], list[Any]]) -> bool:
        scenario = self.scenario
        if self.iteration.is_full:
            return False
        for period, post_order in enumerate(curves.post_order, start=1):
            prices = prices_in(period)
            # Late in a horizon a negative price pays at any stock, so no top is high enough.
            floor = 0 if scenario.horizon and scenario.inventory.capacity == math.inf else -math.inf
            top = post_order[:, -1:]
            if any(
                ((top > price + 1e-9 * abs(top)) & (top > floor + 1e-9)).any() for price in prices
            ):
                return True
        return False

    def _iteration(self) -> SlopeIteration:
        scenario = self.scenario
        storage = scenario.inventory.capacity
        high = min(self.high, storage)
        span = high - (0 if scenario.lost_sales else min(self.low, self._usual_low))
        budget = min(max(1_000_000 // self.curve_count, _FEWEST_POINTS), 20_000)
        exact = self.unit is not None and span / self.unit <= budget
        if self.unit and exact:
            step = self.unit
        else:
            lumpy = any(
                isinstance(law, Discrete) and law.values.size < 50
                for law in scenario.demand.season_laws
            )
            finest = demand_spread(scenario) / (100 if lumpy else 16)
            step = max(finest, span / min(budget, 4000))
            step = dividing(
                min(step, high or step), storage if high == storage else scenario.demand.law.mean
            )
        first = -1 if scenario.lost_sales else math.floor(self.low / step)
        last = min(math.ceil(high / step - 1e-9), storage / step + 1e-9)
        return SlopeIteration(scenario, self.states, SlopeGrid(step, first, int(last), exact))
