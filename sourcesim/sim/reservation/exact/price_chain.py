"""Prices and outages together, as one finite Markov chain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.models.suppliers import SupplierChain


@dataclass(frozen=True)
class PriceChain:
    """The fields of `PriceCells`, repeated for each set of suppliers that can be `up`."""

    prices: Array
    up: NDArray[np.bool_]
    emit: Array
    assign: Array
    opening: Array
    is_exact: bool

    @classmethod
    def of(cls, scenario: Reservation, count: int, breaks: Array) -> PriceChain:
        """About `count` price cells, none of which straddles a price in `breaks`."""
        suppliers = SupplierChain(scenario)
        cells = price_model(scenario).cells(count, breaks)
        return cls(
            np.tile(cells.prices, suppliers.count),
            np.repeat(suppliers.up, cells.prices.size, axis=0),
            np.asarray(np.kron(suppliers.transitions, cells.emit), dtype=float),
            np.asarray(np.kron(np.eye(suppliers.count), cells.assign), dtype=float),
            np.asarray(np.kron(suppliers.opening, cells.opening), dtype=float),
            cells.is_exact,
        )
