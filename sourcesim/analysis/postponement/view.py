"""The postponement model's answer, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.postponement.advice import advise_offer
from sourcesim.analysis.postponement.values import values_of_postponing
from sourcesim.analysis.reporting.formatting import amount, listed
from sourcesim.analysis.reporting.page import Block
from sourcesim.analysis.two_stage.view import TwoStageView
from sourcesim.policies.postponement.rule import StrategyPlan
from sourcesim.policies.postponement.strategies import KINDS
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.policy import Policy

_CIRCUMSTANCES = {"alone": "On its own", "last": "On top of the other two"}


class PostponementView(TwoStageView[Postponement]):
    commitment_label = "Capacity"
    observations: ClassVar[Mapping[str, bool]] = {"market_size": True, "committed": False}

    def commitment_in_words(self, scenario: Postponement, outcome: Outcome) -> list[str]:
        (capacity,) = outcome.commitment
        plan = outcome.policy
        build = f"Build a capacity of {amount(capacity)}" if capacity else "Build nothing"
        if not isinstance(plan, StrategyPlan):
            return [f"{build}, with the {outcome.name} policy."]
        kinds = listed([kind for kind in KINDS if kind in plan.recourse.strategy.postponed])
        return [
            f"{build}, postponing {kinds or 'nothing'} (policy {outcome.name}).",
            "Investing pays while capacity, production and holding cost less than "
            f"{amount(plan.threshold)} a unit; they cost {amount(scenario.costs.total)}.",
        ]

    def worth(self, values: Mapping[str, float]) -> dict[str, float]:
        return {
            f"{kind}_{when}": added
            for kind, value in values_of_postponing(values).items()
            for when, added in value._asdict().items()
            if not math.isnan(added)
        }

    def worth_in_words(self, values: Mapping[str, float]) -> list[str]:
        worth = self.worth(values)
        sentences = []
        for when, opening in _CIRCUMSTANCES.items():
            known = [kind for kind in KINDS if f"{kind}_{when}" in worth]
            if parts := [f"{kind} adds {amount(worth[f'{kind}_{when}'])}" for kind in known]:
                sentences.append(f"{opening}, postponing {listed(parts)}.")
        return sentences

    def own_blocks(self, scenario: Postponement, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.postponement.report import postponement_blocks

        return postponement_blocks(scenario, comparison)

    def advise(self, scenario: Postponement, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_offer(scenario, policy, observed)
