"""The stock levels and pipelines that a chain covers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array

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

    def corners(self, amounts: Sequence[Array]) -> tuple[NDArray[np.int32], Array, bool]:
        """Share each point among the grid points around it, clipping it to the grid.

        Returns flat indices and weights, one row a point, and whether all lay on the grid.
        The limit on states keeps the indices within 32 bits.
        """
        count = amounts[0].size
        lowest = np.zeros(count, dtype=np.int32)
        off_grid = []
        stride = 1
        for axis, (amount, size) in enumerate(zip(amounts, self.sizes, strict=True)):
            # These arrays are long, and making new ones takes more time than the arithmetic.
            place = amount / self.step
            place -= 0 if axis else self.first
            np.clip(place, 0, size - 1, out=place)
            below = (place + 1e-7).astype(np.int32)
            share = np.subtract(place, below, out=place)
            lowest += stride * below
            is_between = share > 1e-7
            if is_between.any():
                off_grid.append((np.int32(stride) * is_between, share))
            stride *= size
        indices = np.empty((count, 2 ** len(off_grid)), dtype=np.int32)
        weights = np.empty(indices.shape)
        indices[:, 0] = lowest
        weights[:, 0] = 1
        for done, (upward, share) in enumerate(off_grid):
            rest = 1 - share
            # One corner at a time, since NumPy is slow along a short axis.
            for lower in range(2**done):
                upper = lower + 2**done
                np.add(indices[:, lower], upward, out=indices[:, upper])
                np.multiply(weights[:, lower], share, out=weights[:, upper])
                weights[:, lower] *= rest
        return indices, weights, not off_grid
