"""Distributions on an even grid, held only where they have mass."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import fft

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable

STEPS_PER_SD = 64
# Quantities are counted unit by unit while the sd of demand is at most this many units.
_MOST_UNITS_PER_SD = 256
_MOST_POINTS = 2**16
_TAIL = 1e-12


@dataclass(frozen=True)
class GridLaw:
    """`masses[i]` lies at `first + i` steps."""

    first: int
    masses: Array

    @classmethod
    def of(cls, law: RandomVariable, step: float) -> GridLaw:
        """A value between two points is shared between them, which keeps the mean."""
        if isinstance(law, Discrete):
            return cls.of_points(law.values / step, law.probabilities)
        low, high = law.quantile([_TAIL, 1 - _TAIL]) / step
        first = math.floor(low)
        last = min(math.ceil(high), first + 16 * _MOST_POINTS)
        beyond = -np.diff(law.loss(np.arange(first, last + 1) * step)) / step
        masses = np.maximum(-np.diff(np.concatenate([[1.0], beyond, [0.0]])), 0)
        return cls(first, masses / masses.sum())

    @classmethod
    def of_points(cls, places: Array, masses: Array) -> GridLaw:
        """From masses at places that are counted in steps."""
        below = np.floor(places + 1e-9)
        share = np.where(places - below > 1e-9, places - below, 0.0)
        first = int(below.min())
        index = (below - first).astype(np.intp)
        shared = np.bincount(
            np.concatenate([index, index + 1]),
            np.concatenate([masses * (1 - share), masses * share]),
        )
        return cls(first, shared[: np.flatnonzero(shared)[-1] + 1].astype(float))

    @property
    def places(self) -> Array:
        return np.arange(self.first, self.first + self.masses.size, dtype=float)

    @property
    def mean(self) -> float:
        return float(self.masses @ self.places)

    def plus(self, other: GridLaw) -> GridLaw:
        """The law of the sum of two independent amounts."""
        masses = convolved(self.masses, other.masses)
        start, stop = mass_window(masses)
        kept = masses[start:stop]
        return GridLaw(self.first + other.first + start, kept / kept.sum())

    def minus(self, other: GridLaw) -> GridLaw:
        return self.plus(GridLaw(-(other.first + other.masses.size - 1), other.masses[::-1]))

    def times(self, count: int) -> GridLaw:
        """The law of the sum of `count` independent copies."""
        if count <= 1:
            return self if count else GridLaw(0, np.ones(1))
        half = self.times(count // 2)
        twice = half.plus(half)
        return twice.plus(self) if count % 2 else twice

    def capped(self, place: float) -> GridLaw:
        return GridLaw.of_points(np.minimum(self.places, place), self.masses)

    def excess(self, place: float) -> float:
        """E(X − place)⁺, in steps."""
        return float(self.masses @ np.maximum(self.places - place, 0))

    def quantile(self, probability: float) -> int:
        rank = np.searchsorted(np.cumsum(self.masses), probability - 1e-12)
        return self.first + min(int(rank), self.masses.size - 1)


def convolved(first: Array, second: Array) -> Array:
    """The convolution of two arrays of masses."""
    if min(first.size, second.size) <= 64 or first.size * second.size <= 200_000:
        return np.convolve(first, second)
    size = first.size + second.size - 1
    length = fft.next_fast_len(size, real=True)
    spectrum = fft.rfft(first, length) * fft.rfft(second, length)
    return np.asarray(np.maximum(fft.irfft(spectrum, length)[:size], 0))


def mass_window(masses: Array) -> tuple[int, int]:
    """The slice that leaves out a negligible tail at each end."""
    running = np.cumsum(masses)
    start, last = np.searchsorted(running, running[-1] * np.array([_TAIL, 1 - _TAIL]))
    return int(start), int(last) + 1


def common_unit(laws: Sequence[RandomVariable]) -> float | None:
    """The largest step that every value of these laws is a multiple of, unless it is tiny."""
    tables = [law for law in laws if isinstance(law, Discrete)]
    if len(tables) < len(laws):
        return None
    values = np.unique(np.concatenate([table.values for table in tables]))
    spread = math.hypot(*(law.sd for law in laws))
    if not (values % 1).any():
        unit = float(np.gcd.reduce(values.astype(np.int64)))
    elif values.size > 2000:
        return None
    else:
        fractions = [Fraction(value).limit_denominator(10**4) for value in values.tolist()]
        if not np.allclose(np.array(fractions, dtype=float), values, rtol=1e-12, atol=0):
            return None
        denominator = math.lcm(*(fraction.denominator for fraction in fractions))
        unit = math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator
    widest = max(table.high - table.low for table in tables)
    return unit if spread <= _MOST_UNITS_PER_SD * unit and widest <= _MOST_POINTS * unit else None


def fine_step(laws: Sequence[RandomVariable]) -> float:
    """A step that resolves the sum of these laws, and each of them as far as is affordable."""
    spread = math.hypot(*(law.sd for law in laws))
    if not spread:
        return min(law.mean for law in laws) / 1024
    narrowest = min(law.sd for law in laws if law.sd)
    widest = max(float(np.ptp(law.quantile([1e-9, 1 - 1e-9]))) for law in laws)
    step = min(spread / STEPS_PER_SD, narrowest / 16)
    return max(step, spread / 1024, widest / _MOST_POINTS)
