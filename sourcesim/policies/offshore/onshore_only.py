"""`onshore-only`: nothing today, and everything at the top-up."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.offshore.rule import TopUpRule
from sourcesim.scenarios.offshore.scenario import Offshore


def onshore_only(scenario: Offshore) -> TopUpRule:
    chance = scenario.service_level(scenario.costs.onshore)
    return TopUpRule("onshore-only", scenario, (0.0,), chance)


SPEC = PolicySpec(onshore_only)
