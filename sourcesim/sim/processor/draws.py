"""Demands and spot prices: at random for the simulators, evenly spread for averaging."""

from __future__ import annotations

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.processor.correlation import mixing_matrix
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.random_streams import Stream, generator

# Independent sets of evenly spread worlds. How their means differ measures the error.
SETS = 8


def random_worlds(scenario: Processor, seed: int, span: range) -> Array:
    scores = Stream(seed, "demand", span).normal(len(scenario.outputs))
    prices = Stream(seed, "spot price", span).draw(scenario.price_law.sample, 1)
    return np.vstack([_demands(scenario, scores), prices])


def spread_worlds(scenario: Processor, purpose: str, power: int) -> list[Array]:
    """Sets of 2**power worlds at scrambled Sobol points; the same ones for the same purpose."""
    from scipy.stats import qmc

    sets = []
    for index in range(SETS):
        points = qmc.Sobol(len(scenario.outputs) + 1, seed=generator(0, purpose, index))
        scores = special.ndtri(points.random_base2(power).T).clip(-8, 8)
        prices = scenario.price_law.at_score(scores[0])
        sets.append(np.vstack([_demands(scenario, scores[1:]), prices]))
    return sets


def _demands(scenario: Processor, independent: Array) -> Array:
    # Summed by hand, as a matrix product rounds differently at different widths.
    mixing = mixing_matrix(scenario.correlations)
    scores = sum(np.outer(mixing[:, index], row) for index, row in enumerate(independent))
    laws = [output.demand.law for output in scenario.outputs]
    return np.array([law.at_score(row) for law, row in zip(laws, np.array(scores), strict=True)])
