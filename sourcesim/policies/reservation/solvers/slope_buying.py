"""What the chance to order does to a curve of the worth of stock.

A source with price c and capacity R turns a curve u into max(u(y + R), min(u(y), c)). Sources
apply one after another, so there is no search over orders.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.price_states import PriceStates
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.stochastic_processes import SupplierChain
from sourcesim.sim.reservation.supply_terms import Terms


@dataclass(frozen=True)
class SlopeGrid:
    """Steps of stock from `first` to `last`. On an exact grid, nothing falls between points."""

    step: float
    first: int
    last: int
    is_exact: bool

    @cached_property
    def points(self) -> Array:
        return np.arange(self.first, self.last + 1) * self.step


class Buying:
    """Each curve has a row for every combination of supplier state and price state."""

    def __init__(self, scenario: Reservation, states: PriceStates, grid: SlopeGrid) -> None:
        self.scenario, self.grid, self.suppliers = scenario, grid, SupplierChain(scenario)
        self.persistent = len(states.transitions) > 1
        self.up = np.repeat(self.suppliers.up, len(states.transitions), axis=0)
        self.prices = np.tile(states.prices, self.suppliers.count)[:, None]
        self.size, self.zero = grid.last - grid.first, -grid.first
        self.is_full = grid.last * grid.step >= scenario.inventory.capacity * (1 - 1e-9)
        self._worthless = min(float(scenario.spot.law.quantile(RARE_PRICE)), 0)
        self._widths: dict[float, Array] = {}

    def _buy(
        self, terms: Terms, curve: Array, period: int, with_costs: bool, price: float | None = None
    ) -> tuple[Array, Array | float]:
        """The marginal value before ordering, and the net cost of ordering at zero stock."""
        spent: Array | float = 0.0
        for index, (size, take) in enumerate(zip(terms.capacities, terms.takes, strict=False)):
            if not size:
                continue
            unit_price, forced = terms.prices[index], self._shifted(curve, take)
            bought = np.minimum(forced, unit_price)
            if size < math.inf:
                bought = np.maximum(bought, self._shifted(forced, size - take))
            if with_costs:
                saved = self._over(np.maximum(forced - unit_price, 0), size - take)
                saved = saved + self._over(curve - unit_price, take) if take else saved
                spent = spent - saved * self.up[:, index]
            curve = np.where(self.up[:, index, None], bought, curve) if terms.can_fail else bought
        limit = terms.capacities[-1]
        if limit:
            capped = self._capped_by_price(curve, period, price)
            if with_costs:
                spent = spent - self._over(curve - capped, limit)
            if limit < math.inf:
                capped = capped + self._shifted(curve - capped, limit, 0.0)
            curve = capped
        if self.scenario.lost_sales:
            curve = np.where(np.arange(self.size) < self.zero, 0.0, curve)
        return curve, spent

    def _capped_by_price(self, curve: Array, period: int, price: float | None) -> Array:
        """E min(p, curve), over what is not yet known of the price p."""
        factor = self.scenario.stage(period).price_factor if self.scenario.shocks else 1.0
        if self.persistent or price is not None:
            return np.minimum(curve, (self.prices if price is None else price) * factor)
        law = self.scenario.spot.law
        if factor == 1:
            return law.mean - law.quick_excess(curve)
        return factor * (law.mean - law.quick_excess(curve / factor))

    def _shifted(self, curve: Array, amount: float, beyond: Array | float | None = None) -> Array:
        """The curve at y + amount. Past a full store, stock is worth less than any price."""
        if not amount:
            return curve
        steps = min(amount / self.grid.step, self.size)
        whole = int(steps + 1e-9)
        padded = np.empty((len(curve), self.size + 1))
        padded[:, : self.size - whole] = curve[:, whole:]
        if beyond is None:
            beyond = np.minimum(curve[:, -1:], self._worthless) if self.is_full else curve[:, -1:]
        padded[:, self.size - whole :] = beyond
        if steps - whole < 1e-9:
            return padded[:, :-1]
        return padded[:, :-1] + (steps - whole) * np.diff(padded, axis=1)

    def _over(self, curve: Array, amount: float) -> Array:
        """The area under the curve from zero stock to `amount`."""
        if amount not in self._widths:
            self._widths[amount] = (amount - self.grid.points[self.zero : -1]).clip(
                0, self.grid.step
            )
        return np.asarray(curve[:, self.zero :] @ self._widths[amount])
