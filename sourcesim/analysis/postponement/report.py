"""The postponement model's part of the report."""

from __future__ import annotations

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.postponement.plots import postponement_by_substitution
from sourcesim.analysis.postponement.values import values_of_postponing
from sourcesim.analysis.reporting.formatting import amount, amounts, number
from sourcesim.analysis.reporting.page import Block, Picture, Table
from sourcesim.policies.postponement.rule import StrategyPlan
from sourcesim.scenarios.postponement.scenario import Postponement


def postponement_blocks(scenario: Postponement, comparison: Comparison) -> list[Block]:
    picture = Picture(
        "Capacity and profit against substitution",
        postponement_by_substitution(scenario),
        f"Here substitution is {scenario.substitution:g}. Dashed strategies deliver late.",
    )
    tables = [_value_table(comparison), _threshold_table(scenario, comparison)]
    return [picture, *(table for table in tables if table.rows)]


def _value_table(comparison: Comparison) -> Table:
    values = values_of_postponing(comparison.values).items() if comparison.worth else ()
    return Table(
        "What each kind of postponement adds",
        ["Postponing", "On its own", "On top of the others", "On average"],
        [[kind, *map(amount, value)] for kind, value in values],
        "Expected profit. The average is over every order of adopting the three, so the averages "
        "sum to the difference between all and none.",
    )


def _threshold_table(scenario: Postponement, comparison: Comparison) -> Table:
    rows = [
        [name, amounts(plan.capacities), number(outcome.value), amount(plan.threshold)]
        for name, outcome in comparison.outcomes.items()
        if isinstance(plan := outcome.policy, StrategyPlan)
    ]
    return Table(
        "When investing pays",
        ["Policy", "Capacity", "Profit", "Threshold"],
        rows,
        "A strategy invests while capacity, production and holding together cost less than its "
        f"threshold. Here they cost {amount(scenario.costs.total)} a unit. A capacity in two parts "
        "is what is made of each product in advance.",
    )
