"""Today's order, and the reasons for it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sourcesim._shared import counted
from sourcesim.analysis.advice import Advice, observed_number
from sourcesim.analysis.reporting.formatting import amount, listed, percent
from sourcesim.analysis.reservation.today import season_names, season_number
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.reservation.base import spot_equivalents
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, fresh_copy, name_of
from sourcesim.sim.reservation.state import Conditions, Order, State
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms


def advise_buyer(scenario: Reservation, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    terms = Terms.of(scenario, policy)
    state = _state(scenario, terms, observed)
    amounts = terms.decide(fresh_copy(policy), state)
    parts = [
        f"{amount(units)} from {name}"
        for units, name in zip(amounts, terms.names, strict=True)
        if units > terms.slack
    ]
    reasons = [
        *_situation(scenario, state),
        *_by_source(scenario, policy, terms, state, amounts),
        f"That takes the stock position from {amount(state.position)} to "
        f"{amount(state.position + sum(amounts))}, under the {name_of(policy)} policy.",
    ]
    answer = f"Order {listed(parts) or 'nothing'} now."
    return Advice(scenario, policy, state, Order(tuple(amounts[:-1]), amounts[-1]), answer, reasons)


def _state(scenario: Reservation, terms: Terms, observed: Mapping[str, Any]) -> State:
    floor = 0 if scenario.lost_sales else -math.inf
    inventory = observed_number("inventory", observed["inventory"], floor)
    period = int(observed_number("period", observed.get("period", 1), 1))
    if period > (scenario.last_period or math.inf):
        raise SourcesimError(
            f"{option('period')} must be at most horizon.periods ({scenario.last_period})"
        )
    season = scenario.stage(period).season
    if "season" in observed:
        given = season_number(scenario, observed["season"])
        if scenario.last_period and given != season:
            raise SourcesimError(
                f"period {period} is in {season_names(scenario)[season]}",
                fix=f"with a horizon, {option('period')} sets the season, "
                f"so leave out {option('season')}",
            )
        season = given
    elif scenario.season_count > 1 and not scenario.last_period:
        raise SourcesimError(
            f"demand has seasons, so advice needs {option('season')} "
            f"(0 to {scenario.season_count - 1})"
        )
    due = [
        observed_number("pipeline", units, 0) for units in np.ravel(observed.get("pipeline", []))
    ]
    if len(due) > (slots := max(terms.leads)):
        limit = f"takes at most {counted(slots, 'amount')}: the longest lead time"
        if not slots:
            limit = "needs a source with a lead time"
        raise SourcesimError(f"{option('pipeline')} {limit}")
    down = {str(index) for index in np.ravel(observed.get("down", []))}
    fallible = {str(index) for index, contract in enumerate(scenario.contracts) if contract.outage}
    if down - fallible:
        choices = ", ".join(sorted(fallible)) or "none here"
        raise SourcesimError(
            f"{option('down')} takes the number of a contract with outages: {choices}"
        )
    available = tuple(str(index) not in down for index in range(len(scenario.contracts)))
    conditions = Conditions(period, season, observed_number("price", observed["price"]), available)
    return make_state(terms, conditions, inventory, (*due, *[0.0] * (slots - len(due))))


def _situation(scenario: Reservation, state: State) -> Iterator[str]:
    prices = scenario.spot.law
    if prices.sd:
        yield (
            f"The spot price of {amount(state.spot_price)} compares with a long-run mean of "
            f"{amount(prices.mean)}; {percent(1 - float(prices.cdf(state.spot_price)), 0)} of "
            "prices are higher."
        )
    if not prices.low <= state.spot_price <= prices.high:
        side, end = (
            ("below", prices.low) if state.spot_price < prices.low else ("above", prices.high)
        )
        yield (
            f"Take care: the scenario has no spot price {side} {amount(end)}, "
            f"so the policy was not planned for {amount(state.spot_price)}."
        )
    elif not prices.quantile(RARE_PRICE) <= state.spot_price <= prices.quantile(1 - RARE_PRICE):
        yield "Take care: in this scenario, so extreme a price comes less than once in a million."
    if state.position > (room := scenario.inventory.capacity):
        yield f"Take care: stock and orders are over inventory.capacity ({amount(room)})."
    if scenario.season_count > 1:
        mean = scenario.demand.season_laws[state.season].mean
        yield f"In {season_names(scenario)[state.season]}, mean demand is {amount(mean)}."
    if state.pipeline:
        due = [
            f"{amount(units)} {_when(wait)}" for wait, units in enumerate(state.pipeline) if units
        ]
        nothing = f"nothing (give it with {option('pipeline')})"
        yield f"In transit: {listed(due) or nothing}."


def _by_source(
    scenario: Reservation, policy: Policy, terms: Terms, state: State, amounts: Sequence[float]
) -> Iterator[str]:
    levels = policy.levels(state) if isinstance(policy, OrderUpToPolicy) else [None] * len(amounts)
    prices, least = terms.unit_prices(state), terms.least(state)
    equivalents, takes = [*spot_equivalents(scenario), state.spot_price], [*terms.takes, 0]
    for source, (name, units, level) in enumerate(zip(terms.names, amounts, levels, strict=True)):
        size, is_spot = terms.capacities[source], source == len(terms.prices)
        facts = [f"{amount(units)} at {amount(prices[source])}"]
        if size < math.inf:
            facts.append(f"of {amount(size)} {'allowed' if is_spot else 'reserved'}")
        if units and terms.leads[source]:
            facts.append(f"due {_when(terms.leads[source])}")
        if (share := scenario.sources[source].yield_law.mean) < 1:
            facts.append(f"with a mean yield of {percent(share, 0)}")
        why = ""
        if not (*state.available, True)[source]:
            why = "The supplier is down."
        elif units < takes[source] - terms.slack:
            why = "The minimum take is cut to the room in storage."
        elif least[source] and units <= least[source] + terms.slack:
            why = "That is the minimum take."
        elif size and not units and state.spot_price < equivalents[source]:
            why = "Spot is cheaper today."
        elif size and level is not None:
            why = _level_in_words(min(level, terms.storage))
        yield f"{name[0].upper()}{name[1:]}: {', '.join(facts)}. {why}".strip()


def _level_in_words(level: float) -> str:
    if level <= NEVER / 2:
        return "At this price it is cheaper to wait, even with a backlog."
    if level >= 1e200:
        return "At this price all that can be had is worth buying."
    return f"At this price the policy buys up to a position of {amount(level)}."


def _when(wait: int) -> str:
    return "this period" if wait == 0 else "next period" if wait == 1 else f"in {wait} periods"
