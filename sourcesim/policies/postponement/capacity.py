"""The search for a strategy's best capacities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial

from sourcesim._shared import Array
from sourcesim.policies.postponement.list_prices import TIE
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.policies.postponement.scanning import rough_peaks
from sourcesim.policies.two_stage.climbing import climb, rounded_off
from sourcesim.sim.postponement.pieces import Pieces

_TOLERANCE = 1e-5
_PRECISION = 1e-6
_MAX_PEAKS = 4


class CapacitySearch:
    def __init__(self, recourse: Recourse) -> None:
        self.recourse, self.pieces = recourse, Pieces(recourse.scenario)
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
