"""`offshore-only`: the newsvendor's order, and no top-up."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.offshore.rule import TopUpRule, demand_quantile
from sourcesim.scenarios.offshore.scenario import Offshore


def newsvendor_order(scenario: Offshore) -> float:
    chance = scenario.service_level(scenario.costs.offshore)
    return float(demand_quantile(scenario, scenario.demand.initial, scenario.timing.sale, chance))


def offshore_only(scenario: Offshore) -> TopUpRule:
    return TopUpRule("offshore-only", scenario, (newsvendor_order(scenario),), 0.0)


SPEC = PolicySpec(offshore_only)
