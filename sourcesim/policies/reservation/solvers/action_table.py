"""The optimal policy as a table of orders, for problems that have no order-up-to form."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.reservation.base import tidy
from sourcesim.policies.reservation.solvers.optimum_tables import SolverStates, TabulatedOptimum
from sourcesim.policies.reservation.solvers.stages import stage_index
from sourcesim.policies.reservation.solvers.value_iteration import ValueIteration, Values
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import Order, State


class ActionTable(TabulatedOptimum):
    def __init__(
        self,
        scenario: Reservation,
        capacities: Sequence[float],
        solved: ValueIteration,
        values: Values,
    ) -> None:
        super().__init__("optimal", scenario, capacities)
        self.grid = solved.grid
        self._prices = solved.prices
        self._suppliers = solved.suppliers
        self._actions = np.moveaxis(np.array(values.actions), 2, 0)
        self._fastest_first = sorted(range(len(self.terms.leads)), key=self.terms.leads.__getitem__)
        self.parameters = {
            "method": "value iteration",
            "grid_step": tidy(self.grid.step),
            "states": solved.values.size,
        }

    def stocks(self, state: State) -> list[Amount]:
        """The state on the grid's axes: stock, then each slot."""
        merged = self.grid.merged
        within = [state.stock_within(merged + k) for k in range(len(self.grid.stock_shape))]
        return [within[0], *np.diff(within, axis=0)]

    def _states_in(self, period: int) -> SolverStates:
        grid = self.grid
        prices = self._prices
        shape = (self._suppliers.count, prices.count, *grid.state_shape)
        supplier, price, *others, stock = np.indices(shape, sparse=True)
        totals, slots = others[: len(grid.totals)], others[len(grid.totals) :]
        previous = prices.spot_prices(max(period - 1, 1))
        return SolverStates(
            self._suppliers.up[supplier],
            prices.spot_prices(period)[price % previous.size],
            grid.points[stock],
            {grid.merged + k: slot * grid.step for k, slot in enumerate(slots[::-1], start=1)},
            {
                index: total * grid.step
                for (index, _), total in zip(grid.totals, totals, strict=True)
            },
            previous[price // previous.size] if prices.is_lagged else None,
        )

    def _values_in(self, period: int) -> Array:
        iteration = ValueIteration(self.scenario, self._prices, self.grid)
        return iteration.cost_to_go(self.commitment, period)

    def order(self, state: State) -> Order:
        grid = self.grid
        scenario = self.scenario
        firsts = [grid.first, *[0] * len(grid.slots)]
        stocks = self.stocks(state)
        places = []
        off_grid = 0.0
        for stock, first, size in zip(stocks, firsts, grid.stock_shape[::-1], strict=False):
            places.append(np.clip(np.rint(stock / grid.step) - first, 0, size - 1).astype(np.intp))
            off_grid = off_grid + (places[-1] + first) * grid.step - stock
        for contract, size in reversed(grid.totals):
            steps = np.rint(state.bought[contract] / grid.step)
            places.append(np.clip(steps, 0, size - 1).astype(np.intp))
        period = state.period if scenario.has_factors else 1
        price_state = self._prices.state_of(period, state.spot_price, state.contract_prices)
        situation = stage_index(scenario, state), self._suppliers.state_of(state.available)
        wanted = list(self._actions[:, *situation, price_state, *places[::-1]] * float(grid.step))
        # Off the grid, the fastest source with room either way makes up the difference.
        limits = [*self.terms.capacities_in(state.season), self.terms.capacities[-1]]
        for index in self._fastest_first:
            source = scenario.sources[index]
            if (source.order_multiple or 0) >= grid.step:
                continue
            limit = limits[index]
            share = source.minimum_take if isinstance(source, Contract) else 0
            least = np.maximum(limit * share if share else 0, source.minimum_order)
            at_limit = wanted[index] > limit - grid.step / 2
            free = (wanted[index] > least + grid.step / 2) & ~at_limit
            adjusted = wanted[index] + off_grid * free
            wanted[index] = np.where(at_limit & (limit > 0), limit, adjusted)[()]
            off_grid = off_grid * ~free
        return self.within_limits(state, wanted, self._fastest_first)
