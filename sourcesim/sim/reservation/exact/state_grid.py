"""The stock levels and pipelines that a chain covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sourcesim._shared import Array, Indices

# As shares of the objective: refining stops at the goal, and past the limit there is no value.
GRID_ERROR_GOAL = 1.5e-4
GRID_ERROR_LIMIT = 3e-4


@dataclass(frozen=True)
class StateGrid:
    """An even grid. Axis 0 is stock, from `first` steps; the others start at 0.

    They are the pipeline's slots, and then the totals bought from contracts.

    Flat indices run fastest along stock, which is where demand acts.
    """

    step: float
    first: int
    sizes: tuple[int, ...]

    @classmethod
    def covering(cls, low: float, highs: Sequence[float], step: float) -> StateGrid:
        first = math.floor(low / step + 1e-9)
        lasts = [math.ceil(high / step - 1e-9) for high in highs]
        return cls(step, first, (max(lasts[0] - first, 1) + 1, *(last + 1 for last in lasts[1:])))

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @property
    def low(self) -> float:
        return self.first * self.step

    @property
    def highs(self) -> list[float]:
        return [
            (size - 1 + (0 if axis else self.first)) * self.step
            for axis, size in enumerate(self.sizes)
        ]

    @cached_property
    def points(self) -> list[Array]:
        """Each axis's amount at each flat index."""
        steps = np.unravel_index(np.arange(self.size), self.sizes, order="F")
        return [
            (along + (0 if axis else self.first)) * self.step for axis, along in enumerate(steps)
        ]

    def corners(self, amounts: Sequence[Array]) -> tuple[Indices, Array, bool]:
        """Share each point among the grid points around it, clipping it to the grid.

        Returns flat indices and weights, one row a point, and whether all lay on the grid.
        """
        lowest = np.zeros(amounts[0].size, dtype=np.intp)
        off_grid = []
        stride = 1
        for axis, (amount, size) in enumerate(zip(amounts, self.sizes, strict=True)):
            place = np.clip(amount / self.step - (0 if axis else self.first), 0, size - 1)
            below = (place + 1e-7).astype(np.intp)
            share = place - below
            lowest += stride * below
            if share.max() > 1e-7:
                off_grid.append((stride * (share > 1e-7), share))
            stride *= size
        # Each corner is a long row until the end, since NumPy is slow along a short axis.
        indices = [lowest]
        weights = [np.ones(lowest.size)]
        for upward, share in off_grid:
            indices += [corner + upward for corner in indices]
            weights = [weight * part for part in (1 - share, share) for weight in weights]
        return np.stack(indices, axis=1), np.stack(weights, axis=1), not off_grid
