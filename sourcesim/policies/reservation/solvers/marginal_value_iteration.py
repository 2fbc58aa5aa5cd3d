"""Value iteration on the marginal value of stock, for scenarios with a convex cost.

A source with price c and capacity R turns a curve u into max(u(y + R), min(u(y), c)). Sources
apply one after another, so there is no search over orders.

`post_order[k]` (u) is what the k-th step of stock saves once ordering is done, and `marginal[k]`
(w) is what it saves before. Marginal values fix the cost-to-go only up to a constant, which is
carried as the cost-to-go at a stock position of zero.

That the cost is convex, and order-up-to levels optimal, is shown for one contract by Inderfurth,
Kelle and Kleber (2011).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.capacity_search import capacity_ranges
from sourcesim.policies.reservation.solvers.stages import (
    MAX_SWEEPS,
    opening_position,
    stage_count,
    stage_key,
    stock_cost,
    total_fees,
    usable_leads,
)
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.lattice import Depletion
from sourcesim.sim.reservation.models.price_grids import PriceStates
from sourcesim.sim.reservation.models.suppliers import SupplierChain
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


class OrderingOperator:
    """Each curve has a row for every combination of supplier state and price state."""

    def __init__(self, scenario: Reservation, states: PriceStates, grid: SlopeGrid) -> None:
        self.scenario = scenario
        self.grid = grid
        self.suppliers = SupplierChain(scenario)
        # Whether each row knows its price. If not, the spot price is integrated out.
        self.persistent = len(states.transitions) > 1 or scenario.spot.drifts
        self.up = np.repeat(self.suppliers.up, len(states.transitions), axis=0)
        self.prices = np.tile(states.prices, self.suppliers.count)[:, None]
        self.size = grid.last - grid.first
        self.zero = -grid.first
        self.is_full = grid.last * grid.step >= scenario.inventory.capacity * (1 - 1e-9)
        self._lowest_price = min(float(scenario.spot.law.quantile(RARE_PRICE)), 0)
        self._widths: dict[float, Array] = {}

    def _buy(
        self, terms: Terms, curve: Array, period: int, with_costs: bool, price: float | None = None
    ) -> tuple[Array, Array | float]:
        """The marginal value before ordering, and the net cost of ordering at zero stock."""
        spent: Array | float = 0.0
        scenario = self.scenario
        stage = scenario.stage(period)
        terms = terms.in_season(stage.season)
        spot_prices = (self.prices if price is None else price) * stage.price_factor
        for index, (size, take) in enumerate(zip(terms.capacities, terms.takes, strict=False)):
            if not size:
                continue
            unit_price = scenario.contracts[index].price_at(spot_prices)
            forced = self._shifted(curve, take)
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
        factor = self.scenario.stage(period).price_factor
        if self.persistent or price is not None:
            return np.minimum(curve, (self.prices if price is None else price) * factor)
        law = self.scenario.spot.law
        if factor == 1:
            return law.mean - law.loss_interpolated(curve)
        return factor * (law.mean - law.loss_interpolated(curve / factor))

    def _shifted(self, curve: Array, amount: float, beyond: Array | float | None = None) -> Array:
        """The curve at y + amount. Past a full store, stock is worth less than any price."""
        if not amount:
            return curve
        steps = min(amount / self.grid.step, self.size)
        whole = int(steps + 1e-9)
        padded = np.empty((len(curve), self.size + 1))
        padded[:, : self.size - whole] = curve[:, whole:]
        if beyond is None:
            beyond = (
                np.minimum(curve[:, -1:], self._lowest_price) if self.is_full else curve[:, -1:]
            )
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


_SWEEPS_PER_CHECK = 6


def has_convex_structure(scenario: Reservation) -> bool:
    leads = usable_leads(scenario)
    if scenario.costs.order or len(leads) > 1 or (scenario.lost_sales and leads[0]):
        return False
    if scenario.has_lots or scenario.has_totals or scenario.index_memory:
        return False
    if any(scenario.opening_pipeline[leads[0] + 1 :]):
        return False
    # Cutting a minimum take to fit the store also breaks convexity.
    offers = zip(scenario.contracts, capacity_ranges(scenario), strict=True)
    taken = sum(offer.minimum_take * high for offer, (_, high) in offers if offer.minimum_take)
    shapes = map(scenario.capacity_shape, range(len(scenario.contracts)))
    taken *= max((shape.max() for shape in shapes if shape is not None), default=1)
    least_room = min(
        scenario.demand.law.low * min([1, *(shock.demand for shock in scenario.shocks)]),
        scenario.inventory.capacity - max(scenario.inventory.initial, opening_position(scenario)),
    )
    return scenario.inventory.capacity == math.inf or taken <= least_room


@dataclass
class Curves:
    """The outcome of an iteration. If it was cut short, `cost` is only a lower bound."""

    cost: float
    sweeps: int = 0
    converged: bool = False
    post_order: list[Array] = field(default_factory=list)


class _Stage(NamedTuple):
    slope: Array
    cost_at_zero: Array
    depletion: Depletion
    backlog: Array


class SlopeIteration(OrderingOperator):
    def __init__(self, scenario: Reservation, states: PriceStates, grid: SlopeGrid) -> None:
        super().__init__(scenario, states, grid)
        self.states = states
        self.lead = usable_leads(scenario)[0]
        self.transitions = self.suppliers.transitions
        self.opening = self.suppliers.opening
        if self.persistent:
            self.transitions = np.kron(self.transitions, states.transitions)
            self.opening = np.kron(self.opening, states.opening)
        self.marginal: Array = np.zeros((self.opening.size, self.size))

    def solve(self, capacities: Sequence[float], to_beat: float, most_sweeps: int) -> Curves:
        """Iterate from the last solution. Gives up once the cost is known to exceed `to_beat`."""
        terms = Terms(self.scenario, capacities)
        fees = total_fees(terms)
        if self.scenario.last_period:
            post_order, marginal, constant = self._cycle(terms, np.zeros_like(self.marginal))
            return Curves(
                fees + self._opening_cost(terms, post_order, marginal, constant),
                len(post_order),
                True,
                post_order,
            )
        seasons = self.scenario.season_count
        step = self.grid.step
        before = self.marginal
        tolerance = self.cost_scale * (1e-9 if self.grid.is_exact else 1e-6)
        per_check = max(_SWEEPS_PER_CHECK // seasons, 1)
        for sweeps in range(per_check * seasons, most_sweeps, per_check * seasons):
            for _ in range(per_check - 1):
                before = self._cycle(terms, before, with_costs=False)[1]
            post_order, marginal, constant = self._cycle(terms, before)
            # A cycle's gain at each stock, against that at zero. The least bounds the average cost.
            gains = np.cumsum(before - marginal, axis=1) * step
            gains -= gains[:, self.zero - 1 : self.zero]
            least = np.minimum(gains.min(axis=1), 0)
            before = marginal
            if self._error_bound(gains.max(axis=1) - least) <= tolerance:
                self.marginal = marginal
                cost = self._endless_cost(terms, post_order, marginal, constant)
                return Curves(fees + cost, sweeps, True, post_order)
            bound = fees + float(self.opening @ (constant + least)) / seasons
            if not self.scenario.horizon and bound > to_beat + 1e3 * tolerance:
                return Curves(bound, sweeps)
        return Curves(math.inf, most_sweeps)

    def cost_to_go(self, capacities: Sequence[float], period: int) -> Array:
        """A stage's values without fees, by supplier state, price and stock."""
        scenario = self.scenario
        terms = Terms(scenario, capacities)
        if not scenario.last_period:
            self.solve(capacities, math.inf, MAX_SWEEPS)
        constants: list[Array] = []
        post_order = self._cycle(terms, self.marginal, constants=constants)[0][period - 1]
        constant = constants[-period]
        if not scenario.last_period:
            moves = scenario.discount * self.transitions
            cycle = np.eye(len(moves)) - np.linalg.matrix_power(moves, len(constants))
            # Undiscounted, this leaves the values open by a constant, which the last term fixes.
            onward = np.linalg.lstsq(cycle + (not scenario.horizon) / len(moves), constants[-1])[0]
            constant = (
                constant + np.linalg.matrix_power(moves, len(constants) - period + 1) @ onward
            )
        constant = constant - self._buy(terms, post_order, period, True)[1]
        by_price = []
        for price in [None] if self.persistent else self.states.prices:
            marginal, spent = self._buy(terms, post_order, period, True, price)
            values = np.pad(-np.cumsum(marginal, axis=1) * self.grid.step, ((0, 0), (1, 0)))
            by_price.append(values + (constant + spent - values[:, self.zero])[:, None])
        return np.stack(by_price, axis=1).reshape(self.suppliers.count, -1, self.size + 1)

    def _error_bound(self, spans: Array) -> float:
        """A bound on the cost's error. In the long run, a rare price counts for less."""
        if self.scenario.horizon:
            return float(spans.max())
        return max(float(self.opening @ spans), 1e-3 * float(spans.max()))

    def continue_from(self, other: SlopeIteration) -> None:
        mine = self.grid.points[1:]
        theirs = other.grid.points[1:]
        self.marginal = np.array([np.interp(mine, theirs, row) for row in other.marginal])

    @cached_property
    def cost_scale(self) -> float:
        scenario = self.scenario
        holding = scenario.holding_rate
        per_unit = abs(scenario.spot.law.mean) + holding + min(scenario.shortage_rate, 10 * holding)
        return per_unit * scenario.demand.law.mean or 1.0

    def _cycle(
        self,
        terms: Terms,
        marginal: Array,
        with_costs: bool = True,
        constants: list[Array] | None = None,
    ) -> tuple[list[Array], Array, Array]:
        """Step back through every stage: its post-order values, and the first cost-to-go.

        `constants` collects each stage's cost-to-go at zero stock, from the last stage back.
        """
        curves: list[Array] = []
        constant: Array = np.zeros(len(marginal))
        discount = self.scenario.discount
        for period in range(len(self._stages), 0, -1):
            slope, at_zero, depletion, backlog = self._stages[period - 1]
            ahead = self.transitions @ marginal if len(marginal) > 1 else marginal
            ahead = ahead * discount if discount < 1 else ahead
            if self.scenario.settles and period == self.scenario.last_period:
                ahead = self._closing_values()
            post_order = depletion.expected(ahead) + slope
            curves.append(post_order)
            marginal, spent = self._buy(terms, post_order, period, with_costs)
            if with_costs:
                constant = discount * self.transitions @ constant + at_zero + spent
                constant += ahead[:, : self.zero] @ backlog
            if constants is not None:
                constants.append(constant)
        return curves[::-1], marginal, constant

    def _closing_values(self) -> Array:
        """What each step of the closing position is worth: the last price, up to ordinary cover."""
        scenario = self.scenario
        prices = np.maximum(self.prices * scenario.stage(scenario.last_period or 1).price_factor, 0)
        credited = np.minimum(self.grid.points, scenario.closing_cover)
        if scenario.lost_sales:
            credited = np.maximum(credited, 0)
        return np.asarray(prices * np.diff(credited) / self.grid.step)

    @cached_property
    def _stages(self) -> list[_Stage]:
        """One for each period; periods that are alike share theirs."""
        periods = range(1, stage_count(self.scenario) + 1)
        keys = [stage_key(self.scenario, period, self.lead) for period in periods]
        built = {
            key: self._stage(period)
            for key, period in dict(zip(keys, periods, strict=True)).items()
        }
        return [built[key] for key in keys]

    def _stage(self, period: int) -> _Stage:
        grid = self.grid
        demand = self.scenario.demand_over(period)
        cost = stock_cost(self.scenario, self.states, period, self.lead, grid.points)
        cost = np.tile(cost, (self.suppliers.count if len(cost) > 1 else 1, 1))
        # The demand that falls in each step below zero; the lowest takes all that is left.
        backlog = np.diff(demand.loss(-grid.points[1 : self.zero + 1]), prepend=0)
        depletion = Depletion(demand, grid.step, self.size)
        return _Stage(-np.diff(cost) / grid.step, cost[:, self.zero], depletion, backlog)

    def _endless_cost(
        self, terms: Terms, post_order: list[Array], marginal: Array, constant: Array
    ) -> float:
        seasons = self.scenario.season_count
        if not self.scenario.horizon:
            return float(self.opening @ constant) / seasons
        cycle = np.linalg.matrix_power(self.scenario.discount * self.transitions, seasons)
        constant = np.asarray(np.linalg.solve(np.eye(len(cycle)) - cycle, constant))
        return self._opening_cost(terms, post_order, marginal, constant)

    def _opening_cost(
        self, terms: Terms, post_order: list[Array], marginal: Array, constant: Array
    ) -> float:
        if (price := self.scenario.spot.initial) is not None:
            marginal, spent = self._buy(terms, post_order[0], 1, True, price)
            constant = constant + spent - self._buy(terms, post_order[0], 1, True)[1]
        values = np.append(0, -np.cumsum(self.opening @ marginal) * self.grid.step)
        opening = np.interp(opening_position(self.scenario), self.grid.points, values)
        return float(self.opening @ constant + opening - values[self.zero])
