"""`heuristic`: the closed-form levels and capacity of Inderfurth, Kelle and Kleber (2011)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import (
    Rule,
    not_allowing_for,
    spot_equivalents,
    supply_terms,
    tidy,
)
from sourcesim.policies.reservation.newsvendor import option_capacity
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.policies.reservation.price_table import PriceTable
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.distributions.transforms import summed
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.engines import engines_for
from sourcesim.sim.reservation.state import State

# The critical ratio lands exactly on 0 or 1 at whole prices; rounding must not tip it.
_KNIFE_EDGE = 1e-9


class SpotLevels:
    """The spot order-up-to level S_S(p) at each price p, for a given capacity."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario
        self.whole = counts_whole_units(scenario)
        self.contract_price = spot_equivalents(scenario)[0] if scenario.contracts else -math.inf
        holding = scenario.costs.holding
        shortage = scenario.costs.shortage
        two_periods = summed([scenario.demand.law] * 2)
        self.most_safety = float(
            two_periods.quantile((holding + shortage) / (2 * holding + shortage))
        )

    def __call__(self, capacity: float, prices: Array) -> Array:
        demand = self.scenario.demand
        spot = self.scenario.spot
        costs = self.scenario.costs
        covered = min(capacity / demand.mean, 1)
        saving = covered * float(spot.law.loss(self.contract_price)) if covered else 0.0
        later = np.where(prices <= self.contract_price, spot.law.mean - saving, spot.mean)
        ratio = (costs.shortage - prices + later) / (costs.holding + costs.shortage)
        levels = np.full(prices.shape, NEVER)
        ahead = ratio >= 1 - _KNIFE_EDGE
        safety = ~ahead & (ratio >= -_KNIFE_EDGE)
        levels[safety] = np.minimum(demand.law.quantile(ratio[safety].clip(0)), self.most_safety)
        levels[ahead] = (1 + self._periods_ahead(prices[ahead], covered)) * demand.mean
        return np.floor(levels + 0.5) if self.whole else levels

    def _periods_ahead(self, prices: Array, covered: float) -> Array:
        """Σ π_R(n): the expected number of further periods in which no better price comes."""
        periods = np.zeros(prices.size)
        still_best = np.ones(prices.size)
        live = np.arange(prices.size)
        count = 0
        block = 4
        while live.size:
            carried = (
                prices[live, None] + (count + 1 + np.arange(block)) * self.scenario.costs.holding
            )
            chances = still_best[live, None] * np.cumprod(
                1 - self.scenario.spot.law.cdf(carried), 1
            )
            periods[live] += (
                chances * np.where(carried <= self.contract_price, 1, 1 - covered)
            ).sum(1)
            still_best[live] = chances[:, -1]
            live = live[chances[:, -1] > 1e-9]
            count = count + block
            block = min(2 * block, 512)
        return periods


class Heuristic(OrderUpToPolicy):
    def __init__(
        self, scenario: Reservation, capacities: Sequence[float], levels: SpotLevels
    ) -> None:
        super().__init__("heuristic", scenario, capacities)
        self._levels = levels
        self._capacity = sum(capacities)
        self._table = PriceTable(self._spot_level, scenario.spot.law)
        self._contract_levels = levels(self._capacity, np.array(self.terms.prices)).tolist()
        self.parameters["contract_levels"] = [
            None if level == NEVER else tidy(level) for level in self._contract_levels
        ]

    def levels(self, state: State) -> Sequence[Amount]:
        return (*self._contract_levels, self._table(0, state.spot_price))

    def _spot_level(self, _situations: Indices, prices: Array) -> Array:
        return self._levels(self._capacity, prices)


def heuristic(scenario: Reservation) -> Rule:
    """Alternate levels and capacity until the capacity repeats; of a cycle, keep the cheapest."""
    levels = SpotLevels(scenario)
    mean = scenario.demand.mean
    if not scenario.contracts:
        return Heuristic(scenario, (), levels)
    prices = _price_sample(scenario.spot.law)
    tried = [0.0]
    while len(tried) < 200:
        idle = np.maximum(levels(tried[-1], prices.values) - mean, 0) @ prices.probabilities / mean
        capacity = option_capacity(scenario, float(idle))
        repeats = [math.isclose(capacity, before, abs_tol=1e-6 * mean) for before in tried]
        if any(repeats):
            break
        tried.append(capacity)
    cycle = tried[repeats.index(True) :] if any(repeats) else tried[-8:]
    policies = [Heuristic(scenario, (capacity,), levels) for capacity in cycle]
    best = policies[0]
    if len(policies) > 1:
        best = min(policies, key=lambda policy: engines_for(scenario).exact(scenario, policy).total)
    best.parameters |= {"iterations": len(tried), "converged": len(policies) == 1}
    return best


def _price_sample(law: RandomVariable) -> Discrete:
    if isinstance(law, Discrete) and law.values.size <= 2000:
        return law
    edges = np.linspace(-5, 5, 601)
    return Discrete(law.at_score((edges[1:] + edges[:-1]) / 2), np.diff(special.ndtr(edges)))


def _unsuitable_reason(scenario: Reservation) -> str | None:
    if scenario.costs.holding == 0 and not scenario.buying_terms:
        return "its levels need costs.holding above 0"
    return not_allowing_for(supply_terms(scenario))


SPEC = PolicySpec(heuristic, _unsuitable_reason)
