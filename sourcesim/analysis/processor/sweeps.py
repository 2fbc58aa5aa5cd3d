"""Sweeps that test the sign table of Boyabatlı (2011), on a two-output instance of our own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sourcesim.analysis.two_stage.common import load_as
from sourcesim.policies.processor.planning import best_policy
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.processor import ENGINES


def _output(
    share: float, price: float, salvage: float, mean: float, sd: float
) -> dict[str, object]:
    demand = {"distribution": "normal", "mean": mean, "sd": sd}
    return {"share": share, "price": price, "intermediate_salvage": salvage, "demand": demand}


# A unit of input earns 0.9 as salvage, 5.3 or more with one output short, and 12.05 with both.
_BASE = {
    "model": "processor",
    "processing_cost": 1,
    "demand_correlation": 0.3,
    "outputs": [_output(0.45, 18, 3, 450, 60), _output(0.55, 9, 1, 600, 80)],
    "spot": {"distribution": "normal", "mean": 6, "sd": 0.8},
    "contracts": [{"price": 0, "reservation_price": 5}],
}


class Swept(NamedTuple):
    """The best reservation with no spot market and with one, and the profit with one."""

    without_spot: list[float]
    with_spot: list[float]
    profit: list[float]


@dataclass(frozen=True)
class Sweep:
    """`ranges` are swept together. `signs` are the paper's, as in `Swept`; NaN if it has none."""

    what: str
    when: str
    ranges: Mapping[str, tuple[float, float]]
    signs: tuple[float, float, float]
    setting: Mapping[str, float] = field(default_factory=dict)

    @property
    def points(self) -> dict[str, list[float]]:
        return {key: np.linspace(*ends, 7).tolist() for key, ends in self.ranges.items()}

    def run(self) -> Swept:
        base = load_as(Processor, _BASE).updated(self.setting)
        swept = Swept([], [], [])
        for values in zip(*self.points.values(), strict=True):
            scenario = base.updated(dict(zip(self.ranges, values, strict=True)))
            policy = best_policy("optimal", scenario, buys_spot=True)
            swept.without_spot.extend(best_policy("", scenario, buys_spot=False).commitment)
            swept.with_spot.extend(policy.commitment)
            swept.profit.append(ENGINES.exact(scenario, policy).total)
        return swept


def _contract(price: float, fee: float) -> dict[str, float]:
    return {"contracts.0.price": price, "contracts.0.reservation_price": fee}


_NONE = math.nan
_SD = {"outputs.1.demand.sd": (50, 100)}
_RHO = {"demand_correlation": (-0.9, 0.9)}
SWEEPS = (
    Sweep("demand mean", "", {"outputs.1.demand.mean": (500, 700)}, (1, 1, 1)),
    Sweep("demand sd", "Q above need", _SD, (1, 1, _NONE), _contract(2, 0.2)),
    Sweep("demand sd", "Q below need", _SD, (-1, -1, _NONE), _contract(0, 5.8)),
    Sweep(
        "demand sd", "both outputs", {**_SD, "outputs.0.demand.sd": (37.5, 75)}, (_NONE, _NONE, -1)
    ),
    Sweep("correlation", "low price", _RHO, (0, -1, 1)),
    Sweep("correlation", "high price", _RHO, (1, 1, 1), _contract(5.5, 0.1)),
    Sweep("spot mean", "", {"spot.mean": (5.5, 8)}, (0, 1, -1)),
    Sweep(
        "spot sd",
        "cheap spot",
        {"spot.sd": (0.4, 0.7)},
        (0, 1, 1),
        {**_contract(5.5, 0.02), "spot.mean": 5.4},
    ),
    Sweep(
        "spot sd",
        "dear spot",
        {"spot.sd": (0.8, 1.4)},
        (0, -1, 1),
        {**_contract(5.5, 1), "spot.mean": 10},
    ),
)
