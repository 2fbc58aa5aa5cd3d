"""The heuristic against the optimum, in the 729 instances of Inderfurth, Kelle and Kleber."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from sourcesim.analysis.evaluate import evaluate, solve
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.analysis.stress.design import Design, Instance
from sourcesim.analysis.stress.study import STUDIES, read_study
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.loading import EXAMPLES, load
from sourcesim.sim.parallel.workers import Progress, Workers

SOURCE = "Inderfurth, Kelle and Kleber (2011)"
_ROUNDING = "The paper does not say how it rounds the heuristic's levels and capacity"
_STATISTICS = {
    "Min": "min",
    "Q1": "25%",
    "Median": "50%",
    "Q3": "75%",
    "Max": "max",
    "Mean": "mean",
}
_GAPS = {
    ("own R", "gap"): (0.00, 0.41, 0.77, 1.33, 7.06, 1.04),
    ("optimal R", "gap_given_capacity"): (0.00, 0.39, 0.73, 1.31, 6.18, 0.96),
}
_ERRORS = {
    ("R", "capacity_error"): (-2, 0, 1, 1, 10, 1.07),
    ("S_L", "level_error"): (-10, -2, -1, 0, 18, -1.01),
}
_CAPACITY_WITHIN = {"exact": 40.1, "within 1 unit": 78.2, "within 2 units": 89.8}
_MEAN_GAPS = {
    "demand.sd": (0.55, 0.93, 1.62),
    "spot.sd": (0.89, 0.81, 1.40),
    "contracts.0.reservation_price": (0.63, 1.09, 1.39),
    "costs.holding": (1.39, 0.83, 0.88),
    "costs.shortage": (1.15, 0.95, 1.00),
    "spot.mean": (0.99, 0.97, 1.14),
}


def solve_factorial(workers: Workers, progress: Progress) -> pd.DataFrame:
    instances = Design(*read_study(STUDIES / "factorial.toml", {}), {}).instances()
    return solve_instances(instances, workers, progress)


def solve_instances(
    instances: Sequence[Instance], workers: Workers, progress: Progress
) -> pd.DataFrame:
    tasks = [partial(_instance_row, instance) for instance in instances]
    return pd.DataFrame(workers.results(tasks, "Heuristic against optimum", progress))


def _instance_row(instance: Instance) -> dict[str, Any]:
    return {**instance.values, **_both_policies(instance.planned.scenario())}


def _both_policies(scenario: Scenario) -> dict[str, float]:
    best: Any = solve(scenario, "optimal")
    rule: Any = solve(scenario, "heuristic")
    least, cost = evaluate(scenario, best).total, evaluate(scenario, rule).total
    given = cost
    if rule.commitment != best.commitment:
        fixed = scenario.updated({"contracts.0.capacity": best.commitment[0]})
        given = evaluate(fixed, "heuristic").total
    levels = [policy.parameters["contract_levels"][0] for policy in (rule, best)]
    return {
        "capacity": best.commitment[0],
        "capacity_error": rule.commitment[0] - best.commitment[0],
        "level_error": levels[0] - levels[1],
        "gap": 100 * (cost / least - 1),
        "gap_given_capacity": 100 * (given / least - 1),
    }


def heuristic_tables(solved: pd.DataFrame, figures: bool) -> list[PublishedTable]:
    mid = load(EXAMPLES / "mid.toml")
    tables = [_mid(mid), _gaps(solved), _mean_gaps(solved), _errors(solved), _hits(solved)]
    if not figures:
        return tables
    from sourcesim.analysis.reservation.published import figures as drawn

    pictures = [drawn.levels_on(mid), drawn.gaps(solved), {}, drawn.errors(solved), {}]
    return [replace(table, figures=own) for table, own in zip(tables, pictures, strict=True)]


def _mid(scenario: Scenario) -> PublishedTable:
    found = _both_policies(scenario)
    entries = [
        Entry(["optimal R"], 11, found["capacity"], 0),
        Entry(["heuristic R"], 11, found["capacity"] + found["capacity_error"], 0),
        Entry(["extra cost of the heuristic, %"], 0.3, found["gap"], 1),
    ]
    causes = "R is the reserved capacity. Every factor is at its middle level."
    return PublishedTable("The mid instance", SOURCE, ["Result"], entries, causes)


def _spread(
    solved: pd.DataFrame, published: Mapping[tuple[str, str], Sequence[float]]
) -> list[Entry]:
    return [
        Entry([row, head], value, solved[column].describe()[statistic])
        for (row, column), values in published.items()
        for (head, statistic), value in zip(_STATISTICS.items(), values, strict=True)
    ]


def _gaps(solved: pd.DataFrame) -> PublishedTable:
    causes = f"{_ROUNDING}. Ours rounds levels to the nearest unit."
    title = "Extra cost of the heuristic over the 729 instances, %"
    return PublishedTable(title, SOURCE, ["With", ""], _spread(solved, _GAPS), causes, across=True)


def _mean_gaps(solved: pd.DataFrame) -> PublishedTable:
    entries = [
        Entry([key, level], value, ours)
        for key, values in _MEAN_GAPS.items()
        for level, value, ours in zip(
            ("Low", "Middle", "High"), values, solved.groupby(key)["gap"].mean(), strict=True
        )
    ]
    causes = f"{_ROUNDING}; no other cause is known, though some levels differ by half a point."
    title = "Mean extra cost of the heuristic by level, %"
    return PublishedTable(title, SOURCE, ["Factor", ""], entries, causes, across=True)


def _errors(solved: pd.DataFrame) -> PublishedTable:
    in_use = solved.loc[solved["capacity"] > 0, "level_error"]
    causes = (
        f"{_ROUNDING}. S_L, the level that the contract orders up to, has no effect where the "
        f"optimum reserves nothing; without those instances our errors in it run from "
        f"{in_use.min():g} to {in_use.max():g}, with a mean of {in_use.mean():.2f}."
    )
    title = "The heuristic's parameters less the optimal ones, in units"
    entries = _spread(solved, _ERRORS)
    return PublishedTable(title, SOURCE, ["Error in", ""], entries, causes, across=True)


def _hits(solved: pd.DataFrame) -> PublishedTable:
    entries = [
        Entry([name], share, 100 * (solved["capacity_error"].abs() <= units).mean(), 1)
        for units, (name, share) in enumerate(_CAPACITY_WITHIN.items())
    ]
    title = "How often the heuristic finds the optimal R, % of instances"
    return PublishedTable(title, SOURCE, ["R is"], entries, f"{_ROUNDING}.")
