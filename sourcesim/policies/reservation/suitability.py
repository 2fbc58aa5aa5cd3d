"""Naming the supply terms of a scenario, so that no policy ignores one in silence."""

from __future__ import annotations

import math

from sourcesim.scenarios.reservation.scenario import Reservation


def supply_terms(scenario: Reservation) -> list[str]:
    """What the scenario has beyond one plain contract and an unlimited, prompt spot market."""
    contracts = scenario.contracts
    present = {
        "several contracts": len(contracts) > 1,
        "a minimum take": any(contract.minimum_take for contract in contracts),
        "outages": any(contract.outage for contract in contracts),
        "lead times": any(source.lead_periods for source in scenario.sources),
        "a spot limit": scenario.spot.capacity < math.inf,
        "a storage limit": scenario.inventory.capacity < math.inf,
        "lost sales": scenario.lost_sales,
        "an order cost": scenario.costs.order > 0,
    }
    return [*(term for term, applies in present.items() if applies), *scenario.timed_terms]


def not_allowing_for(terms: list[str] | tuple[str, ...]) -> str | None:
    return f"it does not allow for {', '.join(terms)}" if terms else None
