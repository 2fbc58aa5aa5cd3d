"""`base-stock`: one level for all sources."""

from __future__ import annotations

from functools import partial

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, follows_forecast, supply_terms
from sourcesim.policies.reservation.newsvendor import critical_level, option_capacity
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.forecast_levels import forecast_base_stock
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.tuning import safe_level, tune_rule
from sourcesim.scenarios.reservation.scenario import Reservation


def base_stock(scenario: Reservation) -> Rule:
    """In closed form where the papers' formulas hold, and tuned on the real terms elsewhere."""
    if follows_forecast(scenario):
        return forecast_base_stock(scenario)
    leads = sorted({source.lead_periods for source in scenario.sources})
    if len(leads) == 1 and supply_terms(scenario) in ([], ["lead times"]):
        capacities = [option_capacity(scenario) for _ in scenario.contracts]
        return OneLevel("base-stock", scenario, capacities, critical_level(scenario, leads[0]))
    guesses = [{"level": safe_level(scenario, lead)} for lead in leads]
    return tune_rule(scenario, partial(OneLevel, "base-stock", scenario), guesses)


SPEC = PolicySpec(meeting_service(base_stock))
