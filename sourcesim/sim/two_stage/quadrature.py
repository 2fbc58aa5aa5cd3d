"""Adaptive quadrature of many integrals at once.

SciPy's routines refine one panel at a time. Here each round asks for all its points in one call,
which is what makes an integral inside an integral affordable.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable, floats

# Given which integral each point belongs to, and the points: one row for each thing integrated.
Integrand = Callable[[Indices, Array], Array]

SCORE_EDGES = np.array([-8, -4.5, -2.75, -1.25, 0, 1.25, 2.75, 4.5, 8])
_MAX_HALVINGS = 40
# Noise, or thousands of tiny steps, never settles. It ends up in the stated error instead.
_MAX_ROUGH_PANELS = 100
_DEGREE = 12
# The rule of Clenshaw and Curtis (1960) has nodes at a panel's ends, so no jump can hide beside
# one. They sit just inside, so that a jump at the very end does no harm.
_POINTS = chebyshev.chebpts2(_DEGREE + 1) * (1 - 1e-9)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(_COEFFICIENTS, lbnd=-1)) / 2
_NODES = (_POINTS + 1) / 2


class Integrals(NamedTuple):
    """`values` has a row for each thing integrated and a column for each integral."""

    values: Array
    errors: Array


def integrate(integrand: Integrand, edges: Array, tolerance: float, judged: int = 1) -> Integrals:
    """Integrate over each row of `edges`, halving panels until the first `judged` rows settle.

    The tolerance is for one panel, as a share of the integral of those rows' absolute values.
    """
    count = len(edges)
    owners = np.repeat(np.arange(count), edges.shape[1] - 1)
    starts = edges[:, :-1].ravel()
    widths = np.diff(edges).ravel()
    values: Array = np.zeros((1, count))
    errors = np.zeros(count)
    sizes = np.zeros(count)
    for halvings in range(_MAX_HALVINGS + 1):
        points = starts[:, None] + widths[:, None] * _NODES
        heights = integrand(np.repeat(owners, _NODES.size), points.ravel())
        areas = heights.reshape(len(heights), *points.shape) * widths[:, None]
        sizes = np.maximum(sizes, np.bincount(owners, abs(areas[:judged]).sum(0) @ _WEIGHTS, count))
        # What the last terms of a panel's Chebyshev series add is taken as its error.
        panel_errors = abs(areas[:judged] @ _COEFFICIENTS[-2:].T).sum(axis=(0, 2))
        rough = (panel_errors > tolerance * sizes[owners]) & (halvings < _MAX_HALVINGS)
        rough &= (np.bincount(owners, rough, count) <= _MAX_ROUGH_PANELS)[owners]
        settled = owners[~rough]
        values = values + [np.bincount(settled, row, count) for row in areas[:, ~rough] @ _WEIGHTS]
        errors += np.bincount(settled, panel_errors[~rough], count)
        if not rough.any():
            break
        owners = np.tile(owners[rough], 2)
        widths = np.tile(widths[rough] / 2, 2)
        starts = np.tile(starts[rough], 2) + widths * (np.arange(owners.size) >= rough.sum())
    return Integrals(values, errors)


def normal_density(scores: Array) -> Array:
    return floats(np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi))


def expect(
    law: RandomVariable,
    integrand: Integrand,
    tolerance: float,
    judged: int = 1,
    count: int = 1,
    kinks: ArrayLike = (),
) -> Integrals:
    """`count` expectations over one law: a sum for a table, else quadrature over normal scores."""
    if isinstance(law, Discrete):
        owners = np.repeat(np.arange(count), law.values.size)
        heights = integrand(owners, np.tile(law.values, count))
        sums = heights.reshape(len(heights), count, -1) @ law.probabilities
        return Integrals(sums, np.zeros(count))

    def weighted(owners: Indices, scores: Array) -> Array:
        return integrand(owners, law.at_score(scores)) * normal_density(scores)

    marks = special.ndtri(law.cdf(np.append(kinks, law.low))).clip(-8, 8)
    edges = np.union1d(SCORE_EDGES, marks.round(11))
    return integrate(weighted, np.tile(edges, (count, 1)), tolerance, judged)
