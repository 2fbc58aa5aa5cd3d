"""Convex, piecewise linear cost curves, and the three steps of the echelon recursion on them.

A curve is held by its slopes, over the window in which they change. So no grid has to be sized
in advance, and a curve is exact however far it is read.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array
from sourcesim.sim.network.exact.grid_laws import GridLaw, convolved, mass_window


@dataclass(frozen=True)
class CostCurve:
    """Places are counted in steps, and slopes are money for each step.

    `slopes[0]` holds below the place `first`, where the cost is `value`. `slopes[i]` holds from
    `first + i − 1` to `first + i`, and the last slope from there on.
    """

    first: int
    value: float
    slopes: Array

    @classmethod
    def of_stock(cls, holding: float, shortage: float) -> CostCurve:
        """The cost of a closing net stock."""
        return cls(0, 0.0, np.array([-shortage, holding]))

    def at(self, places: Array | float) -> Array:
        inner = self.slopes[1:-1]
        values = self.value + np.concatenate([[0], np.cumsum(inner)])
        offsets = np.asarray(places, dtype=float) - self.first
        below = np.minimum(offsets, 0) * self.slopes[0]
        above = np.maximum(offsets - inner.size, 0) * self.slopes[-1]
        return np.asarray(np.interp(offsets, np.arange(values.size), values) + below + above)

    def place_of(self, slope: float) -> int:
        """The least place from which the curve rises by `slope` or more, within its window."""
        tie = 1e-10 * (self.slopes[-1] - self.slopes[0])
        return self.first + int(np.searchsorted(self.slopes[1:-1], slope - tie))

    def after(self, demand: GridLaw) -> CostCurve:
        """E cost(y − D), as a curve in y."""
        left = self.slopes[0]
        bends = convolved(np.diff(self.slopes), demand.masses)
        start, stop = mass_window(bends) if bends.any() else (0, 1)
        slopes = np.empty(stop - start + 1)
        slopes[0] = left
        np.cumsum(bends[start:stop], out=slopes[1:])
        slopes[1:] = np.minimum(slopes[1:] + left, self.slopes[-1])
        slopes[-1] = self.slopes[-1]
        shift = demand.first + start
        return CostCurve(self.first + shift, self.value + left * (shift - demand.mean), slopes)


def allocated(customers: Sequence[CostCurve], holding: float) -> CostCurve:
    """The least cost of a site's echelon stock, kept at `holding` or shared among its customers.

    Shipments may be negative, so each step goes wherever it costs least: the customers' slopes are
    merged in order. With one customer this is the step of Clark and Scarf (1960).
    """
    floor = max(curve.slopes[0] for curve in customers)
    ceiling = max(min(holding, *(curve.slopes[-1] for curve in customers)), floor)
    first = 0
    value = 0.0
    pieces = []
    for curve in customers:
        inner = curve.slopes[1:-1]
        # Steps that save more than the cheapest backlog costs are always filled.
        start = int(np.searchsorted(inner, floor, side="right"))
        stop = int(np.searchsorted(inner, ceiling))
        first += curve.first + start
        value += curve.value + float(inner[:start].sum())
        pieces.append(inner[start:stop])
    merged = np.sort(np.concatenate(pieces)) if len(pieces) > 1 else pieces[0]
    return CostCurve(first, value, np.concatenate([[floor], merged, [ceiling]]))
