"""Stock on an even grid: choosing the step, and subtracting a period's demand."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.scenario import Reservation

# Quantities are counted unit by unit while the largest demand is at most this many units.
MAX_UNITS = 2000
_DENSE_POINTS = 400


def natural_unit(scenario: Reservation, amounts: Iterable[float] = ()) -> float | None:
    """A step on which demand, limits, opening stock and `amounts` all lie, if it is not tiny."""
    factors = {1.0, *(scenario.stage(t).demand_factor for t in _shock_edges(scenario))}
    tables = [law for law in scenario.demand.season_laws if isinstance(law, Discrete)]
    if len(tables) < scenario.season_count or max(t.values.size for t in tables) > MAX_UNITS + 1:
        return None
    demands = np.outer(list(factors), np.concatenate([table.values for table in tables])).ravel()
    opening = scenario.inventory.initial if scenario.horizon else 0
    limits = (scenario.spot.capacity, scenario.inventory.capacity, *_amounts_in_terms(scenario))
    given = np.array([*amounts, *limits, opening])
    values = np.unique(np.abs(np.concatenate([demands, given[np.isfinite(given)]])))
    largest = demands.max()
    if largest <= MAX_UNITS and not (values % 1).any():
        return 1.0
    return _common_step(tuple(values[values > 0].tolist()), float(largest))


@lru_cache(maxsize=16)
def _common_step(values: tuple[float, ...], largest: float) -> float | None:
    """Fractions are slow, and a search asks about the same table of demand many times."""
    unit = Fraction(0)
    for value in values:
        exact = Fraction(value).limit_denominator(10**6)
        common = math.gcd(unit.numerator * exact.denominator, exact.numerator * unit.denominator)
        unit = Fraction(common, unit.denominator * exact.denominator)
        if abs(exact - value) > 1e-12 * value or largest > MAX_UNITS * unit:
            return None
    return float(unit)


def _amounts_in_terms(scenario: Reservation) -> Iterator[float]:
    yield scenario.inventory.storage
    yield from scenario.opening_pipeline
    for source in scenario.sources:
        yield from (source.smallest_order, source.order_multiple or 0.0)
    for offer in scenario.contracts:
        yield offer.total_maximum
        yield from offer.capacity if isinstance(offer.capacity, tuple) else ()


def _shock_edges(scenario: Reservation) -> list[int]:
    return [period for shock in scenario.shocks for period in (shock.first, shock.last + 1)]


def demand_spread(scenario: Reservation) -> float:
    """The scale of the features that a continuous grid must resolve."""
    return float(np.mean([min(law.sd, law.mean) for law in scenario.demand.season_laws]))


def dividing(step: float, anchor: float) -> float:
    """The largest step, up to the one given, that puts `anchor` on the grid."""
    return anchor / math.ceil(anchor / step - 1e-9) if step < anchor < math.inf else step


class Depletion:
    """One period's demand, along the last axis. Stock below the grid is put at its lowest point."""

    def __init__(self, law: RandomVariable, step: float, points: int) -> None:
        self.points = points
        self.masses = law.on_lattice(step, points)
        # beyond[i] is the chance that demand exceeds i steps.
        self.beyond = np.zeros(points)
        tail = np.cumsum(self.masses[::-1])[::-1][1 : points + 1]
        self.beyond[: tail.size] = tail

    def expected(self, values: Array) -> Array:
        """At each stock y, the mean of `values` at y less demand."""
        if self.points <= _DENSE_POINTS:
            return values @ self._matrix
        return self._convolved(values) + values[..., :1] * self.beyond

    def spread(self, mass: Array) -> Array:
        """The distribution of stock after demand."""
        if self.points <= _DENSE_POINTS:
            return mass @ self._matrix.T
        moved = self._convolved(mass[..., ::-1])[..., ::-1]
        moved[..., 0] += mass @ self.beyond
        return moved

    def _convolved(self, values: Array) -> Array:
        length, spectrum = self._spectrum
        return np.asarray(
            fft.irfft(fft.rfft(values, length) * spectrum, length)[..., : self.points]
        )

    @cached_property
    def _spectrum(self) -> tuple[int, Array]:
        length = fft.next_fast_len(self.points + self.masses.size, real=True)
        return length, fft.rfft(self.masses, length)

    @cached_property
    def _matrix(self) -> Array:
        padded = np.zeros(2 * self.points)
        padded[self.points - 1 : self.points - 1 + self.masses.size] = self.masses
        windows = np.lib.stride_tricks.sliding_window_view(padded[:-1], self.points)
        matrix = windows[::-1].copy()
        matrix[0] += self.beyond
        return matrix
