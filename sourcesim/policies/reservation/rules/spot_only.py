"""`spot-only`: base-stock with nothing reserved."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.base_stock import base_stock
from sourcesim.policies.reservation.solvers.capacity_search import infeasibility
from sourcesim.scenarios.reservation.scenario import Reservation


def spot_only(scenario: Reservation) -> Rule:
    alone = base_stock(scenario.updated({"contracts": None}) if scenario.contracts else scenario)
    policy = OneLevel(
        "spot-only", scenario, [0] * len(scenario.contracts), alone.parameters["level"]
    )
    policy.parameters = alone.parameters
    return policy


def _unsuitable_reason(scenario: Reservation) -> str | None:
    if scenario.spot.capacity == 0:
        return "spot.capacity is 0"
    return infeasibility(scenario, [0] * len(scenario.contracts))


SPEC = PolicySpec(spot_only, _unsuitable_reason)
