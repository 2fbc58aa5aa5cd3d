"""A selection of the tables in the project report that accompanies Suwandechochai's paper."""

from __future__ import annotations

import csv
from functools import partial
from pathlib import Path

from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.analysis.reporting.page import Picture
from sourcesim.analysis.two_stage.common import load_as
from sourcesim.policies.postponement.planning import best_plan
from sourcesim.policies.postponement.strategies import STRATEGIES
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.parallel.workers import Progress, Workers
from sourcesim.sim.postponement import ENGINES

_SOURCE = (
    "The project report on Suwandechochai, "
    "The Value of Demand Postponement under Demand Uncertainty"
)
_STRATEGIES = dict(zip(("N", "D", "Q", "QD", "P", "PD", "PQ", "A"), STRATEGIES, strict=True))
# A case's digit gives the production and holding costs, and its letter the capacity cost.
_COSTS = {"1": (0, 0), "2": (0, 0.4), "3": (3, 0.4), "4": (0, 0), "5": (3, 0), "6": (3, 0.4)}
_CAPACITY_COSTS = {"a": 0.5, "b": 2, "c": 5}
_CAUSES = {
    "profit": "Letters say what is postponed: Nothing, Demand, Quantity, Price, or All. "
    "The printed "
    "PD and A columns are copies of P and PQ, but late delivery adds profit, most where capacity "
    "is dear. Left out as wrong in print: P outside cases 1 and 4a, many D profits at high costs, "
    "N where it shows no capacity though investing pays, and Q and QD in cases 4 to 6 at high "
    "substitution.",
    "capacity": "PD and A are again copies. The printed capacities are accurate to about 0.02; "
    "five of QD's in case 1a are wrong, and are left out.",
    "threshold": "In cases 4 to 6 the report gives N a threshold of 4.70 where the second product "
    "alone makes it 5.00; that is left out.",
}


def case_scenario(case: str, substitution: float) -> Postponement:
    second = 10 if case[0] in "123" else 5
    production, holding = _COSTS[case[0]]
    products = [
        {"market_size": {"distribution": "exponential", "mean": size}, "price": size}
        for size in (10, second)
    ]
    costs = {"capacity": _CAPACITY_COSTS[case[1]], "production": production, "holding": holding}
    keys = {"price_sensitivity": 1, "substitution": substitution, "lost_share": 0.8}
    data = {**keys, "products": products, "costs": {**costs, "postponed": 5}}
    return load_as(Postponement, {"model": "postponement", **data})


def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    cases = [(row["case"], row["substitution"], row["strategy"]) for row in rows]
    results = workers.results([partial(_solved, *case) for case in cases], "Postponement", progress)
    return [
        PublishedTable(
            f"Postponement: {what}",
            _SOURCE,
            ["Case", "β", ""],
            [
                Entry(case, float(row[what]), ours[what])
                for case, row, ours in zip(cases, rows, results, strict=True)
                if row[what]
            ],
            causes,
            _figures() if figures and what == "profit" else {},
            across=True,
        )
        for what, causes in _CAUSES.items()
    ]


def _solved(case: str, substitution: str, letters: str) -> dict[str, float]:
    scenario = case_scenario(case, float(substitution))
    plan = best_plan(_STRATEGIES[letters], scenario)
    profit = ENGINES.exact(scenario, plan).total
    return {"profit": profit, "capacity": plan.commitment[0], "threshold": plan.threshold}


def _figures() -> dict[str, Picture]:
    from sourcesim.analysis.postponement.plots import postponement_by_substitution

    figure = postponement_by_substitution(case_scenario("1c", 0))
    return {"substitution": Picture("Capacity and profit against substitution, case 1c", figure)}
