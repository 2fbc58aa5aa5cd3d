"""Searching for the capacities that maximise expected profit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sourcesim._shared import Array
from sourcesim.policies.postponement.list_prices import TIE
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.policies.two_stage.line_search import climb, rounded_off
from sourcesim.sim.postponement.pieces import Pieces, two_points

# Capacities tried along each axis, by the number of axes.
_STEPS = {1: 49, 2: 17}
_CUTS = [[-0.5, 0.5, 1.5]]


def rough_peaks(recourse: Recourse, capacity_cost: float) -> list[Array]:
    """The local maxima on a grid of capacities, best first."""
    sizes, weights = _coarse_outcomes(recourse)
    count = len(recourse.pooling)
    most = (sizes - recourse.offsets).clip(0).sum(axis=0).max() / 2
    # Finer towards zero, where the best capacity is when investing only just pays.
    axis = most * np.linspace(0, 1, _STEPS[count]) ** 2
    grid = np.reshape(np.meshgrid(*[axis] * count, indexing="ij"), (count, -1))
    earnings = recourse.earnings(np.tile(sizes, grid.shape[1]), grid.repeat(weights.size, axis=1))
    profits = earnings.reshape(-1, weights.size) @ weights - capacity_cost * grid.sum(axis=0)
    padded = np.pad(profits.reshape([axis.size] * count), 1, mode="edge")
    around = sliding_window_view(padded, (3,) * count).reshape(profits.size, -1).max(axis=1)
    return [grid[:, at] for at in np.argsort(-profits, kind="stable") if profits[at] >= around[at]]


def _coarse_outcomes(recourse: Recourse) -> tuple[Array, Array]:
    (_, first, first_weights), (_, second, second_weights) = (
        two_points(law).between(law.at_score(_CUTS)) for law in recourse.scenario.market_sizes
    )
    sizes = np.array([first.repeat(second.size), np.tile(second, first.size)])
    return sizes, np.outer(first_weights, second_weights).ravel()


_TOLERANCE = 1e-5
_PRECISION = 1e-6
_MAX_PEAKS = 4


class CapacitySearch:
    def __init__(self, recourse: Recourse) -> None:
        self.recourse = recourse
        self.pieces = Pieces(recourse.scenario)
        self.count = len(recourse.pooling)
        self.cost = recourse.strategy.capacity_cost(recourse.scenario)

    def marginal_earnings(self, capacities: Sequence[float]) -> Array:
        """What a unit more of each capacity earns, on average."""
        heights = partial(self.recourse.marginal_earnings, capacities=capacities)
        switches = partial(self.recourse.switches, capacities=capacities)
        return self.pieces.expect(heights, switches, _TOLERANCE, self.count).values[:, 0]

    def profit(self, capacities: Sequence[float]) -> float:
        def heights(sizes: Array) -> Array:
            return self.recourse.earnings(sizes, capacities)[None]

        switches = partial(self.recourse.switches, capacities=capacities)
        earnings = self.pieces.expect(heights, switches, _TOLERANCE, 1).values[0, 0]
        return float(earnings) - self.cost * sum(capacities)

    def best(self) -> tuple[float, ...]:
        """With postponed prices and late deliveries there can be several peaks; each is climbed."""
        concave = not (self.recourse.strategy.price and self.recourse.waiting)
        starts = rough_peaks(self.recourse, self.cost)[: 1 if concave else _MAX_PEAKS]
        peaks = [self._climb(start) for start in starts]
        return max(sorted(peaks, key=sum), key=self.profit) if len(peaks) > 1 else peaks[0]

    def _climb(self, start: Array) -> tuple[float, ...]:
        slopes = cache(lambda *at: (self.marginal_earnings(at) - self.cost * TIE).tolist())
        stride = float(start.max() or self.recourse.unit / 10) / 10
        if self.count == 1:
            return (
                rounded_off(climb(lambda total: slopes(total)[0], start[0], stride, 1e-11), 10),
            )
        firsts: dict[float, float] = {}

        def best_first(second: float) -> float:
            if second not in firsts:
                guess, step = _extrapolated(firsts, second) if firsts else (start[0], stride)
                firsts[second] = climb(lambda x: slopes(x, second)[0], guess, step, _PRECISION)
            return firsts[second]

        second = climb(lambda y: slopes(best_first(y), y)[1], start[1], stride, _PRECISION)
        return rounded_off(best_first(second), 8), rounded_off(second, 8)


def _extrapolated(known: Mapping[float, float], at: float) -> tuple[float, float]:
    """A guess from the two nearest answers, and how far off it may be."""
    near, *others = sorted(known, key=lambda tried: abs(tried - at))
    if not others:
        return known[near], abs(at - near)
    rate = (known[others[0]] - known[near]) / (others[0] - near)
    return max(known[near] + rate * (at - near), 0), abs(at - near) / 20 + _PRECISION * known[near]
