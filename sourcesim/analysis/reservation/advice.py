"""Today's order, and the reasons for it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sourcesim.analysis.advice import Advice, observed_number
from sourcesim.analysis.reporting.formatting import amount, listed, percent
from sourcesim.analysis.reservation import today
from sourcesim.analysis.reservation.wording import commitment_in_words, length_of, units_of
from sourcesim.errors import ScenarioError, SourcesimError, option
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, fresh_copy, name_of
from sourcesim.sim.reservation.market_watch import MarketWatch
from sourcesim.sim.reservation.state import Conditions, Order, State
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms


def planned_for_advice(scenario: Reservation, observed: Mapping[str, Any]) -> Reservation:
    """The scenario to solve: in a horizon's first period, one that starts from what is seen.

    What is missing or faulty in the observations is found here, before the work.
    """
    planned = scenario
    if scenario.horizon and _period(scenario, observed) == 1:
        start = {key: value for key, value in observed.items() if key in today.START_KEYS}
        # Advice is also given in states that no horizon can start in, such as an overfull store.
        with contextlib.suppress(ScenarioError):
            planned = scenario.updated(today.start_changes(scenario, start))
    _state(planned, Terms(planned, [0.0] * len(planned.contracts)), observed)
    return planned


def advise_buyer(scenario: Reservation, policy: Policy, observed: Mapping[str, Any]) -> Advice:
    terms = Terms.of(scenario, policy)
    state = _state(scenario, terms, observed)
    amounts = terms.decide(fresh_copy(policy), state)
    units = units_of(scenario)
    reasons = [*_situation(scenario, state), *_by_source(scenario, policy, terms, state, amounts)]
    if scenario.inventory.storable:
        before, after = (units.quantity(state.position + x, bare=True) for x in (0, sum(amounts)))
        reasons.append(
            f"That takes the stock position from {before} to {after}, "
            f"under the {name_of(policy)} policy."
        )
    if scenario.settles and any(policy.commitment):
        reasons.append(
            f"This is with {commitment_in_words(scenario, policy.commitment)} reserved, for "
            f"{length_of(scenario, scenario.last_period or 1)}."
        )
    answer = f"Order {_order_in_words(terms, amounts)} now."
    return Advice(scenario, policy, state, Order(tuple(amounts[:-1]), amounts[-1]), answer, reasons)


def first_order(scenario: Reservation, policy: Policy) -> str | None:
    """The order in the first period of a term, as a sentence, if all that it needs is known."""
    if not scenario.settles:
        return None
    terms = Terms.of(scenario, policy)
    try:
        amounts = terms.decide(fresh_copy(policy), _state(scenario, terms, {}))
    except SourcesimError:
        return None
    return f"Order {_order_in_words(terms, amounts)} now."


def reorder_point(scenario: Reservation, policy: Policy) -> float | None:
    """The highest position at which the policy orders in period 1, where the price is constant."""
    terms = Terms.of(scenario, policy)

    def orders_at(position: float) -> bool:
        state = _state(scenario, terms, {"inventory": position, "pipeline": [], **season})
        return bool(sum(terms.decide(fresh_copy(policy), state)) > terms.slack)

    season = {"season": scenario.stage(1).season} if scenario.demand.seasons else {}
    low = 0.0
    high = min(20 * (scenario.closing_cover + scenario.demand.law.sd), scenario.inventory.capacity)
    try:
        if not orders_at(low) or orders_at(high):
            return None
        is_whole = counts_whole_units(scenario)
        low, high = (low, float(math.floor(high))) if is_whole else (low, high)
        while high - low > (1 if is_whole else 1e-5 * scenario.closing_cover):
            middle = (low + high) // 2 if is_whole else (low + high) / 2
            low, high = (middle, high) if orders_at(middle) else (low, middle)
    except SourcesimError:
        return None
    return low


def _order_in_words(terms: Terms, amounts: Sequence[float]) -> str:
    units = units_of(terms.scenario)
    is_only_source = not terms.scenario.contracts and terms.scenario.spot.law.sd == 0
    parts = [
        units.quantity(size) if is_only_source else f"{units.quantity(size, bare=True)} from {name}"
        for size, name in zip(amounts, terms.names, strict=True)
        if size > 1e3 * terms.slack
    ]
    return listed(parts) or "nothing"


def _period(scenario: Reservation, observed: Mapping[str, Any]) -> int:
    period = int(observed_number("period", observed.get("period", 1), 1))
    if period > (scenario.last_period or math.inf):
        raise SourcesimError(
            f"{option('period')} must be at most horizon.periods ({scenario.last_period})"
        )
    if period > 1 and (scenario.spot.fitted or scenario.demand.is_smoothed):
        raise SourcesimError(
            f"{option('period')} would skip what a drifting history needs to see",
            fix="add the periods since then to the history, and shorten the term",
        )
    return period


def _state(scenario: Reservation, terms: Terms, observed: Mapping[str, Any]) -> State:
    """What is not observed comes from the scenario's own start, where it states one."""
    observed = today.with_latest_price(scenario, observed)
    period = _period(scenario, observed)
    given = {**_stated(scenario, period), **observed}
    needed = ("inventory", "price") if scenario.inventory.storable else ("price", "demand")
    for key in needed:
        if key not in given:
            raise SourcesimError(f"advice needs {option(key)}")
    if scenario.inventory.storable and "demand" in given:
        raise SourcesimError(f"{option('demand')} applies only with inventory.storable = false")
    inventory = observed_number("inventory", given.get("inventory", 0), today.least_stock(scenario))
    due = [*today.units_due(scenario, given.get("pipeline", [])), *[0.0] * scenario.longest_lead]
    conditions = Conditions(
        period,
        _season(scenario, period, given),
        observed_number("price", given["price"]),
        today.suppliers_up(scenario, given.get("down", [])),
        observed_number("demand", np.ravel(given.get("demand", 0)).tolist()[0], 0),
    )
    if watch := MarketWatch.of(scenario, from_today=True):
        conditions = watch.see(conditions)
    bought = _bought(scenario, period, given)
    return make_state(terms, conditions, inventory, due[: scenario.longest_lead], State, bought)


def _stated(scenario: Reservation, period: int) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    if scenario.spot.law.sd == 0:
        stated["price"] = scenario.spot.law.mean * scenario.stage(period).price_factor
    if not scenario.horizon or period > 1:
        return stated
    if scenario.spot.first_price is not None:
        stated["price"] = scenario.spot.first_price
    if "initial" in scenario.inventory.model_fields_set:
        stated["inventory"] = scenario.inventory.initial
    offers = enumerate(scenario.contracts)
    stated["down"] = [index for index, offer in offers if offer.outage and offer.outage.down]
    return {**stated, "pipeline": scenario.opening_pipeline}


def _season(scenario: Reservation, period: int, given: Mapping[str, Any]) -> int:
    season = scenario.stage(period).season
    if "season" in given:
        named = today.season_number(scenario, given["season"])
        if scenario.last_period and named != season:
            raise SourcesimError(
                f"period {period} is in {today.season_names(scenario)[season]}",
                fix=f"with a horizon, {option('period')} sets the season, "
                f"so leave out {option('season')}",
            )
        return named
    if scenario.season_count > 1 and not scenario.last_period:
        raise SourcesimError(
            f"demand has seasons, so advice needs {option('season')} "
            f"(0 to {scenario.season_count - 1})"
        )
    return season


def _bought(scenario: Reservation, period: int, given: Mapping[str, Any]) -> list[float]:
    count = len(scenario.contracts)
    if "bought" not in given:
        if scenario.has_totals and period > 1:
            raise SourcesimError(f"a contract has totals, so advice needs {option('bought')}")
        return [0.0] * count
    totals = [observed_number("bought", total, 0) for total in np.ravel(given["bought"]).tolist()]
    if len(totals) != count:
        raise SourcesimError(f"{option('bought')} takes one amount for each contract ({count})")
    return totals


def _situation(scenario: Reservation, state: State) -> Iterator[str]:
    units = units_of(scenario)
    if not scenario.spot.drifts:
        yield from _price_in_context(scenario, state.spot_price)
    if state.position > (room := scenario.inventory.capacity):
        yield f"Take care: stock and orders are over inventory.capacity ({amount(room)})."
    if scenario.inventory.storable and scenario.demand.drifts:
        expected = units.quantity(float(state.forecast.mean(1)), bare=True)
        yield f"The forecast of this period's demand is {expected}."
    elif scenario.inventory.storable and scenario.season_count > 1:
        mean = units.quantity(scenario.demand.season_laws[state.season].mean, bare=True)
        yield f"In {today.season_names(scenario)[state.season]}, mean demand is {mean}."
    if state.pipeline:
        due = [
            f"{units.quantity(size, bare=True)} {_when(wait)}"
            for wait, size in enumerate(state.pipeline)
            if size
        ]
        nothing = f"nothing (give it with {option('pipeline')})"
        yield f"In transit: {listed(due) or nothing}."


def _price_in_context(scenario: Reservation, price: float) -> Iterator[str]:
    prices = scenario.spot.law
    units = units_of(scenario)
    if prices.sd:
        yield (
            f"The spot price of {units.price(price)} compares with a long-run mean of "
            f"{units.price(prices.mean)}; {percent(1 - float(prices.cdf(price)), 0)} of "
            "prices are higher."
        )
    if not prices.low <= price <= prices.high:
        side, end = ("below", prices.low) if price < prices.low else ("above", prices.high)
        yield (
            f"Take care: the scenario has no spot price {side} {amount(end)}, "
            f"so the policy was not planned for {amount(price)}."
        )
    elif not prices.quantile(RARE_PRICE) <= price <= prices.quantile(1 - RARE_PRICE):
        yield "Take care: in this scenario, so extreme a price comes less than once in a million."


def _by_source(
    scenario: Reservation, policy: Policy, terms: Terms, state: State, amounts: Sequence[float]
) -> Iterator[str]:
    levels = policy.levels(state) if isinstance(policy, OrderUpToPolicy) else [None] * len(amounts)
    words = units_of(scenario)
    prices = terms.unit_prices(state)
    sizes = [*terms.capacities_in(state.season), terms.capacities[-1]]
    for index, (name, source) in enumerate(zip(terms.names, scenario.sources, strict=True)):
        units = amounts[index]
        is_spot = source is scenario.spot
        if not is_spot and not sizes[index]:
            yield f"{name[0].upper()}{name[1:]}: nothing is reserved."
            continue
        facts = [f"{words.quantity(units, bare=True)} at {words.price(prices[index])}"]
        if sizes[index] < math.inf:
            facts.append(f"of {amount(sizes[index])} {'allowed' if is_spot else 'reserved'}")
        if units and terms.leads[index]:
            facts.append(f"due {_when(terms.leads[index])}")
        if (share := source.yield_law.mean) < 1:
            facts.append(f"with a mean yield of {percent(share, 0)}")
        if units and source.order_multiple:
            facts.append(f"in lots of {words.quantity(source.order_multiple, bare=True)}")
        elif units and source.minimum_order:
            facts.append(f"with a minimum order of {amount(source.minimum_order)}")
        why = _reason(terms, state, index, units, levels[index]) if sizes[index] else ""
        yield f"{name[0].upper()}{name[1:]}: {', '.join(facts)}. {why}".strip()


def _reason(terms: Terms, state: State, index: int, units: float, level: float | None) -> str:
    scenario = terms.scenario
    source = scenario.sources[index]
    least = terms.least(state)[index]
    take = (*terms.in_season(state.season).takes, 0)[index]
    delivered = terms.unit_prices(state)[index] / source.yield_law.mean
    if not (*state.available, True)[index]:
        return "The supplier is down."
    if units < take - 1e3 * terms.slack:
        return "The minimum take is cut to the room in storage, or to what the total allows."
    if least and units <= least + terms.slack:
        return "That is the minimum take."
    if not units and state.spot_price / scenario.spot.yield_law.mean < delivered:
        return "Spot is cheaper today."
    return "" if level is None else _level_in_words(min(level, terms.storage))


def _level_in_words(level: float) -> str:
    if level <= NEVER / 2:
        return "At this price it is cheaper to wait, even with a backlog."
    if level >= 1e200:
        return "At this price all that can be had is worth buying."
    return f"At this price the policy buys up to a position of {amount(level)}."


def _when(wait: int) -> str:
    return "this period" if wait == 0 else "next period" if wait == 1 else f"in {wait} periods"
