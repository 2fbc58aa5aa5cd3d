"""Today's state, as a buyer gives it, and the start of a horizon that it sets."""

from __future__ import annotations

import calendar
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sourcesim._shared import counted, suggestion
from sourcesim.analysis.advice import observed_number
from sourcesim.errors import SourcesimError, option
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.history.latest import is_latest, latest_of
from sourcesim.scenarios.reservation.scenario import Reservation

START_KEYS = ("inventory", "price", "season", "pipeline", "down")


def start_changes(scenario: Reservation, start: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario keys that make a horizon open in this state."""
    for key in sorted(start.keys() - set(START_KEYS)):
        raise SourcesimError(f"start: '{key}' is unknown", fix=suggestion(key, START_KEYS))
    start = with_latest_price(scenario, start)
    changes: dict[str, Any] = {}
    if "inventory" in start:
        changes["inventory.initial"] = observed_number("inventory", start["inventory"])
    if "price" in start:
        changes["spot.initial"] = observed_number("price", start["price"])
    if "season" in start:
        changes["demand.initial_season"] = season_number(scenario, start["season"])
    if "pipeline" in start:
        changes["inventory.pipeline"] = units_due(scenario, start["pipeline"])
    if "down" in start:
        available = suppliers_up(scenario, start["down"])
        for index, contract in enumerate(scenario.contracts):
            if contract.outage:
                changes[f"contracts.{index}.outage.down"] = not available[index]
    return changes


def with_latest_price(scenario: Reservation, state: Mapping[str, Any]) -> dict[str, Any]:
    """The state with a price of "latest" looked up. It brings its season, unless one is given."""
    if not is_latest(state.get("price")):
        return dict(state)
    history = histories_of(scenario).get("spot")
    latest = latest_of(history, scenario.period, scenario.season_count, scenario.origin)
    season = {} if latest.next_season is None else {"season": latest.next_season}
    return {**season, **state, "price": latest.price}


def units_due(scenario: Reservation, pipeline: Any) -> list[float]:
    """What is in transit, by the period in which it is due."""
    due = [observed_number("pipeline", units, 0) for units in np.ravel(pipeline).tolist()]
    slots = max(source.lead_periods for source in scenario.sources)
    if len(due) > slots:
        limit = f"takes at most {counted(slots, 'amount')}: the longest lead time"
        if not slots:
            limit = "needs a source with a lead time"
        raise SourcesimError(f"{option('pipeline')} {limit}")
    return due


def suppliers_up(scenario: Reservation, down: Any) -> tuple[bool, ...]:
    """For each contract, whether its supplier is up, from the numbers of those that are down."""
    named = {str(index) for index in np.ravel(down)}
    fallible = {str(index) for index, contract in enumerate(scenario.contracts) if contract.outage}
    if named - fallible:
        choices = ", ".join(sorted(fallible)) or "none here"
        raise SourcesimError(
            f"{option('down')} takes the number of a contract with outages: {choices}"
        )
    return tuple(str(index) not in named for index in range(len(scenario.contracts)))


def least_stock(scenario: Reservation) -> float:
    """The lowest net stock that has a meaning."""
    return 0 if scenario.lost_sales else -math.inf


def season_names(scenario: Reservation) -> list[str]:
    """Twelve monthly seasons run from January."""
    if scenario.period == "month" and scenario.season_count == 12:
        return list(calendar.month_name[1:])
    return [f"season {index}" for index in range(scenario.season_count)]


def season_number(scenario: Reservation, season: Any) -> int:
    """A position in `demand.seasons`, from its number or its month's name."""
    text = str(season).strip().lower()
    count = scenario.season_count
    if text.isdecimal() and int(text) < count:
        return int(text)
    names = season_names(scenario)
    matches = [index for index, name in enumerate(names) if name.lower().startswith(text)]
    if len(text) >= 3 and len(matches) == 1:
        return matches[0]
    if count == 1:
        raise SourcesimError(
            f"{option('season')} does not apply: this scenario's demand has no seasons"
        )
    months = ", or a month's name" if names[0] != "season 0" else ""
    raise SourcesimError(
        f"{option('season')} must be from 0 to {count - 1}{months}, not '{season}'"
    )
