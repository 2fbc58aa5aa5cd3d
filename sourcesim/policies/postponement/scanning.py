"""A first, coarse look at the profit, so that the search misses no peak."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sourcesim._shared import Array
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.sim.postponement.pieces import two_points

# Capacities tried along each axis, by the number of axes.
_STEPS = {1: 49, 2: 17}
_CUTS = [[-0.5, 0.5, 1.5]]


def rough_peaks(recourse: Recourse, capacity_cost: float) -> list[Array]:
    """The local maxima on a grid of capacities, best first."""
    sizes, weights = _coarse_worlds(recourse)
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


def _coarse_worlds(recourse: Recourse) -> tuple[Array, Array]:
    (_, first, first_weights), (_, second, second_weights) = (
        two_points(law).between(law.at_score(_CUTS)) for law in recourse.scenario.market_sizes
    )
    sizes = np.array([first.repeat(second.size), np.tile(second, first.size)])
    return sizes, np.outer(first_weights, second_weights).ravel()
