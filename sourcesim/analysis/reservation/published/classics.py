"""Classic inventory problems that are special cases of the reservation model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sourcesim.analysis.evaluate import evaluate
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.scenarios.loading import load
from sourcesim.sim.parallel.workers import Progress, Workers

_DUAL_SOURCING = "Böttcher, Asikis and Fragkos, from the results in INFORMSJoC/2022.0136"
_TWO_LEAD_TIMES = {
    "demand": {"distribution": "table", "values": [0, 1, 2, 3, 4], "probabilities": [0.2] * 5},
    "spot": {"distribution": "constant"},
    "contract": {"price": 0, "reservation_price": 0, "capacity": "unlimited"},
    "costs": {"holding": 5, "shortage": 495},
}
_TWO_KEYS = {"Slow lead time": "contract.lead_time", "Fast price": "spot.value"}


@dataclass(frozen=True)
class _Benchmark:
    """`keys` gives each label's scenario key, and `costs` is by the values of those keys."""

    title: str
    source: str
    policy: str
    scenario: Mapping[str, Any]
    keys: Mapping[str, str]
    costs: Mapping[tuple[int, ...], float]
    decimals: int
    causes: str

    def cost(self, case: Sequence[int]) -> float:
        changes = dict(zip(self.keys.values(), case, strict=True))
        return evaluate(load(self.scenario, changes), self.policy).total


_BENCHMARKS = (
    _Benchmark(
        "Two lead times: the optimal cost",
        _DUAL_SOURCING,
        "optimal",
        _TWO_LEAD_TIMES,
        _TWO_KEYS,
        {
            (2, 5): 16.7718,
            (2, 20): 23.0735,
            (3, 5): 16.8799,
            (3, 20): 24.3388,
            (4, 5): 16.8974,
            (4, 20): 25.0442,
        },
        4,
        "Demand is uniform on 0 to 4, holding costs 5 and shortage 495. Each published cost is a "
        "little above ours, by less than 0.03%; the cause is not known.",
    ),
    _Benchmark(
        "Two lead times: the cost of the tuned capped dual index",
        _DUAL_SOURCING,
        "capped-dual-index",
        _TWO_LEAD_TIMES,
        _TWO_KEYS,
        {(2, 20): 23.26, (3, 20): 24.41, (4, 20): 25.08},
        2,
        "The published costs are simulated, with sampling error; ours are exact.",
    ),
    _Benchmark(
        "Lost sales: the optimal cost",
        "Zipkin, as quoted in NimaMan/invman",
        "optimal",
        {
            "demand": {"distribution": "poisson", "mean": 5},
            "spot": {"distribution": "constant", "value": 0},
            "inventory": {"unmet": "lost"},
            "costs": {"holding": 1},
        },
        {"Cost of a lost sale": "costs.shortage", "Lead time": "spot.lead_time"},
        {(4, 2): 4.40, (4, 4): 4.73, (19, 2): 7.66, (19, 4): 8.89},
        2,
        "Demand is Poisson with mean 5, and holding costs 1. The published costs are rounded.",
    ),
    _Benchmark(
        "A fixed order cost: the cost of the optimal (s, S) policy",
        "Zheng and Federgruen, as listed in stockpyl's tests",
        "optimal",
        {
            "demand": {"distribution": "poisson"},
            "spot": {"distribution": "constant", "value": 0},
            "costs": {"holding": 1, "shortage": 9, "order": 64},
        },
        {"Mean demand": "demand.mean"},
        {(10,): 35.022, (20,): 49.173, (25,): 54.262, (40,): 64.512, (50,): 70.975, (75,): 79.554},
        3,
        "Demand is Poisson, holding costs 1, shortage 9 and an order 64. The published costs are "
        "rounded.",
    ),
)


def classic_tables(workers: Workers, progress: Progress) -> list[PublishedTable]:
    tasks = [partial(each.cost, case) for each in _BENCHMARKS for case in each.costs]
    ours = iter(workers.results(tasks, "Classic problems", progress))
    return [
        PublishedTable(
            each.title,
            each.source,
            list(each.keys),
            [
                Entry(list(map(str, case)), cost, next(ours), each.decimals)
                for case, cost in each.costs.items()
            ],
            each.causes,
        )
        for each in _BENCHMARKS
    ]
