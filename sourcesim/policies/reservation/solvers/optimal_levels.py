"""The optimal order-up-to levels, read off the post-order marginal values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.policies.reservation.base import tidy
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.policies.reservation.price_table import PriceTable
from sourcesim.policies.reservation.solvers.marginal_value_iteration import Curves, SlopeIteration
from sourcesim.policies.reservation.solvers.marginal_value_solver import SlopeSearch
from sourcesim.policies.reservation.solvers.optimum_tables import SolverStates, TabulatedOptimum
from sourcesim.policies.reservation.solvers.stages import stage_index
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State


def solve_by_slopes(scenario: Reservation) -> OptimalLevels:
    search = SlopeSearch(scenario)
    capacities, curves = search.best()
    policy = OptimalLevels(scenario, capacities, search.iteration, curves)
    policy.parameters |= {"sweeps": search.sweeps, "converged": curves.converged}
    return policy


class OptimalLevels(OrderUpToPolicy, TabulatedOptimum):
    """A source's level is the least stock at which one more unit is not worth its price.

    A situation is a stage and a supplier state, numbered stage by stage.
    """

    def __init__(
        self,
        scenario: Reservation,
        capacities: Sequence[float],
        solved: SlopeIteration,
        curves: Curves,
    ) -> None:
        super().__init__("optimal", scenario, capacities)
        self.planned_cost = curves.cost
        self._grid = solved.grid
        self._states = solved.states
        self._suppliers = solved.suppliers
        situations = len(curves.post_order) * self._suppliers.count
        self._post_order = np.array(curves.post_order).reshape(situations, -1, solved.size)
        self._factors = np.repeat(
            [scenario.stage(t + 1).price_factor for t in range(len(curves.post_order))],
            self._suppliers.count,
        )
        self._tie = 1e-9 * (abs(scenario.spot.law.mean) + scenario.holding_rate)
        self._varies = situations > 1
        self._has_factors = scenario.has_factors
        self._persistent = solved.persistent
        self._tables = [
            PriceTable(partial(self._level, offer), scenario.spot.law, situations)
            for offer in (*scenario.contracts, None)
        ]
        everywhere = np.arange(situations)
        typical = np.full(situations, scenario.spot.law.mean)
        self._fixed = [self._level(offer, everywhere, typical) for offer in scenario.contracts]
        self._first = [levels.item(0) for levels in self._fixed]
        self.parameters = self._described()

    def levels(self, state: State) -> Sequence[Amount]:
        situation = 0
        price = state.spot_price
        if self._varies or self._has_factors:
            situation = stage_index(self.scenario, state) * self._suppliers.count
            situation = situation + self._suppliers.state_of(state.available)
            if self._has_factors:
                price = price / self.scenario.stage(state.period).price_factor
        if self._persistent:
            return [table(situation, price) for table in self._tables]
        fixed = [levels[situation] for levels in self._fixed] if self._varies else self._first
        return (*fixed, self._tables[-1](situation, price) if self._spot_limit else NEVER)

    def _level(self, offer: Contract | None, situations: Indices, spot_prices: Array) -> Array:
        """Levels for a contract, or for the spot market if that is None."""
        threshold = spot_prices * self._factors[situations]
        if offer:
            threshold = offer.price_at(threshold)
        size = self._post_order.shape[2]
        rows = self._post_order.shape[1]
        place = self._states.locate(spot_prices) if rows > 1 else np.zeros(1)
        row = np.minimum(place.astype(np.intp), max(rows - 2, 0))
        start = (situations * rows + row) * size
        share = place - row
        flat = self._post_order.ravel()

        def surplus(steps: Indices) -> Array:
            at = start + np.minimum(np.maximum(steps, 0), size - 1)
            post_order = flat[at] + share * (flat[at + size] - flat[at]) if rows > 1 else flat[at]
            return np.asarray(post_order - threshold - self._tie)

        worthwhile = np.zeros(spot_prices.size, dtype=np.intp)
        for power in reversed(range(size.bit_length())):
            further = worthwhile + 2**power
            worthwhile = np.where(
                (further <= size) & (surplus(further - 1) > 0), further, worthwhile
            )
        steps = worthwhile + float(self._grid.first)
        if not self._grid.is_exact:
            nearby = [surplus(worthwhile + offset) for offset in (-2, -1, 0, 1)]
            steps += _between_points(*nearby) * (worthwhile < size)
        if offer is None and self._spot_limit < math.inf:
            steps[worthwhile == size] = -NEVER / max(self._grid.step, 1)
        return np.where(worthwhile > 0, steps * self._grid.step, NEVER)

    def _states_in(self, period: int) -> SolverStates:
        prices = self._states.prices * self.scenario.stage(period).price_factor
        return SolverStates(self._suppliers.up[:, None, None], prices[:, None], self._grid.points)

    def _values_in(self, period: int) -> Array:
        iteration = SlopeIteration(self.scenario, self._states, self._grid)
        return iteration.cost_to_go(self.commitment, period)

    def _described(self) -> dict[str, Any]:
        described: dict[str, Any] = {}
        if not self._varies and not self._persistent:
            levels = [None if level == NEVER else tidy(level) for level in self._first]
            described["contract_levels"] = levels
        spot = self.scenario.spot
        if spot.law.sd == 0 and spot.capacity:
            # At a constant price the level depends on nothing but the period.
            firsts = np.arange(0, len(self._post_order), self._suppliers.count)
            found = self._level(None, firsts, np.full(firsts.size, spot.law.mean)).tolist()
            known = [tidy(level) if abs(level) < 1e200 else None for level in found]
            described["level"] = known[0]
            if len(known) > 1 and not self.scenario.last_period:
                described["season_levels"] = np.roll(
                    np.array(known), self.scenario.stage(1).season
                ).tolist()
        return {**described, "method": "slope iteration", "grid_step": tidy(self._grid.step)}


def _between_points(two_below: Array, below: Array, above: Array, two_above: Array) -> Array:
    """Where the surplus crosses zero, in steps from the grid point, given its mean over each step.

    Each step takes the gentler of its two slopes, so that a jump stays at the point.
    """
    middle = below - above
    left = np.maximum(np.minimum(two_below - below, middle), 1e-300)
    right = np.maximum(np.minimum(above - two_above, middle), 1e-300)
    onward = np.clip(above + right / 2, 0, right / 2) / right
    return np.asarray(onward - np.clip(left / 2 - below, 0, left / 2) / left)
