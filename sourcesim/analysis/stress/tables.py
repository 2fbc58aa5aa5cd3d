"""A study's tables, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.formatting import amounts, number
from sourcesim.analysis.reporting.page import Table
from sourcesim.analysis.stress import frames
from sourcesim.analysis.stress.design import ACTUAL
from sourcesim.analysis.stress.labels import described, format_value
from sourcesim.analysis.stress.summary import points
from sourcesim.analysis.stress.worst_case import file_names

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest

# Up to this many instances are listed one by one, with no quartiles.
FEW = 2
_HEADS = ["Min", "Q1", "Median", "Q3", "Max", "Mean"]
_POLICIES_ACROSS = 4
MOST_NAMED_LEVELS = 40


def noun(measure: str) -> str:
    return measure.removesuffix("_percent").capitalize()


def leading(result: StressTest, most_rows: int = 20) -> list[Table]:
    """The tables that answer the study's question."""
    if result.worst_cases:
        return [_worst_cases(result), _overall(result, result.measure)]
    answers = [_answers(result, most_rows)] if result.design.cases or not result.contenders else []
    if not result.contenders:
        return answers
    measures = [name for name in result.measures if result.table[name].notna().any()]
    if len(result.scored) <= most_rows:
        names = result.contenders
        groups = [
            names[at : at + _POLICIES_ACROSS] for at in range(0, len(names), _POLICIES_ACROSS)
        ]
        answers += [_each_instance(result, name, group) for name in measures for group in groups]
    if len(result.scored) > FEW or result.failed:
        answers += [_overall(result, name) for name in measures]
    return answers


def _overall(result: StressTest, measure: str) -> Table:
    found = result.quartiles(of=measure)
    rows = [
        [str(name), *_statistics(row), f"{row['count']:,.0f}", f"{row['failed']:,.0f}"]
        for name, row in found.iterrows()
    ]
    caption = _meaning(result, measure)
    if result.design.study.search:
        caption += " These are the instances tried, which lean towards the bad ones."
    return Table(f"{noun(measure)}, %", ["Policy", *_HEADS, "Count", "Failed"], rows, caption)


def _meaning(result: StressTest, measure: str) -> str:
    basis = "the optimum" if measure == "gap_percent" else "the same policy"
    if result.design.worlds:
        basis += ", built for what actually happens"
    return f"How much worse than {basis}, in percent of its {result.scenario.objective}."


def _statistics(row: pd.Series) -> list[str]:
    return [points(row[name]) for name in frames.STATISTICS]


def grouping_factors(result: StressTest) -> list[str]:
    """The factors whose levels hold enough instances for quartiles to mean something."""
    most = min(len(result.scored) // 2, MOST_NAMED_LEVELS)
    return [key for key in result.factors if frames.levels(result.table[key]).nunique() <= most]


def mapped_factors(result: StressTest) -> list[str]:
    """The one or two factors of a line plot or heat map; none if the study has no such shape."""
    counts = (frames.levels(result.table[key]).nunique() for key in result.factors)
    fits = len(result.factors) <= 2 and all(count <= MOST_NAMED_LEVELS for count in counts)
    return result.factors if fits else []


def by_level(result: StressTest) -> dict[str, Table]:
    """A table for each policy."""
    rows: dict[str, list[list[str]]] = {name: [] for name in result.contenders}
    for key in grouping_factors(result):
        found = result.quartiles(key)
        for name, own in rows.items():
            for place, (level, row) in enumerate(found.xs(name).iterrows()):
                own.append(["" if place else key, str(level), *_statistics(row)])
    heads = ["Key", "Level", *_HEADS]
    return {
        name: Table(f"{noun(result.measure)} of {name} by level, %", heads, own, labels=2)
        for name, own in rows.items()
        if own
    }


def two_way(result: StressTest, policy: str, most: int = frames.MOST_LEVELS) -> pd.DataFrame:
    """The mean at each pair of levels, in a study of two factors."""
    own = result.table[result.table["policy"] == policy]
    groups = [frames.levels(own[key], most) for key in result.factors]
    return own[result.measure].groupby(groups, observed=False).mean().unstack()


def worst_instances(result: StressTest, count: int) -> Table:
    rows = [
        [row["policy"], _named(result, row), *_outcome(row), points(row[result.measure])]
        for row in result.worst(count).to_dict("records")
    ]
    heads = ["Policy", "Instance", *_outcome_heads(result), f"{noun(result.measure)} %"]
    return Table("The worst instances", heads, rows, labels=2)


def _each_instance(result: StressTest, measure: str, policies: list[str]) -> Table:
    grid = result.table.pivot(index="instance", columns="policy", values=measure)
    rows = [
        [_named(result, {"instance": instance}), *map(points, row)]
        for instance, row in grid[policies].iterrows()
    ]
    title = f"{noun(measure)} in each instance, %"
    return Table(title, ["Instance", *policies], rows, _meaning(result, measure))


def _answers(result: StressTest, most_rows: int) -> Table:
    policy = result.scorer.builders[0].name
    own = result.table[result.table["policy"] == policy]
    rows = [[_named(result, row), *_outcome(row)] for row in own.head(most_rows).to_dict("records")]
    caption = f"Expected: {view_for(result.scenario).basis(result.scenario)}."
    if len(own) > most_rows:
        caption += f" The first {most_rows} of {len(own):,}; results.csv has them all."
    return Table(f"With {policy}", ["Instance", *_outcome_heads(result)], rows, caption)


def _worst_cases(result: StressTest) -> Table:
    cases = result.worst_cases
    rows = [
        [name, described(case.values), points(case.gap_percent)] for name, case in cases.items()
    ]
    caption = (
        "A worse case may exist: a search proves no bound. The output folder has each as a "
        f"scenario for `sourcesim run`, such as {next(iter(file_names(cases).values()))}."
    )
    return Table("Worst cases", ["Policy", "Instance", "Gap %"], rows, caption, labels=2)


def _outcome_heads(result: StressTest) -> list[str]:
    return [view_for(result.scenario).commitment_label, "Expected"]


def _outcome(row: Mapping[Any, Any]) -> list[str]:
    return [amounts(row["commitment"] or ()), number(row["expected"])]


def _named(result: StressTest, row: Mapping[Any, Any]) -> str:
    """An instance's name: its label if it has one, and the varied keys beside the label."""
    design = result.design
    values = result.scored[row["instance"] - 1][0].values
    labels = [format_value(values[name]) for name in design.labels[:1] if values[name] is not None]
    keys = design.factors if labels else design.keys
    words = [*labels, described({key: values[key] for key in keys}), values.get(ACTUAL)]
    return ", ".join(filter(None, words)) or f"instance {row['instance']}"
