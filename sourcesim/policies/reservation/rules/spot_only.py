"""`spot-only`: base-stock with nothing reserved."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, follows_forecast
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.base_stock import base_stock
from sourcesim.policies.reservation.rules.forecast_levels import as_you_go, needs_a_contract
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.scenarios.reservation.scenario import Reservation


def spot_only(scenario: Reservation) -> Rule:
    if follows_forecast(scenario):
        return as_you_go(scenario, "spot-only")
    alone = base_stock(scenario.without_contracts())
    policy = OneLevel(
        "spot-only", scenario, [0] * len(scenario.contracts), alone.parameters["level"]
    )
    policy.parameters = alone.parameters
    return policy


SPEC = PolicySpec(meeting_service(spot_only), needs_a_contract)
