"""Value iteration on slopes, for problems whose cost is convex in the stock position.

`worth[k]` (u) is what the k-th step of stock saves once ordering is done, and `marginal[k]` (w)
what it saves before.

Slopes leave out a constant. It is carried as the cost-to-go at a stock position of zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.bellman import (
    fee_weight,
    stage_count,
    stage_key,
    stock_cost,
    usable_leads,
)
from sourcesim.policies.reservation.solvers.capacities import capacity_ranges
from sourcesim.policies.reservation.solvers.price_states import PriceStates
from sourcesim.policies.reservation.solvers.slope_buying import Buying, SlopeGrid
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.lattice import Depletion
from sourcesim.sim.reservation.supply_terms import Terms

_SWEEPS_PER_CHECK = 6


def has_convex_structure(scenario: Reservation) -> bool:
    leads = usable_leads(scenario)
    if scenario.costs.order or len(leads) > 1 or (scenario.lost_sales and leads[0]):
        return False
    # Cutting a minimum take to fit the store also breaks convexity.
    offers = zip(scenario.contracts, capacity_ranges(scenario), strict=True)
    taken = sum(offer.minimum_take * high for offer, (_, high) in offers if offer.minimum_take)
    least_room = min(
        scenario.demand.law.low * min([1, *(shock.demand for shock in scenario.shocks)]),
        scenario.inventory.capacity - scenario.inventory.initial,
    )
    return scenario.inventory.capacity == math.inf or taken <= least_room


@dataclass
class Curves:
    """The outcome of an iteration. If it was cut short, `cost` is only a lower bound."""

    cost: float
    sweeps: int = 0
    converged: bool = False
    worth: list[Array] = field(default_factory=list)


class _Stage(NamedTuple):
    slope: Array
    cost_at_zero: float
    depletion: Depletion
    backlog: Array


class SlopeIteration(Buying):
    def __init__(self, scenario: Reservation, states: PriceStates, grid: SlopeGrid) -> None:
        super().__init__(scenario, states, grid)
        self.states, self.lead = states, usable_leads(scenario)[0]
        self.transitions, self.opening = self.suppliers.transitions, self.suppliers.opening
        if self.persistent:
            self.transitions = np.kron(self.transitions, states.transitions)
            self.opening = np.kron(self.opening, states.opening)
        self.marginal: Array = np.zeros((self.opening.size, self.size))

    def solve(self, capacities: Sequence[float], to_beat: float, most_sweeps: int) -> Curves:
        """Iterate from the last solution. Gives up once the cost is known to exceed `to_beat`."""
        terms = Terms(self.scenario, capacities)
        fees = terms.fee * fee_weight(self.scenario)
        if self.scenario.last_period:
            worth, marginal, constant = self._cycle(terms, np.zeros_like(self.marginal))
            return Curves(
                fees + self._opening_cost(terms, worth, marginal, constant), len(worth), True, worth
            )
        seasons, step, before = self.scenario.season_count, self.grid.step, self.marginal
        tolerance = self.cost_scale * (1e-9 if self.grid.is_exact else 1e-6)
        per_check = max(_SWEEPS_PER_CHECK // seasons, 1)
        for sweeps in range(per_check * seasons, most_sweeps, per_check * seasons):
            for _ in range(per_check - 1):
                before = self._cycle(terms, before, with_costs=False)[1]
            worth, marginal, constant = self._cycle(terms, before)
            # A cycle's gain at each stock, against that at zero. The least bounds the average cost.
            gains = np.cumsum(before - marginal, axis=1) * step
            gains -= gains[:, self.zero - 1 : self.zero]
            least, before = np.minimum(gains.min(axis=1), 0), marginal
            if self._doubt(gains.max(axis=1) - least) <= tolerance:
                self.marginal = marginal
                cost = self._endless_cost(terms, worth, marginal, constant)
                return Curves(fees + cost, sweeps, True, worth)
            bound = fees + float(self.opening @ (constant + least)) / seasons
            if not self.scenario.horizon and bound > to_beat + 1e3 * tolerance:
                return Curves(bound, sweeps)
        return Curves(math.inf, most_sweeps)

    def _doubt(self, spans: Array) -> float:
        """A bound on the cost's error. In the long run, a rare price counts for less."""
        if self.scenario.horizon:
            return float(spans.max())
        return max(float(self.opening @ spans), 1e-3 * float(spans.max()))

    def continue_from(self, other: SlopeIteration) -> None:
        mine, theirs = self.grid.points[1:], other.grid.points[1:]
        self.marginal = np.array([np.interp(mine, theirs, row) for row in other.marginal])

    @cached_property
    def cost_scale(self) -> float:
        costs, price = self.scenario.costs, self.scenario.spot.law
        return (
            abs(price.mean) + costs.holding + min(costs.shortage, 10 * costs.holding)
        ) * self.scenario.demand.law.mean or 1.0

    def _cycle(
        self, terms: Terms, marginal: Array, with_costs: bool = True
    ) -> tuple[list[Array], Array, Array]:
        """Step back through every stage: their worth curves, and the first one's cost-to-go."""
        curves: list[Array] = []
        constant, discount = np.zeros(len(marginal)), self.scenario.discount
        for period in range(len(self._stages), 0, -1):
            slope, at_zero, depletion, backlog = self._stages[period - 1]
            ahead = self.transitions @ marginal if len(marginal) > 1 else marginal
            ahead = ahead * discount if discount < 1 else ahead
            worth = depletion.expected(ahead) + slope
            curves.append(worth)
            marginal, spent = self._buy(terms, worth, period, with_costs)
            if with_costs:
                constant = discount * self.transitions @ constant + at_zero + spent
                constant += ahead[:, : self.zero] @ backlog
        return curves[::-1], marginal, constant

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
        grid, demand = self.grid, self.scenario.demand_over(period)
        cost = stock_cost(self.scenario, period, self.lead, grid.points)
        # The demand that falls in each step below zero; the lowest takes all that is left.
        backlog = np.diff(demand.excess(-grid.points[1 : self.zero + 1]), prepend=0)
        depletion = Depletion(demand, grid.step, self.size)
        return _Stage(-np.diff(cost) / grid.step, cost[self.zero], depletion, backlog)

    def _endless_cost(
        self, terms: Terms, worth: list[Array], marginal: Array, constant: Array
    ) -> float:
        seasons = self.scenario.season_count
        if not self.scenario.horizon:
            return float(self.opening @ constant) / seasons
        cycle = np.linalg.matrix_power(self.scenario.discount * self.transitions, seasons)
        constant = np.asarray(np.linalg.solve(np.eye(len(cycle)) - cycle, constant))
        return self._opening_cost(terms, worth, marginal, constant)

    def _opening_cost(
        self, terms: Terms, worth: list[Array], marginal: Array, constant: Array
    ) -> float:
        if (price := self.scenario.spot.initial) is not None:
            marginal, spent = self._buy(terms, worth[0], 1, True, price)
            constant = constant + spent - self._buy(terms, worth[0], 1, True)[1]
        values = np.append(0, -np.cumsum(self.opening @ marginal) * self.grid.step)
        opening = np.interp(self.scenario.inventory.initial, self.grid.points, values)
        return float(self.opening @ constant + opening - values[self.zero])
