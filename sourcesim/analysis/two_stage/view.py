"""The answer for one season: what to commit to, what it earns, and how bad it can get."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, cast

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.model_view import ScenarioT, View
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reporting.formatting import amount, number, percent, with_margin
from sourcesim.analysis.reporting.page import Block, Table
from sourcesim.analysis.risk import Risk


class TwoStageView(View[ScenarioT]):
    # Each option: what it is called in a sentence, and the policy that does without it.
    options: ClassVar[Mapping[str, tuple[str, str]]] = {}

    @abstractmethod
    def commitment_in_words(self, scenario: ScenarioT, outcome: Outcome) -> list[str]:
        """What to do today in a sentence, then any that qualify it."""

    @abstractmethod
    def own_blocks(self, scenario: ScenarioT, comparison: Comparison) -> list[Block]:
        """The report's tables and figures for this model alone."""

    def basis(self, scenario: ScenarioT) -> str:
        return "profit of a season"

    def run_name(self, scenario: ScenarioT, periods: int) -> str:
        return "season"

    def worth(self, values: Mapping[str, float]) -> dict[str, float]:
        return {
            option: gain(values["optimal"], values[without])
            for option, (_, without) in self.options.items()
            if {"optimal", without} <= values.keys()
        }

    def worth_in_words(self, values: Mapping[str, float]) -> list[str]:
        sentences = []
        for option, added in self.worth(values).items():
            subject, without = self.options[option]
            share = (
                f" ({percent(added / values[without])})" if added and values[without] > 0 else ""
            )
            size = amount(added) if added else "nothing"
            sentences.append(f"{subject} adds {size}{share} to {without}.")
        return sentences

    def profit_in_words(self, outcome: Outcome) -> str:
        if outcome.expected is not None:
            return f"The expected profit is {number(outcome.expected)}."
        return f"The expected profit is an estimate: {with_margin(outcome.value, outcome.margin)}."

    def headline(self, comparison: Comparison) -> list[str]:
        best = comparison.reference
        chance = float((best.runs.totals < 0).mean())
        losses = f" {percent(chance)} of seasons make a loss." if chance >= 0.0005 else ""
        return [
            *self.commitment_in_words(self._scenario(comparison), best),
            " ".join([self.profit_in_words(best), *self.worth_in_words(comparison.values)]),
            _bad_season(best.risk) + losses,
        ]

    def blocks(self, comparison: Comparison) -> list[Block]:
        return [*self.own_blocks(self._scenario(comparison), comparison), _traced(comparison)]

    def _scenario(self, comparison: Comparison) -> ScenarioT:
        return cast(ScenarioT, comparison.scenario)


def gain(with_it: float, without: float) -> float:
    """A difference of profits, which is 0 where it is within the error of quadrature."""
    return with_it - without if abs(with_it - without) > 1e-8 * abs(with_it) else 0.0


def _bad_season(risk: Risk) -> str:
    if risk.var < 0:
        size = f"loses {number(-risk.var)} or more ({number(-risk.cvar)} on average)"
    else:
        size = f"earns {number(risk.var)} or less ({number(risk.cvar)} on average)"
    return f"A bad season, 1 in 20, {size}."


def _traced(comparison: Comparison) -> Table:
    events = comparison.trace().events
    rounding = 1e-12 * events["quantity"].replace(math.inf, 0).abs().max()
    rows = [
        [
            line["event"],
            ", ".join(filter(None, [line["item"].replace("_", " "), line["of"]])),
            amount(line["quantity"]),
            amount(line["price"]),
            amount(line["cash"]) if line["cash"] else "",
            amount(line["balance"]),
        ]
        for line in events.to_dict("records")
        if abs(line["quantity"]) > rounding or line["event"] == "reveal"
    ]
    return Table(
        "One season, traced",
        ["Step", "What", "Amount", "Price", "Cash", "Balance"],
        rows,
        f"The event log of the first replication, under {comparison.reference.name}.",
        labels=2,
    )
