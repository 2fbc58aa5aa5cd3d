"""Pattern search: minimising a costly function of a few numbers, each on a grid of its own.

It is a direct search in the manner of Hooke and Jeeves (1961), and needs no derivatives.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Point = tuple[float, ...]
# The cost at a point, given the best cost so far. An objective may stop early, and return any
# value above that best cost, once it knows that the point is worse.
Objective = Callable[[Point, float], float]


@dataclass(frozen=True)
class Axis:
    """Multiples of `step` from `low` to `high`, both ends included; `stride` is the first move."""

    low: float
    high: float
    step: float
    stride: float

    def nearest(self, value: float) -> float:
        if not self.low < value < self.high:
            return min(max(value, self.low), self.high)
        return min(max(round(value / self.step) * self.step, self.low), self.high)


def pattern_search(
    objective: Objective,
    axes: Sequence[Axis],
    starts: Sequence[Point],
    paired: Sequence[int] | None = None,
) -> tuple[Point, float, int]:
    """The best point, its cost and the number of points tried.

    From the best start it tries moves along one axis, then along two at once, and halves its
    stride when none helps. For a discretely convex cost, the point it stops at is the minimum.
    `paired` limits the moves along two axes to those among these axes.
    """
    costs: dict[Point, float] = {}
    best = tuple(axis.nearest(x) for axis, x in zip(axes, starts[0], strict=True))
    lowest = math.inf

    def improves(values: Sequence[float]) -> bool:
        nonlocal best, lowest
        point = tuple(axis.nearest(x) for axis, x in zip(axes, values, strict=True))
        if point not in costs:
            costs[point] = objective(point, lowest)
        # Near ties go to the smaller point, so that rounding does not pick the answer.
        tie = 1e-9 * abs(lowest) if lowest < math.inf else 0
        is_tied = costs[point] <= lowest + tie < math.inf
        if costs[point] < lowest - tie or (is_tied and point < best):
            best = point
            lowest = min(costs[point], lowest)
            return True
        return False

    for start in starts:
        improves(start)
    moves = _moves([index for index, axis in enumerate(axes) if axis.low < axis.high], paired)
    strides = [max(1, round(axis.stride / axis.step)) for axis in axes]

    def moved(move: dict[int, int], reach: int) -> list[float]:
        return [x + reach * move.get(i, 0) * strides[i] * axes[i].step for i, x in enumerate(best)]

    while moves:
        for move in moves:
            reach = 1
            while improves(moved(move, reach)):
                reach *= 2
            if reach > 1:
                break
        else:
            if max(strides) == 1:
                break
            strides = [max(1, stride // 2) for stride in strides]
    return best, lowest, len(costs)


def _moves(free: Sequence[int], paired: Sequence[int] | None) -> list[dict[int, int]]:
    singles = [{axis: sign} for axis in free for sign in (1, -1)]
    pairs = list(itertools.combinations([a for a in free if paired is None or a in paired], 2))
    signs = ((1, -1), (-1, 1), (1, 1), (-1, -1))
    return singles + [{a: first, b: second} for first, second in signs for a, b in pairs]
