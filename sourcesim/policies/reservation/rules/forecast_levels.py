"""Base-stock on the forecast: each period's level covers the demand that is then expected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from scipy import special

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, tidy
from sourcesim.policies.reservation.order_up_to import OrderUpToPolicy
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.solvers.capacity_search import infeasibility
from sourcesim.policies.reservation.tuning import tune_rule
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.reservation.state import State

# Levels stay within so many sd of the mean, also where holding or shortage is free.
_FURTHEST_SCORE = 4.5


def critical_score(scenario: Reservation, spot_price: Amount, premium: Amount = 0.0) -> Amount:
    """The normal score of (v − premium) / (h + v), for a unit that costs `premium` more now."""
    holding = scenario.costs.holding_at(spot_price)
    shortage = scenario.costs.shortage_at(spot_price)
    if scenario.lost_sales:
        # A sale that is lost saves the price of its unit.
        shortage = larger(shortage - spot_price, 0.0)
    ratio = shortage / larger(holding + shortage, 1e-300)
    ratio = larger(ratio - premium / larger(holding + shortage, 1e-300), 0.05 * ratio)
    return larger(smaller(special.ndtri(ratio), _FURTHEST_SCORE), -_FURTHEST_SCORE)


def needs_offsets(scenario: Reservation) -> bool:
    """Whether the newsvendor's level is only a first guess, to be tuned."""
    return bool(
        scenario.has_lots
        or scenario.lost_sales
        or scenario.timed_terms
        or scenario.costs.order
        or scenario.costs.overflow
        or scenario.spot.capacity < math.inf
        or len({source.lead_periods for source in scenario.sources}) > 1
    )


class ForecastLevel(OrderUpToPolicy):
    """One level for all sources: a quantile of demand over the lead time and one period more."""

    def __init__(
        self, name: str, scenario: Reservation, capacities: Sequence[float], offset: float = 0.0
    ) -> None:
        super().__init__(name, scenario, capacities)
        sources = zip(self.terms.leads, self.terms.capacities, strict=True)
        self._lead = max((lead for lead, size in sources if size), default=0)
        self._offset = offset
        self.parameters = {"level": "follows the forecast", "offset": tidy(offset)}

    def levels(self, state: State) -> Sequence[Amount]:
        if not self.terms.storable:
            return [state.demand] * len(self.terms.leads)
        score = critical_score(self.scenario, state.spot_price)
        level = state.forecast.at_score(self._lead + 1, score) + self._offset
        return [level] * len(self.terms.leads)


def forecast_base_stock(scenario: Reservation, name: str = "base-stock") -> Rule:
    has_offset = needs_offsets(scenario) and scenario.inventory.storable
    guess = {"offset": 0.0} if has_offset else {}
    return tune_rule(scenario, partial(ForecastLevel, name, scenario), [guess], signed=["offset"])


def as_you_go(scenario: Reservation, name: str = "as-you-go") -> Rule:
    """What a sensible buyer does with no contract: keep the usual cover, and never buy ahead."""
    alone = forecast_base_stock(scenario.without_contracts(), name)
    policy = ForecastLevel(
        name, scenario, [0] * len(scenario.contracts), alone.parameters["offset"]
    )
    policy.parameters = alone.parameters
    return policy


def needs_a_contract(scenario: Reservation) -> str | None:
    """Why the spot market alone will not do, if it will not."""
    if scenario.spot.capacity == 0:
        return "spot.capacity is 0"
    is_limited = scenario.spot.capacity < scenario.demand.law.high
    if is_limited and not scenario.inventory.storable and not scenario.prices_shortage:
        return "spot.capacity cannot meet all demand, and there is no costs.shortage"
    return infeasibility(scenario, [0] * len(scenario.contracts))


SPEC = PolicySpec(meeting_service(as_you_go), needs_a_contract, by_default=lambda scenario: False)
