"""The charges that only some terms call for: by season, by price, by room, and at a term's end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sourcesim.sim.elementwise import Amount, larger
from sourcesim.sim.reservation.accounting import (
    Tally,
    closing_cost,
    cost_of_totals,
    unreachable_periods,
)
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.supply_terms import Terms


class Closing(NamedTuple):
    """How a period ends."""

    held: Amount
    backlog: Amount
    position: Amount
    bought: Sequence[Amount]


class ExtraCharges:
    """Follows one period at a time, and adds to a tally's `sums` as it closes."""

    state: State

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.scenario = terms.scenario
        self._unreachable = unreachable_periods(terms.scenario)
        self._demand: Amount = 0.0
        self._unmet: Amount = 0.0

    @classmethod
    def of(cls, terms: Terms) -> ExtraCharges | None:
        """None where the scenario has no such charge, so that it pays no time for them."""
        scenario = terms.scenario
        applies = (
            terms.is_seasonal
            or scenario.costs.follow_price
            or scenario.costs.overflow
            or scenario.spot.sell_share
            or scenario.settles
            or scenario.has_totals
            or unreachable_periods(scenario)
        )
        return cls(terms) if applies else None

    def open(self, state: State) -> None:
        self.state = state
        self._demand = 0.0
        self._unmet = 0.0

    def serve(self, demand: Amount, unmet: Amount) -> None:
        self._demand = self._demand + demand
        self._unmet = self._unmet + unmet

    def close(self, closing: Closing, tally: Tally, weight: float) -> dict[str, Amount]:
        """Add the period to the tally, and return its costs by component."""
        rates = self.scenario.costs
        sums = self._sums(closing)
        for name, amount in sums.items():
            tally.sums[name] = tally.sums[name] + weight * amount
        priced = {
            "value_held": ("holding", rates.holding_share),
            "value_short": ("shortage", rates.shortage_share),
            "overflow": ("overflow", rates.overflow),
            **{name: (name, 1.0) for name in ("resale", "shortfall", "rebate", "closing")},
        }
        return {part: rate * sums[name] for name, (part, rate) in priced.items() if name in sums}

    def _sums(self, closing: Closing) -> dict[str, Amount]:
        scenario = self.scenario
        terms = self.terms
        state = self.state
        sums = {}
        if terms.is_seasonal:
            sums["fees"] = terms.fee_in(state.season)
            sums["reserved"] = sum(terms.capacities_in(state.season))
        if scenario.costs.follow_price:
            price = larger(state.spot_price, 0.0)
            sums["value_held"] = price * closing.held
            sums["value_short"] = price * (self._unmet if scenario.lost_sales else closing.backlog)
        if scenario.costs.overflow:
            sums["overflow"] = larger(closing.held - scenario.inventory.storage, 0.0)
        if scenario.spot.sell_share:
            sums["resale"] = resale(terms, state)
        if state.period <= self._unreachable:
            sums["early_demand"] = self._demand
            sums["early_unmet"] = self._unmet
        if state.period == scenario.last_period:
            if scenario.settles:
                sums["closing"] = closing_cost(scenario, closing.position, state.spot_price)
            if scenario.has_totals:
                sums |= cost_of_totals(terms, closing.bought, state.contract_prices)
        return sums


def resale(terms: Terms, state: State) -> Amount:
    """Without storage: the income, as a negative cost, from what minimum takes leave over."""
    surplus = larger(sum(terms.least(state)) - state.demand, 0.0)
    return -terms.scenario.spot.sell_share * state.spot_price * surplus
