"""Base-stock against single sourcing, after Inderfurth and Kelle."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from scipy.optimize import brentq

from sourcesim.analysis.evaluate import evaluate, solve
from sourcesim.analysis.published_table import Entry, PublishedTable
from sourcesim.scenarios.distributions.families import Gamma
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.parallel.workers import Progress, Workers

SOURCE = "Inderfurth and Kelle (2011)"
_MEAN, _FEE = 100, 10
_PRICE_SDS = (20, 40, 60, 80, 100)
# By the standard deviation of demand, and then by that of the price.
_CAPACITY = {
    20: (100.17, 105.40, 109.45, 111.99, 114.80),
    40: (97.67, 108.17, 116.52, 121.89, 127.89),
    60: (92.55, 108.11, 120.86, 129.21, 138.68),
    80: (85.03, 105.16, 122.19, 133.57, 146.65),
    100: (75.50, 99.43, 120.40, 134.71, 151.41),
    120: (64.58, 91.24, 115.58, 132.58, 152.76),
}
_OVER_SPOT = {
    20: (2.77, 9.47, 17.53, 26.57, 36.39),
    40: (1.91, 7.28, 13.99, 21.53, 29.66),
    60: (1.25, 5.46, 10.98, 17.24, 23.98),
    80: (0.77, 3.99, 8.47, 13.66, 19.24),
    100: (0.44, 2.82, 6.43, 10.70, 15.34),
    120: (0.23, 1.94, 4.79, 8.29, 12.14),
    140: (0.11, 1.29, 3.50, 6.35, 9.53),
    160: (0.05, 0.82, 2.51, 4.80, 7.43),
}
_OVER_CONTRACT = {
    20: (0.68, 4.98, 9.38, 18.85, 28.08),
    40: (0.93, 4.36, 9.59, 17.01, 23.49),
    60: (2.78, 4.87, 10.04, 16.03, 21.98),
    80: (4.45, 7.95, 10.12, 15.41, 20.10),
    100: (5.80, 8.21, 11.11, 15.62, 18.79),
    120: (6.50, 8.46, 11.96, 16.41, 19.30),
    140: (8.78, 9.03, 14.07, 17.40, 17.01),
    160: (14.47, 17.02, 16.43, 22.56, 22.78),
}
_BREAK_EVEN = {90: 5.5, 100: 26.1, 110: 34.8, 120: 43.4, 130: 52.1, 140: 58.1, 150: 63.3, 160: 69.2}


def base_stock_tables(workers: Workers, progress: Progress) -> list[PublishedTable]:
    def table(
        title: str,
        published: Mapping[int, Sequence[float]],
        row: Callable[[int], Sequence[float]],
        causes: str,
    ) -> PublishedTable:
        tasks = [partial(row, demand_sd) for demand_sd in published]
        rows = workers.results(tasks, "Base-stock against single sourcing", progress)
        entries = [
            Entry([str(demand_sd), str(price_sd)], value, ours)
            for (demand_sd, values), found in zip(published.items(), rows, strict=True)
            for price_sd, value, ours in zip(_PRICE_SDS, values, found, strict=True)
        ]
        return PublishedTable(
            title, SOURCE, ["Demand sd", "Price sd"], entries, causes, across=True
        )

    return [
        table(
            "Base-stock's reserved capacity, at contract price 80",
            _CAPACITY,
            partial(_capacities, 80),
            "The paper first rounds the critical ratio 1 − r/δ to two decimals.",
        ),
        table(
            "Base-stock's saving over spot-only, % of its cost, at contract price 90",
            _OVER_SPOT,
            partial(_savings, "spot-only", 90),
            "Both costs are in closed form, and any difference is rounding.",
        ),
        table(
            "Base-stock's saving over contract-only, % of its cost, at contract price 70",
            _OVER_CONTRACT,
            partial(_savings, "contract-only", 70),
            "The paper simulates contract-only, with sampling error; ours is exact.",
        ),
        _break_even(),
    ]


def _scenario(price: float, demand_sd: float, price_sd: float) -> Reservation:
    keys = {
        "demand": {"distribution": "gamma", "mean": _MEAN, "sd": demand_sd},
        "spot": {"distribution": "gamma", "mean": _MEAN, "sd": price_sd},
        "contracts": [{"price": price, "reservation_price": _FEE}],
        "costs": {"holding": 20, "shortage": 50},
    }
    return Reservation.model_validate(keys)


def _capacities(price: float, demand_sd: int) -> list[float]:
    return [solve(_scenario(price, demand_sd, sd), "base-stock").commitment[0] for sd in _PRICE_SDS]


def _savings(policy: str, price: float, demand_sd: int) -> list[float]:
    scenarios = [_scenario(price, demand_sd, sd) for sd in _PRICE_SDS]
    # One source alone costs the same however widely the spot price swings.
    alone = _cost(scenarios[0], policy)
    return [100 * (alone / _cost(each, "base-stock") - 1) for each in scenarios]


def _cost(scenario: Reservation, policy: str) -> float:
    """In the paper's closed form, μ_x·μ_p − δ·E min(x, R) + r·R + L(S), where there is one."""
    built: Any = solve(scenario, policy)
    if policy == "contract-only":
        return evaluate(scenario, built).total
    (capacity,), level = built.commitment, built.parameters["level"]
    demand, spot, costs = scenario.demand.law, scenario.spot.law, scenario.costs
    saved = spot.loss(scenario.contracts[0].price or 0.0) * (demand.mean - demand.loss(capacity))
    short = demand.loss(level)
    stocking = costs.holding * (level - demand.mean + short) + costs.shortage * short
    return float(demand.mean * spot.mean - saved + _FEE * capacity + stocking)


def _break_even() -> PublishedTable:
    def price_sd(price: float) -> float:
        if _MEAN - price >= _FEE:
            return 0.0
        return float(brentq(lambda sd: Gamma(_MEAN, sd).loss(price) - _FEE, 1, 10 * _MEAN))

    return PublishedTable(
        "The smallest price sd at which reserving pays",
        SOURCE,
        ["Contract price"],
        [Entry([str(price)], value, price_sd(price), 1) for price, value in _BREAK_EVEN.items()],
        "Ours solves δ = r, where δ is the expected excess of the spot price over the contract "
        "price. At 90 that holds with no variation at all. The printed values are approximate.",
    )
