"""`spot-only`: nothing reserved."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.processor.planning import with_estimate
from sourcesim.policies.processor.rule import MeritOrder
from sourcesim.scenarios.processor.scenario import Processor


def spot_only(scenario: Processor) -> MeritOrder:
    return with_estimate(MeritOrder(scenario, True, "spot-only", (0.0,) * len(scenario.contracts)))


SPEC = PolicySpec(spot_only)
