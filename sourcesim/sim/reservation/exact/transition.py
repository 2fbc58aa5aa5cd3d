"""One period of a policy's chain: orders move the distribution of states, then demand does."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from sourcesim._shared import Array
from sourcesim.sim.reservation.accounting import Tally
from sourcesim.sim.reservation.exact.expectations import expected_cover, record_orders, record_stock
from sourcesim.sim.reservation.exact.policy_probe import PolicyProbe, StateBatch
from sourcesim.sim.reservation.exact.price_chain import PriceChain
from sourcesim.sim.reservation.exact.state_grid import StateGrid
from sourcesim.sim.reservation.lattice import Depletion


@dataclass
class TruncationLoss:
    """How much stock the grid cuts off in a period, on average, at each of its edges."""

    above: Array
    reach: Array
    # How often the stock after ordering is nearest to each of the grid's levels.
    stocks: Array
    below: float = 0.0
    fault: tuple[float, Transition | None, int] = (0.0, None, 0)
    on_grid: bool = field(default=True)
    # The stock positions after ordering in the last period recorded, and their chances.
    positions: tuple[Array, Array] | None = None


class Transition:
    """Distributions have one row per price cell before ordering, and per memory state after."""

    def __init__(self, probe: PolicyProbe, chain: PriceChain, grid: StateGrid, period: int) -> None:
        self.probe = probe
        self.chain = chain
        self.grid = grid
        self.period = period
        scenario = probe.scenario
        self.prices, self.previous = chain.prices_in(scenario, period)
        states = self.states()
        self.amounts, self.faulty = probe.orders(period, states)
        if probe.reads_period and scenario.last_period is None:
            probe.require_timeless(period, states, self.amounts)
        indices, weights, self.on_grid = grid.corners(self._after_ordering(states)[1])
        by_price = indices.reshape(self.prices.size, -1)
        by_price += grid.size * np.arange(self.prices.size, dtype=np.int32)[:, None]
        starts = np.arange(0, indices.size + 1, indices.shape[1], dtype=np.int32)
        shape = (len(indices), len(indices))
        self._ordering = sparse.csc_array((weights.ravel(), indices.ravel(), starts), shape=shape)
        self._depletion = Depletion(probe.demand.total(period), grid.step, grid.sizes[0])

    def states(self) -> StateBatch:
        points = [np.tile(axis, self.prices.size) for axis in self.grid.points]
        size = self.grid.size
        return StateBatch(
            points[: self.probe.axes],
            np.repeat(self.prices, size),
            np.repeat(self.chain.up, size, axis=0),
            None if self.chain.previous is None else np.repeat(self.previous, size),
            points[self.probe.axes :],
        )

    def step(self, remembered: Array) -> Array:
        """`arrive` and then `advance`, which is one sparse product where prices have no memory."""
        if len(remembered) > 1:
            return self.advance(self.arrive(remembered))
        ordered = self._over_all_prices @ remembered[0]
        return self._depletion.spread(ordered.reshape(-1, self.grid.sizes[0])).reshape(1, -1)

    @cached_property
    def _over_all_prices(self) -> Any:
        size = self.grid.size
        cells = self.prices.size
        targets = (self._ordering.indices % size).reshape(cells, size, -1)
        chances = np.ravel(self.chain.emit.T @ np.ones(1))[:, None, None]
        weights = self._ordering.data.reshape(targets.shape) * chances
        by_state = [part.transpose(1, 2, 0).ravel() for part in (weights, targets)]
        starts = np.arange(0, targets.size + 1, targets.size // size)
        matrix = sparse.csc_array((*by_state, starts), shape=(size, size))
        # Most prices lead to the same order, and so to the same state.
        matrix.sum_duplicates()
        return matrix

    def arrive(self, remembered: Array) -> Array:
        return np.asarray(self.chain.emit.T @ remembered)

    def advance(self, facing: Array) -> Array:
        ordered = self.chain.assign.T @ (self._ordering @ facing.ravel()).reshape(facing.shape)
        return self._depletion.spread(ordered.reshape(-1, self.grid.sizes[0])).reshape(
            ordered.shape
        )

    def record(self, facing: Array, period: int, tally: Tally, lost: TruncationLoss) -> None:
        """Add the expected purchases and stock of a (weighted) distribution of states."""
        reached = np.flatnonzero(facing.ravel() > 1e-16 * facing.sum())
        mass = facing.ravel()[reached]
        # Unlike indexing, `take` keeps each source's row in one piece, which is quicker to sum.
        amounts = self.amounts.take(reached, axis=1)
        cells, points = np.divmod(reached, self.grid.size)
        probe = self.probe
        on_axes = [axis[points] for axis in self.grid.points]
        here = StateBatch(
            on_axes[: probe.axes],
            self.prices[cells],
            self.chain.up.take(cells, axis=0),
            self.previous[cells],
            on_axes[probe.axes :],
        )
        covered, stocks = self._after_ordering(here, amounts)
        state = probe.state(period, here)
        record_orders(probe, state, amounts, mass, tally)
        ahead = max(probe.merged, 0)
        prices = None
        if probe.scenario.costs.follow_price:
            prices = self.chain.expected_price(probe.scenario, period, ahead)[cells]
        record_stock(probe, period, ahead, covered, mass, tally, prices)
        if probe.scenario.settles and period == probe.scenario.last_period:
            credited = expected_cover(probe.scenario, covered, state.position + amounts.sum(axis=0))
            tally.sums["closing"] -= float(mass @ (np.maximum(here.prices, 0) * credited))
        scenario = self.probe.scenario
        total = float(facing.sum())
        for axis, (stock, high) in enumerate(zip(stocks, self.grid.highs, strict=True)):
            lost.above[axis] += mass @ np.maximum(stock - high, 0)
            lost.reach[axis] = max(lost.reach[axis], stock[mass > 1e-10 * total].max(initial=0))
        if len(stocks) > 1:
            size = lost.stocks.size
            nearest = np.rint(stocks[0] / self.grid.step - self.grid.first).clip(0, size - 1)
            lost.stocks += np.bincount(nearest.astype(np.intp), mass, size)
        if not scenario.lost_sales:
            lost.below += float(
                mass @ self.probe.demand.total(period).loss_interpolated(stocks[0] - self.grid.low)
            )
        at_fault = mass * self.faulty[reached]
        if at_fault.sum() > lost.fault[0]:
            lost.fault = float(at_fault.sum()), self, int(reached[at_fault.argmax()])
        lost.on_grid &= self.on_grid
        lost.positions = covered, mass

    def _after_ordering(
        self, states: StateBatch, amounts: Array | None = None
    ) -> tuple[Array, list[Array]]:
        """The stock that meets demand, and the next state but for that demand."""
        probe = self.probe
        slots = [*states.stocks, np.zeros(states.prices.size)]
        amounts = self.amounts if amounts is None else amounts
        for amount, lead in zip(amounts, probe.terms.leads, strict=True):
            slot = max(lead - probe.merged, 0)
            slots[slot] = slots[slot] + amount
        following = [slots[0] + slots[1], *slots[2:]]
        totals = zip(states.bought, probe.totals, strict=True)
        following += [total + amounts[contract] for total, contract in totals]
        return following[0] if probe.merged < 0 else slots[0], following
