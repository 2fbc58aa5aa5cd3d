"""Value iteration over stock and pipeline, for scenarios whose cost is not convex.

Arrays run over (price state, totals, last slot, …, slot 1, stock), where stock includes all that
is due before a new order could arrive. Sources are independent shifts along these axes, so the best
order is a sliding minimum for each source in turn rather than a search over their combinations.

In the long run this is relative value iteration, stopped on the span of the gains (Puterman,
"Markov Decision Processes", 1994, section 8.5).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.order_minimisation import Ordering
from sourcesim.policies.reservation.solvers.stages import (
    MAX_SWEEPS,
    stage_count,
    stage_key,
    stock_cost,
    total_fees,
)
from sourcesim.policies.reservation.solvers.value_grid import SolverPrices, ValueGrid
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.accounting import cost_of_totals
from sourcesim.sim.reservation.exact.expectations import expected_cover
from sourcesim.sim.reservation.lattice import Depletion
from sourcesim.sim.reservation.models.suppliers import SupplierChain
from sourcesim.sim.reservation.supply_terms import Terms

# Keeping a little of the old values lets ordering cycles of a fixed length converge.
_DAMPING = 0.85
# Minimum takes into a tight store can lock in a pattern of deliveries, so that the average cost
# depends on the start. After so many sweeps, gains that differ but stand still are taken as final.
_PATIENCE = 2000


@dataclass
class Values:
    """`actions[stage][supplier state]` holds steps to order, by source, price state and state."""

    cost: float
    converged: bool = False
    actions: list[list[NDArray[np.int32]]] = field(default_factory=list)


class ValueIteration:
    def __init__(self, scenario: Reservation, prices: SolverPrices, grid: ValueGrid) -> None:
        self.scenario = scenario
        self.prices = prices
        self.grid = grid
        self.suppliers = SupplierChain(scenario)
        self.sweeps = 0
        self.values = np.zeros((self.suppliers.count, prices.count, *grid.state_shape))
        self._periods: dict[object, tuple[Array, Depletion, Array]] = {}

    def solve(
        self, capacities: Sequence[float], to_beat: float = math.inf, with_actions: bool = False
    ) -> Values:
        """Iterate from the last solution. Gives up once the cost is known to exceed `to_beat`."""
        scenario = self.scenario
        terms = Terms(self.scenario, capacities)
        orderings = self._orderings(terms)
        fees = total_fees(terms)
        stages = stage_count(scenario)
        if scenario.last_period:
            values, actions = self._cycle(orderings, np.zeros_like(self.values), with_actions)
            return Values(fees + self._at_opening(values), True, actions)
        values = self.values
        later = scenario.discount**stages
        earlier: Array | float = math.inf
        for sweeps in range(stages, MAX_SWEEPS, stages):
            gains = self._cycle(orderings, values, False)[0] - values
            least = float(gains.min())
            most = float(gains.max())
            if scenario.horizon:
                bound = self._at_opening(values + gains) + least * later / (1 - later)
            else:
                bound = least / stages
            settled = most - least <= 1e-7 * max(abs(most), 1e-3 * float(values.max()))
            if sweeps > _PATIENCE and not scenario.horizon and not settled:
                settled = np.allclose(gains, earlier, rtol=1e-10, atol=0)
                earlier = gains
                bound = self._at_opening(gains) / stages if settled else bound
            if settled:
                self.values = values
                actions = self._cycle(orderings, values, True)[1] if with_actions else []
                return Values(fees + bound, True, actions)
            # A bound that only equals the best cost must not pass for a tie with it.
            if fees + bound > to_beat + 1e-6 * abs(to_beat):
                return Values(fees + bound)
            values = values + _DAMPING * gains
            values -= values.min()
        return Values(math.inf)

    def cost_to_go(self, capacities: Sequence[float], period: int) -> Array:
        """A stage's values without fees."""
        scenario = self.scenario
        if not scenario.last_period:
            self.solve(capacities)
        orderings = self._orderings(Terms(scenario, capacities))
        values = self.values
        if scenario.horizon and not scenario.last_period:
            # The iteration keeps the least value at zero, which a discount does not leave open.
            gain = float((self._cycle(orderings, values, False)[0] - values).mean())
            values = values + gain / (1 - scenario.discount ** stage_count(scenario))
        return self._cycle(orderings, values, False, first=period)[0]

    def _orderings(self, terms: Terms) -> list[list[Ordering]]:
        self._terms = terms
        return [
            [Ordering(self.grid, terms.in_season(season), up) for up in self.suppliers.up]
            for season in range(self.scenario.season_count if terms.is_seasonal else 1)
        ]

    def _cycle(
        self,
        orderings: Sequence[Sequence[Ordering]],
        values: Array,
        with_actions: bool,
        first: int = 1,
    ) -> tuple[Array, list[list[NDArray[np.int32]]]]:
        """`orderings` runs over the seasons, if they differ, and then the supplier states."""
        actions = []
        self.sweeps += stage_count(self.scenario)
        for period in range(stage_count(self.scenario), first - 1, -1):
            expected = values
            if self.suppliers.count > 1:
                expected = np.tensordot(self.suppliers.transitions, values, 1)
            prices = self.prices.unit_prices(period)
            in_season = orderings[self.scenario.stage(period).season % len(orderings)]
            best = [
                ordering.best(self._after_ordering(ahead, period), prices, with_actions)
                for ordering, ahead in zip(in_season, expected, strict=True)
            ]
            values = np.array([value for value, _ in best])
            actions.append([_compact(action) for _, action in best if action is not None])
        return values, actions[::-1]

    def _after_ordering(self, values: Array, period: int) -> Array:
        """H: this period's stock cost plus the expected cost-to-go, given what is on order."""
        grid = self.grid
        cost, depletion, below_foot = self._period(period)
        ahead: Any = self.scenario.discount * self.prices.expected(values)
        if grid.slots:
            # Each slot moves one nearer, from a place that may hold less.
            ahead = ahead[..., *map(slice, grid.slots[:0:-1]), :]
            # Slot 1 joins the stock once demand has been met. Past the top, stock only costs.
            overflow = np.arange(1, grid.slots[0]) * grid.step * self._overflow_cost
            ahead = np.concatenate([ahead, ahead[..., -1:] + overflow], axis=-1)
            ahead = np.lib.stride_tricks.sliding_window_view(ahead, grid.size, axis=-1)
        flat = ahead.reshape(-1, grid.size)
        after = depletion.expected(flat)
        if not self.scenario.lost_sales:
            after += np.maximum(flat[:, :1] - flat[:, 1:2], 0) * below_foot
        after = after.reshape(ahead.shape)
        after += cost.reshape(len(cost), *[1] * (after.ndim - 2), grid.size)
        after = self.prices.by_state(after)
        if period == self.scenario.last_period:
            after = after + self._final_costs(period)
        return after

    def _final_costs(self, period: int) -> Any:
        """The closing settlement and the cost of the totals, after the last order."""
        scenario = self.scenario
        grid = self.grid
        *contract_prices, spot = (
            np.reshape(price, (-1, *[1] * len(grid.ordered_shape)))
            for price in self.prices.unit_prices(period)
        )
        cost: Any = 0.0
        if scenario.settles:
            position = grid.position_in_steps(True) * grid.step
            cost = -np.maximum(spot, 0) * expected_cover(scenario, grid.points, position)
        if grid.totals:
            bought: list[Any] = [0.0] * len(scenario.contracts)
            steps = np.indices(grid.ordered_shape, sparse=True)
            for (contract, _), along in zip(grid.totals, steps, strict=False):
                bought[contract] = along * grid.step
            cost = cost + sum(cost_of_totals(self._terms, bought, contract_prices).values())
        return cost

    @property
    def _overflow_cost(self) -> float:
        periods_held = self.grid.points[-1] / self.scenario.demand.law.mean
        return float(
            self.scenario.holding_rate * min(periods_held, self.scenario.last_period or math.inf)
        )

    def _period(self, period: int) -> tuple[Array, Depletion, Array]:
        scenario = self.scenario
        grid = self.grid
        key = stage_key(scenario, period, grid.merged)
        if key not in self._periods:
            demand = scenario.demand_over(period)
            self._periods[key] = (
                stock_cost(scenario, self.prices.states, period, grid.merged, grid.points),
                Depletion(demand, grid.step, grid.size),
                demand.loss(grid.points - grid.points[0]) / grid.step,
            )
        return self._periods[key]

    def _at_opening(self, values: Array) -> float:
        """The value in period 1: with nothing bought yet, and today's orders in transit."""
        grid = self.grid
        scenario = self.scenario
        due = scenario.opening_pipeline
        slots = zip(due[grid.merged + 1 :], grid.slots[:-1], strict=False)
        places = [min(round(amount / grid.step), size - 1) for amount, size in slots]
        by_supplier = values[int(self.suppliers.opening.argmax()) if scenario.horizon else 0]
        by_stock = self.prices.opening @ by_supplier[:, *[0] * len(grid.totals), *places[::-1]]
        stock = scenario.inventory.initial + sum(due[: grid.merged + 1])
        return float(np.interp(stock, grid.points, by_stock))


def _compact(steps: NDArray[np.int32]) -> Any:
    return steps.astype(np.min_scalar_type(steps.max()))
