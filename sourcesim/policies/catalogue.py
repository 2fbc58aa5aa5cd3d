"""The built-in policies of a model, by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sourcesim._shared import model_part
from sourcesim.errors import LimitError
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.policy import Policy


@dataclass(frozen=True)
class PolicySpec:
    """How to build a policy, why it may not suit a scenario, and whether to run it unasked.

    `over_budget` says why it is too much work for a command's default list, and what to do.
    """

    build: Callable[[Any], Policy]
    unsuitable_reason: Callable[[Any], str | None] = lambda scenario: None
    by_default: Callable[[Any], bool] = lambda scenario: True
    over_budget: Callable[[Any], LimitError | None] = lambda scenario: None


@dataclass(frozen=True)
class Catalogue:
    """`reference` names the policy that gaps are measured from.

    `fallback` names the rule that decides where the reference is out of reach.
    """

    specs: Mapping[str, PolicySpec]
    reference: str = "optimal"
    fallback: str | None = None

    def recommended(self, scenario: Scenario, budgeted: bool = True) -> str:
        """The policy to act on, where the user has named none."""
        spec = self.specs[self.reference]
        if self.fallback and (
            spec.unsuitable_reason(scenario) or (budgeted and spec.over_budget(scenario))
        ):
            return self.fallback
        return self.reference

    def falls_back(self, scenario: Scenario) -> bool:
        """Whether the fallback stands in unasked. Elsewhere the reference keeps its full limits."""
        return bool(self.fallback and self.specs[self.fallback].by_default(scenario))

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
