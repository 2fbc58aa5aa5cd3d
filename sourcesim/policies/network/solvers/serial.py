"""Optimal echelon levels for a serial system, and the heuristic of Shang and Song (2003).

The recursion is that of Clark and Scarf (1960) and Chen and Zheng (1994), in local holding rates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

from sourcesim.policies.network.solvers.cost_curves import CostCurve, allocated
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.evaluation import evaluate_levels
from sourcesim.sim.network.exact.grid_laws import GridLaw, common_unit, fine_step
from sourcesim.sim.network.exact.serial_system import flow_costs, serial_stages


class SerialSolution:
    """A converging network, solved as its equivalent serial system.

    Attributes
    ----------
    levels : list of float
        Each stage's level in units of the final product, slowest first. It may be unlimited.
    curve : CostCurve
        The stock cost of the first stage's position after ordering (G_N), in steps of `step`.
    """

    def __init__(self, scenario: Network) -> None:
        self.scenario = scenario
        self.stages = serial_stages(scenario)
        store = scenario.graph.stores[0]
        law = scenario.typical_laws[store]
        self.unit = common_unit([law])
        self.step = self.unit or fine_step([law])
        self.demand = GridLaw.of(law, self.step)
        self.shortage = scenario.sites[store].shortage_rate
        self.levels, self.curve = self._recursion()

    @property
    def cost(self) -> float:
        """The optimum, where the first stage buys at a fixed price."""
        least = float(self.curve.at(self.levels[0] / self.step))
        return least + constant_cost(self.scenario)

    def _recursion(self) -> tuple[list[float], CostCurve]:
        step = self.step
        over = cache(self.demand.times)
        last = self.stages[-1]
        curve = CostCurve.of_stock(last.rate * step, self.shortage * step).after(over(last.gap + 1))
        levels = []
        for stage in self.stages[-2::-1]:
            holding = stage.rate * step
            is_unlimited = holding >= curve.slopes[-1] * (1 - 1e-12)
            levels.append(math.inf if is_unlimited else curve.place_of(holding) * step)
            curve = allocated([curve], holding).after(over(stage.gap))
        levels.append(curve.place_of(0) * step)
        return levels[::-1], curve

    def binding_levels(self, has_market: bool) -> list[float]:
        """The same policy, with each level lowered to the most that its stage can reach or use."""
        levels = [math.inf if has_market else self.levels[0], *self.levels[1:]]
        for place in range(len(levels) - 2, 0, -1):
            stage = self.stages[place]
            if not stage.gap and not stage.added_rate:
                levels[place] = min(levels[place : place + 2])
        return list(accumulate(levels, min))

    def shang_song_levels(self) -> list[float]:
        """Each level is the mean of two newsvendor levels, which bound the optimal one."""
        # A site that is dearer than one below it keeps nothing, and passes its stock on.
        rates = list(accumulate((stage.rate for stage in self.stages[::-1]), min))[::-1]
        covered = self.demand
        places: list[float] = []
        for place in reversed(range(len(rates))):
            covered = covered.plus(self.demand.times(self.stages[place].gap))
            above = rates[place - 1] if place else 0.0
            if place and above >= rates[place]:
                places.append(math.inf)
                continue
            bounds = [
                covered.quantile((self.shortage + above) / (self.shortage + rate))
                for rate in (rates[-1], rates[place])
            ]
            places.append(sum(bounds) / 2)
        places = list(accumulate(places[::-1], min))
        candidates = [
            [rounded(place) * self.step for place in places] for rounded in (math.floor, math.ceil)
        ]
        return min(candidates, key=self._cost_of)

    def _cost_of(self, levels: Sequence[float]) -> float:
        return evaluate_levels(self.scenario, self.stages, levels).total


def constant_cost(scenario: Network) -> float:
    """With backorders, what transit, shipping and fixed-price purchases cost a period (K)."""
    return sum(sum(flow_costs(scenario, site).values()) for site in range(len(scenario.sites)))
