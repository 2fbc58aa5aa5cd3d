"""The states of the general solver: its grid of amounts, and its prices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.stages import price_states
from sourcesim.scenarios.reservation.scenario import Reservation


@dataclass(frozen=True)
class ValueGrid:
    """`size` stock points from `first` steps, and the points in each pipeline slot, nearest first.

    Stock counts all that is due within `merged` periods. The last slot exists only after ordering.
    `totals` gives, by contract, the points of its total bought. Arrays run over the totals, then
    the slots from the last to the first, and then stock.
    """

    step: float
    first: int
    size: int
    slots: tuple[int, ...]
    merged: int
    totals: tuple[tuple[int, int], ...] = ()

    @cached_property
    def points(self) -> Array:
        return (self.first + np.arange(self.size)) * self.step

    @property
    def total_sizes(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.totals)

    @property
    def stock_shape(self) -> tuple[int, ...]:
        return (*self.slots[-2::-1], self.size)

    @property
    def state_shape(self) -> tuple[int, ...]:
        return (*self.total_sizes, *self.stock_shape)

    @property
    def ordered_shape(self) -> tuple[int, ...]:
        return (*self.total_sizes, *self.slots[::-1], self.size)

    def total_axis(self, contract: int) -> int | None:
        """The axis of a contract's total in arrays that start with the price, if it has one."""
        tracked = [index for index, _ in self.totals]
        return 1 + tracked.index(contract) if contract in tracked else None

    def position_in_steps(self, is_ordered: bool) -> Any:
        shape = (*self.slots[::-1], self.size) if is_ordered else self.stock_shape
        return sum(np.indices(shape, sparse=True)) + self.first

    def without_last_slot(self, ordered: Array) -> Array:
        """The part of an array, which starts with the price, where the last slot is empty."""
        return np.moveaxis(ordered, 1 + len(self.totals), 0)[0, ...] if self.slots else ordered


class SolverPrices:
    """The price states. Where an index lags, a state is a pair: the previous price, and today's."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario
        self.states = price_states(scenario)
        self.is_lagged = scenario.index_memory > 0
        self._size = self.states.prices.size
        self.count = self._size**2 if self.is_lagged else self._size

    def expected(self, values: Array) -> Array:
        """The mean of next period's values, in a row for each of today's prices, or one for all."""
        if not self.is_lagged:
            return np.tensordot(self.states.transitions, values, 1)
        pairs = values.reshape(self._size, self._size, *values.shape[1:])
        return np.asarray(np.einsum("ij,ij...->i...", self.states.transitions, pairs))

    def by_state(self, by_price: Array) -> Array:
        """Rows for today's prices, as rows for the states."""
        return np.concatenate([by_price] * self._size) if self.is_lagged else by_price

    def spot_prices(self, period: int) -> Array:
        """Today's price in each row that `expected` gives."""
        return self.states.prices * self.scenario.stage(period).price_factor

    def unit_prices(self, period: int) -> list[Any]:
        """For each source, its price: a number, or one for each state."""
        spot = self.by_state(self.spot_prices(period))
        previous = np.repeat(self.spot_prices(max(period - 1, 1)), self._size)
        return [
            *(
                offer.price_at(previous if offer.index and offer.index.lag else spot)
                for offer in self.scenario.contracts
            ),
            spot,
        ]

    @property
    def opening(self) -> Array:
        """The chance of each state in period 1."""
        chances = self.states.opening
        if not self.is_lagged:
            return chances
        if not (known := self.scenario.previous_prices):
            return np.diag(chances).ravel()
        previous = np.eye(self._size)[self.nearest(1, known[-1])]
        return np.outer(previous, chances).ravel()

    def nearest(self, period: int, price: Any) -> Any:
        factor = self.scenario.stage(period).price_factor if self.scenario.has_factors else 1
        return np.rint(self.states.locate(np.asarray(price / factor))).astype(np.intp)

    def state_of(self, period: int, spot_price: Any, contract_prices: tuple[Any, ...]) -> Any:
        """The state whose prices are nearest to those seen."""
        today = self.nearest(period, spot_price)
        if not self.is_lagged:
            return today
        previous = self.spot_prices(max(period - 1, 1))
        distance = sum(
            np.abs(offer.price_at(previous) - np.asarray(price)[..., None])
            for offer, price in zip(self.scenario.contracts, contract_prices, strict=True)
            if offer.index and offer.index.lag
        )
        return np.argmin(distance, axis=-1) * self._size + today
