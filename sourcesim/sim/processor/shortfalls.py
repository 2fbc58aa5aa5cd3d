"""Which of one or two outputs are still short, as more and more input is processed."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable, floats
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.two_stage.bivariate import bivariate_normal_cdf
from sourcesim.sim.two_stage.quadrature import SCORE_EDGES, integrate

MAX_EXACT_OUTPUTS = 2
# The four cases, as whether each output is short: both, the first, the second, neither.
SHORT = np.array([[1, 1], [1, 0], [0, 1], [0, 0]])
_TOLERANCE = 1e-11


class Shortfalls:
    """`values` holds what a unit of input earns in each case (R)."""

    def __init__(self, scenario: Processor) -> None:
        # A lone output gets a partner that is never short.
        self.needs = (*scenario.needs, Discrete([0]))[:2]
        gains = [*(output.gain for output in scenario.outputs), 0.0][:2]
        self.values = floats(scenario.salvage_value + SHORT @ gains)
        self.correlation = float(scenario.correlations[0, -1])
        self.reach = max(float(law.at_score(8)) for law in self.needs)

    def chances(self, volumes: ArrayLike) -> Array:
        """For each case, the chance that it holds just past each volume."""
        met = [law.cdf(volumes) for law in self.needs]
        both = bivariate_normal_cdf(
            -special.ndtri(met[0]), -special.ndtri(met[1]), self.correlation
        )
        return _cases(both, 1 - met[0], 1 - met[1], 1)

    def accumulated(self, volumes: Array) -> tuple[Array, float]:
        """For each case, how many of the first so many units it holds for; and the error in that.

        Past the largest demand only the last case grows, so an endless volume stops there.
        """
        end = max(self.reach, volumes[volumes < math.inf].max(initial=0))
        volumes = volumes.clip(max=end)
        first, second = (law.mean - law.loss(volumes) for law in self.needs)
        both, error = self._both_short(volumes)
        return _cases(both, first, second, volumes), error

    def _both_short(self, volumes: Array) -> tuple[Array, float]:
        def chance(_: Indices, points: Array) -> Array:
            # With a row of ones, each interval is judged by its length and not by its tiny chance.
            return np.array([self.chances(points)[0], np.ones_like(points)])

        marks = np.concatenate([[0, self.reach], volumes.ravel(), *map(_landmarks, self.needs)])
        edges = np.unique(marks.clip(0, self.reach))
        if edges.size == 1:
            return np.zeros_like(volumes), 0.0
        areas, errors = integrate(chance, np.column_stack([edges[:-1], edges[1:]]), _TOLERANCE, 2)
        return np.interp(volumes, edges, np.append(0, areas[0].cumsum())), float(errors.sum())


def _landmarks(law: RandomVariable) -> Array:
    return law.values if isinstance(law, Discrete) else law.at_score(SCORE_EDGES)


def _cases(both: Array, first: Array, second: Array, whole: Array | float) -> Array:
    return np.array([both, first - both, second - both, whole - first - second + both])
