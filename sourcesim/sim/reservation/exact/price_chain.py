"""Prices and outages together, as one finite Markov chain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.price_grids import PriceCells
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.models.suppliers import SupplierChain

# Pairs of prices that are rarer than this, given the first, are left out.
_RARE_PAIR = 1e-10


@dataclass(frozen=True)
class PriceChain:
    """The fields of `PriceCells`, repeated for each set of suppliers that can be `up`.

    Where an index lags by a period, a cell is a pair of prices, `previous` has the earlier one,
    and the matrices are sparse.
    """

    prices: Array
    up: NDArray[np.bool_]
    emit: Any
    assign: Any
    opening: Array
    is_exact: bool
    previous: Array | None = None

    @classmethod
    def of(cls, scenario: Reservation, count: int, breaks: Array, memory: int = 0) -> PriceChain:
        """About `count` price cells, none of which straddles a price in `breaks`.

        `memory` is the age of the oldest price that must be known.
        """
        if memory > 1 or (
            memory and any(c.index and c.index.every > 1 for c in scenario.contracts)
        ):
            raise NoExactValueError("an index rests on older prices than the chain tracks")
        suppliers = SupplierChain(scenario)
        cells = price_model(scenario).cells(count, breaks)
        previous = None
        kron: Any = np.kron
        if memory:
            cells, previous = _in_pairs(scenario, cells)
            previous = np.tile(previous, suppliers.count)
            kron = _sparse_kron
        return cls(
            np.tile(cells.prices, suppliers.count),
            np.repeat(suppliers.up, cells.prices.size, axis=0),
            kron(suppliers.transitions, cells.emit),
            kron(np.eye(suppliers.count), cells.assign),
            np.asarray(np.kron(suppliers.opening, cells.opening), dtype=float),
            cells.is_exact,
            previous,
        )

    def prices_in(self, scenario: Reservation, period: int) -> tuple[Array, Array]:
        """Each cell's spot price in a period, and the one before it where that is tracked."""
        prices = self.prices * scenario.stage(period).price_factor
        if self.previous is None:
            return prices, prices
        return prices, self.previous * (
            scenario.stage(period - 1).price_factor if period > 1 else 1
        )

    def expected_price(self, scenario: Reservation, period: int, ahead: int) -> Array:
        """From each cell, the mean of max(price, 0) so many periods later."""
        prices = np.maximum(self.prices, 0)
        for _ in range(ahead):
            prices = self.assign @ (self.emit @ prices)
        return np.asarray(prices * scenario.stage(period + ahead).price_factor)


def _sparse_kron(left: Array, right: Any) -> Any:
    return sparse.csr_array(sparse.kron(left, right))


def _in_pairs(scenario: Reservation, cells: PriceCells) -> tuple[PriceCells, Array]:
    """Cells for each price that can follow another, and the earlier price of each."""
    size = cells.prices.size
    moves = cells.assign @ cells.emit
    earlier, later = np.nonzero(moves > _RARE_PAIR)
    chances = moves[earlier, later]
    chances /= np.bincount(earlier, chances)[earlier]
    previous = cells.prices[earlier]
    opening = cells.opening[earlier] * chances
    if scenario.horizon:
        # Period 1 gets cells of its own, since the price before it is given.
        first = np.flatnonzero(cells.opening)
        before = cells.prices[first] * scenario.stage(1).price_factor
        if scenario.previous_prices:
            before = np.full(first.size, scenario.previous_prices[-1])
        previous = np.append(previous, before)
        opening = np.append(0 * opening, cells.opening[first])
        later = np.append(later, first)
    pairs = np.arange(later.size)
    emit = sparse.csr_array((chances, (earlier, pairs[: earlier.size])), shape=(size, later.size))
    assign = sparse.csr_array((np.ones(later.size), (pairs, later)), shape=(later.size, size))
    return PriceCells(cells.prices[later], emit, assign, opening, cells.is_exact), previous
