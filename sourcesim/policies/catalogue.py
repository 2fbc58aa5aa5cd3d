"""The built-in policies of a model, by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sourcesim._shared import model_part
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.policy import Policy


@dataclass(frozen=True)
class PolicySpec:
    """How to build a policy, why it may not suit a scenario, and whether to run it unasked."""

    build: Callable[[Any], Policy]
    unsuitable_reason: Callable[[Any], str | None] = lambda scenario: None
    by_default: Callable[[Any], bool] = lambda scenario: True


@dataclass(frozen=True)
class Catalogue:
    """`reference` names the policy that gaps are measured from."""

    specs: Mapping[str, PolicySpec]
    reference: str = "optimal"

    def suitable(self, scenario: Scenario) -> list[str]:
        """The policies that a run compares by default."""
        return [
            name
            for name, spec in self.specs.items()
            if spec.by_default(scenario) and spec.unsuitable_reason(scenario) is None
        ]


def catalogue_for(scenario: Scenario) -> Catalogue:
    catalogue: Catalogue = model_part("policies", scenario.model, "CATALOGUE")
    return catalogue
