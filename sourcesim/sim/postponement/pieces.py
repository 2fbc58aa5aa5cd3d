"""Expectations over both market sizes, of what is quadratic between known switches.

Along one market size, two points for each piece give the expectation exactly. Only the other is
left to quadrature.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.two_stage.quadrature import Integrals, expect

# Given a product and sizes of the other's market: for each, a row of the sizes of this product's
# market at which decisions change form. Entries that are not finite are ignored.
Switches = Callable[[int, Array], Array]
_NEGLIGIBLE = 1e-14
_LINES_AT_ONCE = 512


class PiecewiseLinear(ABC):
    """A policy whose decisions are linear in the market sizes between switches that it knows."""

    @abstractmethod
    def switches_in(self, played: Postponement) -> Switches | None:
        """None if customers in the scenario played respond otherwise than the policy expects."""


class TwoPoints:
    """For any interval of a law, two weighted points inside it with its mass, mean and variance."""

    def __init__(self, law: RandomVariable) -> None:
        self.law = law
        scores = np.linspace(-8, 8, 1601)
        self.knots = law.values if isinstance(law, Discrete) else np.unique(law.at_score(scores))
        self.low = float(self.knots[0])
        self.high = float(self.knots[-1])
        areas = self._area(self.knots[:-1], self.knots[1:], law.loss(self.knots[:-1]))
        self._beyond = np.append(areas[::-1].cumsum()[::-1], 0)

    def between(self, cuts: Array) -> tuple[Indices, Array, Array]:
        """The points for each row of cuts: the row that each belongs to, its place, its weight."""
        inner = np.sort(np.where(np.isfinite(cuts), cuts, self.high).clip(self.low, self.high))
        ends = np.column_stack([np.full(len(cuts), self.low), inner, np.full(len(cuts), self.high)])
        places, which = np.unique(ends, return_inverse=True)
        above, excess, squares = self._tails(places)[:, which.reshape(ends.shape)]
        above[:, 0] = 1
        rows, pieces = np.nonzero(-np.diff(above) > _NEGLIGIBLE)
        left = (rows, pieces)
        right = (rows, pieces + 1)
        mass = above[left] - above[right]
        width = ends[right] - ends[left]
        first = excess[left] - excess[right] - width * above[right]
        second = squares[left] - squares[right] - width * (2 * excess[right] + width * above[right])
        offsets, shares = _matching_pair(first / mass, second / mass, width)
        return np.tile(rows, 2), (ends[left] + offsets).ravel(), (mass * shares).ravel()

    def _tails(self, levels: Array) -> Array:
        """The chance of passing each level, and the mean excess over it, plain and squared."""
        excess = self.law.loss(levels)
        following = np.searchsorted(self.knots, levels)
        area = self._area(levels, self.knots[following], excess) + self._beyond[following]
        return np.array([1 - self.law.cdf(levels), excess, 2 * area])

    def _area(self, starts: Array, ends: Array, at_starts: Array) -> Array:
        halfway, at_ends = self.law.loss([(starts + ends) / 2, ends])
        area: Array = (ends - starts) * (at_starts + 4 * halfway + at_ends) / 6
        return area


def _matching_pair(mean: Array, square: Array, width: Array) -> tuple[Array, Array]:
    """Two points from 0 to `width`, and their shares, with the given first two moments."""
    below = mean.clip(0, width)
    above = width - below
    room = below * above
    variance = (square - mean * mean).clip(0, room)
    # Each point goes the same fraction of the way from the mean to its end.
    fraction = np.sqrt(np.divide(variance, room, out=np.zeros_like(room), where=room > 0))
    upper = np.divide(below, width, out=np.zeros_like(width), where=width > 0)
    return np.array([below * (1 - fraction), below + above * fraction]), np.array(
        [1 - upper, upper]
    )


@lru_cache(maxsize=16)
def two_points(law: RandomVariable) -> TwoPoints:
    return TwoPoints(law)


class Pieces:
    """Takes expectations over a scenario's market sizes."""

    def __init__(self, scenario: Postponement) -> None:
        laws = scenario.market_sizes
        # A table goes outside, where it is a plain sum. Inside, each value would leave a jump.
        self.inner, self.outer = (1, 0) if isinstance(laws[0], Discrete) else (0, 1)
        self.points = two_points(laws[self.inner])
        self.outer_law = laws[self.outer]

    def expect(
        self, heights: Callable[[Array], Array], switches: Switches, tolerance: float, judged: int
    ) -> Integrals:
        """`heights` turns worlds into rows, of which the first `judged` set the accuracy."""

        def along_lines(outers: Array) -> Array:
            lines, inners, weights = self.points.between(switches(self.inner, outers))
            worlds = np.array([inners, outers[lines]])[[self.inner, self.outer]]
            return np.array(
                [np.bincount(lines, row, outers.size) for row in heights(worlds) * weights]
            )

        def integrand(_: Indices, outers: Array) -> Array:
            starts = range(0, outers.size, _LINES_AT_ONCE)
            return np.hstack([along_lines(outers[at : at + _LINES_AT_ONCE]) for at in starts])

        # Where a switch leaves through the side of the range, the outer integrand has a kink.
        kinks = switches(self.outer, np.array([self.points.low, self.points.high]))
        return expect(self.outer_law, integrand, tolerance, judged, kinks=kinks[np.isfinite(kinks)])
