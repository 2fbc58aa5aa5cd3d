"""Published serial systems and guaranteed-service networks, beside our values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sourcesim.analysis.evaluate import evaluate, solve
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.sim.parallel.workers import Progress, Workers

# Mean and sd of demand, shortage cost, holding rates and lead times from the top, and the cost.
_PIRHOOSHYARAN = {
    "1": (3, 0.5, 25.5, (5, 8.2), (1, 1), 22.21),
    "3": (5, 1, 37.12, (2, 4, 7), (2, 1, 1), 47.65),
    "5": (100, 5, 100, (25, 25, 50), (1, 2, 2), 10568.23),
    "8": (5, 1.2, 30, (5, 5, 5, 10), (1, 1, 1, 1), 101.48),
    "9": (80, 4, 200, (10, 20, 30, 40, 50), (1, 1, 1, 1, 1), 8559.85),
}
# The case, the policy, holding rates from the top, and the cost.
_SHANG_SONG = (
    ("1", "optimal", (0.25, 0.5, 0.75, 1), 12.688),
    ("9", "optimal", (0.25, 2.75, 5.25, 5.5), 53.008),
    ("9", "shang-song", (0.25, 2.75, 5.25, 5.5), 53.258),
)
# Each stage's holding rate, processing time and inputs.
Stages = Mapping[str, tuple[float, int, Sequence[str]]]
_EXAMPLE: Stages = {"1": (1, 3, []), "3": (2, 1, ["1"]), "2": (3, 1, ["3"]), "4": (3, 1, ["3"])}
_CAMERA: Stages = {
    "material": (0.01, 2, []),
    "wafers": (0.03, 3, ["material"]),
    "tested": (0.04, 2, ["wafers"]),
    "base": (0.06, 4, []),
    "imager": (0.12, 2, ["tested", "base"]),
    "shipped": (0.13, 3, ["imager"]),
    "body": (0.2, 6, []),
    "board": (0.08, 4, []),
    "other": (0.04, 3, []),
    "camera": (0.5, 2, ["shipped", "body", "board", "other"]),
}
# Its holding rates are 20% a year of each stage's value.
_PROBLEM: Stages = {
    "1": (44 / 365, 7, ["3"]),
    "2": (28 / 365, 7, ["3"]),
    "3": (18 / 365, 21, ["4", "5"]),
    "4": (1 / 365, 3, []),
    "5": (4 / 365, 8, ["6"]),
    "6": (1.5 / 365, 2, []),
}
# The stages, z, each store's sd and service time, and the cost.
_SNYDER_SHEN: dict[str, tuple[Stages, float, Mapping[str, tuple[float, int]], float]] = {
    "Example 6.5": (_EXAMPLE, 1, {"2": (1, 0), "4": (1, 1)}, 8.277917),
    "Digital camera": (_CAMERA, 1.6448536269514722, {"camera": (10, 2)}, 18.824004),
    "Problem 6.9": (_PROBLEM, 4, {"1": (4.1, 3), "2": (6.2, 3)}, 15.64953),
}
_TIMING = (
    "The source covers L periods at the last site, and we cover L + 1, so the last link is one "
    "period shorter here and is priced at its sender's holding rate."
)


def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]:
    normal = [
        Entry([case], cost, evaluate(_serial(_normal(mean, sd), v, rates, leads), "optimal").total)
        for case, (mean, sd, v, rates, leads, cost) in _PIRHOOSHYARAN.items()
    ]
    demand = {"distribution": "poisson", "mean": 4}
    poisson = [
        Entry([case, policy], cost, evaluate(_serial(demand, 9, rates, (1,) * 4), policy).total, 3)
        for case, policy, rates, cost in _SHANG_SONG
    ]
    service = [
        Entry([case], cost, _safety_stock_cost(stages, z, stores), 4)
        for case, (stages, z, stores, cost) in _SNYDER_SHEN.items()
    ]
    return [
        PublishedTable(
            "Network: serial optima, normal demand",
            "Pirhooshyaran and Snyder, arXiv:2006.05608, Tables 2 and 3, as listed in "
            "NimaMan/invman",
            ["Case"],
            normal,
            f"{_TIMING} Differences are below 0.03%.",
        ),
        PublishedTable(
            "Network: the Shang-Song heuristic, Poisson demand",
            "Shang and Song, Management Science 49 (2003), as listed in stockpyl's tests",
            ["Case", "Policy"],
            poisson,
            f"A period is 0.25 of the paper's unit of time. {_TIMING}",
        ),
        PublishedTable(
            "Network: the cost of safety stock under guaranteed service",
            "Snyder and Shen, Fundamentals of Supply Chain Theory (2019), as listed in "
            "stockpyl's tests",
            ["Case"],
            service,
            "A stage's time is put on its inbound links. Orders precede demand here, so each "
            "service time is one period longer than the book's.",
        ),
    ]


def _normal(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "sd": sd}


def _free_supply(lead_time: int) -> dict[str, Any]:
    return {"distribution": "constant", "value": 0, "lead_time": lead_time}


def _serial(
    demand: Mapping[str, Any], shortage: float, rates: Sequence[float], leads: Sequence[int]
) -> dict[str, Any]:
    sites: list[dict[str, Any]] = [
        {"name": f"s{place}", "costs": {"holding": rate}} for place, rate in enumerate(rates)
    ]
    sites[0]["spot"] = _free_supply(leads[0])
    sites[-1]["demand"] = demand
    sites[-1]["costs"]["shortage"] = shortage
    links: list[dict[str, Any]] = [
        {"from": f"s{place}", "to": f"s{place + 1}", "lead_time": lead}
        for place, lead in enumerate(leads[1:])
    ]
    links[-1] |= {"lead_time": leads[-1] - 1, "price": rates[-2]}
    return {"model": "network", "sites": sites, "links": links}


def _safety_stock_cost(
    stages: Stages, safety_factor: float, stores: Mapping[str, tuple[float, int]]
) -> float:
    sites = []
    links = []
    for name, (rate, time, inputs) in stages.items():
        site: dict[str, Any] = {"name": name, "costs": {"holding": rate}}
        if not inputs:
            site["spot"] = _free_supply(time)
        if name in stores:
            sd, service_time = stores[name]
            site["costs"]["shortage"] = 19 * rate
            site["demand"] = _normal(100, sd)
            site |= {"safety_factor": safety_factor, "service_time": service_time + 1}
        sites.append(site)
        links += [{"from": sender, "to": name, "lead_time": time} for sender in inputs]
    policy: Any = solve({"model": "network", "sites": sites, "links": links}, "guaranteed-service")
    return float(policy.parameters["safety_stock_cost"])
