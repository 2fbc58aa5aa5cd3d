"""Today's state, as a planner gives it, and the start of a horizon that it sets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sourcesim._shared import suggestion
from sourcesim.analysis.reservation.today import START_KEYS, season_number, start_changes
from sourcesim.errors import SourcesimError, option
from sourcesim.scenarios.network.graph import nearest_site
from sourcesim.scenarios.network.scenario import Network

_SCENARIO_KEYS = {
    "inventory": "sites.NAME.inventory.initial",
    "price": "sites.NAME.spot.initial",
    "pipeline": "links.FROM.TO.pipeline and sites.NAME.inventory.pipeline",
    "down": "sites.NAME.contracts.0.outage.down",
}


def opening_changes(scenario: Network, start: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario keys that make a horizon open in this state.

    Each entry but `season` maps site names to values. A bare value is for the one site that it
    can apply to.
    """
    for key in sorted(start.keys() - set(START_KEYS)):
        raise SourcesimError(f"start: '{key}' is unknown", fix=suggestion(key, START_KEYS))
    changes: dict[str, Any] = {}
    for key in (key for key in _SCENARIO_KEYS if key in start):
        for index, value in _by_position(scenario, key, start[key]).items():
            own = start_changes(scenario.problems[index], {key: value})
            # The calendar is the whole network's, and is set below.
            own.pop("demand.initial_season", None)
            changes |= {f"sites.{index}.{name}": item for name, item in own.items()}
    if "season" in start:
        seasonal = [
            store
            for store, demand in zip(scenario.graph.stores, scenario.demands, strict=True)
            if len(demand.season_laws) > 1 and not demand.forecast
        ]
        calendar = scenario.problems[(seasonal or scenario.graph.stores)[0]]
        season = season_number(calendar, start["season"])
        changes |= {f"sites.{store}.demand.initial_season": season for store in seasonal}
    if start.keys() & {"inventory", "pipeline"}:
        changes["opening"] = None
    return changes


def opens_empty(scenario: Network) -> bool:
    """Whether a horizon opens with nothing at any site or on any link."""
    return bool(scenario.links) and not scenario.warms_up and not scenario.opening_keys


def start_sentences(scenario: Network) -> list[str]:
    """An empty start weighs on every figure, so the answer itself says so."""
    if not opens_empty(scenario):
        return []
    return ["Take care: these figures are for a chain that starts empty, and must first fill up."]


def _by_position(scenario: Network, key: str, given: Any) -> dict[int, Any]:
    graph = scenario.graph
    candidates = list(range(len(scenario.sites))) if key == "inventory" else graph.buyers
    names = [scenario.sites[index].name for index in candidates]
    if isinstance(given, Mapping):
        for name in given.keys() - set(names):
            kind = "site" if key == "inventory" else "buying site"
            raise SourcesimError(
                f"{option(key)} names {name!r}, which is no {kind}", fix=nearest_site(name, names)
            )
        return {graph.index[name]: value for name, value in given.items()}
    if key in ("price", "down"):
        candidates = [
            index for index in candidates if scenario.sites[index].has_market
        ] or candidates
    if len(candidates) > 1 or (key == "pipeline" and scenario.links):
        raise SourcesimError(
            f"{option(key)} does not say which site it is for",
            fix=f"set {_SCENARIO_KEYS[key]} instead",
        )
    return {candidates[0]: given}
