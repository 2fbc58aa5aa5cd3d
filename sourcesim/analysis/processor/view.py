"""The processor model's answer, in a buyer's words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.processor.advice import advise_purchase
from sourcesim.analysis.reporting.formatting import amount, listed, number
from sourcesim.analysis.reporting.page import Block
from sourcesim.analysis.two_stage.view import TwoStageView
from sourcesim.policies.processor.rule import MeritOrder
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.policy import Policy


class ProcessorView(TwoStageView[Processor]):
    commitment_label = "Reserve"
    observations: ClassVar[Mapping[str, bool]] = {
        "demand": True,
        "price": False,
        "committed": False,
    }
    options: ClassVar[Mapping[str, tuple[str, str]]] = {
        "contracts": ("Reserving", "spot-only"),
        "spot_market": ("The spot market", "contract-only"),
    }

    def commitment_in_words(self, scenario: Processor, outcome: Outcome) -> list[str]:
        parts = [
            f"{f'{amount(size)} units' if size < math.inf else 'without limit'} from {name}"
            for size, name in zip(outcome.commitment, scenario.contract_names, strict=True)
            if size
        ]
        words = [f"Reserve {listed(parts) or 'nothing'}, with the {outcome.name} policy."]
        policy = outcome.policy
        if isinstance(policy, MeritOrder) and "commitment_stderr" in policy.parameters:
            error = amount(max(policy.parameters["commitment_stderr"]), 2)
            words.append(f"Those amounts are estimates, with standard errors of up to {error}.")
        return words

    def profit_in_words(self, outcome: Outcome) -> str:
        found = outcome.policy.parameters if isinstance(outcome.policy, MeritOrder) else {}
        if "estimated_profit" not in found:
            return super().profit_in_words(outcome)
        # The solver's evenly spread worlds estimate it far better than the simulation does.
        return (
            f"The expected profit is an estimate: {number(found['estimated_profit'])}, with a "
            f"standard error of {amount(found['profit_stderr'], 2)}."
        )

    def own_blocks(self, scenario: Processor, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.processor.report import processor_blocks

        return processor_blocks(scenario, comparison)

    def advise(self, scenario: Processor, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_purchase(scenario, policy, observed)
