"""The base case of Davison, Lawryshyn and Miklyukh (2017), which gives figures and no tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sourcesim.analysis.offshore.surfaces import best_profit
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.analysis.two_stage.common import LEGEND, direction, load_as
from sourcesim.policies.offshore.optimal import best_order
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.parallel.workers import Progress, Workers

_SOURCE = "Davison, Lawryshyn and Miklyukh (2017), Optimal Dual-Sourcing: A Real Options Approach"
BASE = {
    "model": "offshore",
    "demand": {"process": "brownian", "initial": 100, "drift": 20, "volatility": 30},
    "timing": {"onshore_order": 2 / 12, "sale": 5 / 12},
    "costs": {"offshore": 5, "onshore": 6, "shortage": 4},
    "sales": {"price": 10, "salvage": 3},
}
_GEOMETRIC = {"demand.process": "geometric", "demand.drift": 0.2, "demand.volatility": 0.3}


def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]:
    base = load_as(Offshore, BASE)
    pictures = {}
    if figures:
        from sourcesim.analysis.offshore.report import four_views

        pictures = four_views(base, base.updated({"costs.onshore": 5}))
    return [
        PublishedTable(
            "Offshore: the base case",
            _SOURCE,
            ["Demand", "Top-up at", "Result"],
            [*_base_case("Brownian", base), *_base_case("geometric", base.updated(_GEOMETRIC))],
            "The paper draws these and prints no values. Ours use P + r - s as the integral's "
            "coefficient in its equation 8: with P - s - r, as printed, the base case has no "
            "optimum. They also integrate Brownian demand from minus infinity in equation 7, and "
            "keep the drift and time that appendix C leaves out.",
            pictures,
        ),
        PublishedTable(
            "Offshore: claims that we do not confirm",
            _SOURCE,
            ["Claim"],
            _claims(base),
            f"Directions over a sweep: {LEGEND}. A top-up at the time of the sale knows demand, "
            "so it earns the most, where the paper has profit collapse. Offshoring pays when it "
            "is the cheaper source, which the paper's last paragraph reverses.",
        ),
    ]


def _base_case(process: str, base: Offshore) -> list[Entry]:
    entries = []
    for months in (0, 2, 5):
        scenario = base.updated({"timing.onshore_order": months / 12})
        results = {"offshore order": best_order(scenario), "profit": best_profit(scenario)}
        entries += [
            Entry([process, f"month {months} of 5", what], math.nan, ours)
            for what, ours in results.items()
        ]
    return entries


def _claims(base: Offshore) -> list[Entry]:
    def swept(key: str, values: Sequence[float]) -> list[Offshore]:
        return [base.updated({key: value}) for value in values]

    later = swept("timing.onshore_order", np.linspace(4 / 12, 5 / 12, 9).tolist())
    dearer = swept("costs.offshore", np.linspace(4, 8, 9).tolist())
    claims = {
        "Profit, as the top-up nears the sale": (-1, list(map(best_profit, later))),
        "Offshore order, as its cost passes onshore's": (1, list(map(best_order, dearer))),
    }
    return [Entry([claim], sign, direction(ours), 0) for claim, (sign, ours) in claims.items()]
