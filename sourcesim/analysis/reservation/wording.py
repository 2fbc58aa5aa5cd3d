"""Phrases about a reservation scenario, in the buyer's own units."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sourcesim._shared import counted
from sourcesim.analysis.reporting.formatting import Units, listed, percent
from sourcesim.analysis.reservation.today import season_names
from sourcesim.scenarios.reservation.scenario import Reservation


def units_of(scenario: Reservation) -> Units:
    return Units(scenario.unit, scenario.currency)


def each_period(scenario: Reservation) -> str:
    return "an hour" if scenario.period == "hour" else f"a {scenario.period or 'period'}"


def length_of(scenario: Reservation, periods: int) -> str:
    return counted(periods, scenario.period or "period")


def basis_of(scenario: Reservation) -> str:
    """What the expected objective is, such as "cost a week"."""
    if not scenario.horizon:
        return f"cost {each_period(scenario)}"
    total = "discounted cost" if scenario.discount < 1 else "cost"
    last = scenario.last_period
    return f"{total} of {length_of(scenario, last)}" if last else f"total {total}"


def basis_in_currency(scenario: Reservation) -> str:
    return basis_of(scenario) + units_of(scenario).in_currency


def run_name_of(scenario: Reservation, periods: int) -> str:
    return "year" if scenario.period and periods == scenario.year else "run"


def capacity_in_words(scenario: Reservation, contract: int, size: float) -> str:
    """Such as "40 t a week", with the swing band if the offer is written as one."""
    if size == math.inf:
        return "unlimited capacity"
    units = units_of(scenario)
    offer = scenario.contracts[contract]
    rate = each_period(scenario)
    if size and scenario.capacity_shape(contract) is not None:
        rate += " on average"
    words = f"{units.quantity(size)} {rate}"
    if size and offer.swing:
        volume = units.quantity(size / (1 + offer.swing))
        words += f" (a volume of {volume} ±{percent(offer.swing, 0)})"
    return words


def commitment_in_words(scenario: Reservation, commitment: Sequence[float]) -> str:
    parts = [capacity_in_words(scenario, index, size) for index, size in enumerate(commitment)]
    if len(parts) == 1:
        return parts[0]
    named = zip(parts, commitment, scenario.source_names, strict=False)
    return listed([f"{part if size else 'nothing'} from {name}" for part, size, name in named])


def start_in_words(scenario: Reservation) -> str:
    """What the figures start from, as a sentence."""
    if not scenario.horizon:
        return "These are long-run averages, whatever today's price and stock are."
    units = units_of(scenario)
    spot = scenario.spot
    parts = []
    if spot.first_price is not None:
        parts.append(f"a spot price of {units.price(spot.first_price)}")
    elif spot.fitted:
        parts.append(f"the history's last price of {units.price(spot.fitted.last)}")
    elif spot.law.sd:
        parts.append("an unknown spot price")
    if scenario.inventory.storable:
        stock = scenario.inventory.initial
        held = f"{units.quantity(stock)} in stock" if stock else "no stock"
        parts.append(f"a backlog of {units.quantity(-stock)}" if stock < 0 else held)
    if scenario.longest_lead:
        due = sum(scenario.opening_pipeline)
        parts.append(f"{units.quantity(due) if due else 'nothing'} in transit")
    offers = zip(scenario.contracts, scenario.source_names, strict=False)
    parts += [f"{name} down" for offer, name in offers if offer.outage and offer.outage.down]
    when = ""
    if scenario.season_count > 1 and not scenario.demand.forecast:
        when = f" in {season_names(scenario)[scenario.stage(1).season]}"
    return f"It starts{when} from {listed(parts)}." if parts else f"It starts{when or ' today'}."
