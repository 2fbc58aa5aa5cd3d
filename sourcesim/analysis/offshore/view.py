"""The offshore model's answer, in a buyer's words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.offshore.advice import advise_top_up
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reporting.formatting import amount, percent
from sourcesim.analysis.reporting.page import Block
from sourcesim.analysis.two_stage.view import TwoStageView
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.policy import Policy


class OffshoreView(TwoStageView[Offshore]):
    commitment_label = "Offshore"
    observations: ClassVar[Mapping[str, bool]] = {"demand": True, "committed": False}
    options: ClassVar[Mapping[str, tuple[str, str]]] = {
        "local_option": ("The local option", "offshore-only"),
        "offshore_order": ("The offshore order", "onshore-only"),
    }

    def commitment_in_words(self, scenario: Offshore, outcome: Outcome) -> list[str]:
        (stock,) = outcome.commitment
        top_ups = outcome.runs.quantities["bought_onshore"]
        units = f"{amount(stock)} units" if stock else "nothing"
        chance = float((top_ups > 0).mean())
        later = "No simulated season has a top-up."
        if chance:
            later = (
                f"{percent(chance)} of seasons get a top-up onshore, of "
                f"{amount(float(top_ups.mean()) / chance, 3)} units on average."
            )
        return [f"Order {units} offshore, with the {outcome.name} policy.", later]

    def own_blocks(self, scenario: Offshore, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.offshore.report import offshore_blocks

        return offshore_blocks(scenario)

    def advise(self, scenario: Offshore, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_top_up(scenario, policy, observed)
