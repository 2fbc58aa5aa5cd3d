"""Distributions made from others: floored, scaled, rounded, mixed, summed, or taken from SciPy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable, Shape, floats

MAX_TABLE_VALUES = 200_000
_SUM_POINTS = 2**14
# The chance that a table leaves out at each end.
_TAIL = 1e-15


class Floored(RandomVariable):
    """max(X, floor)."""

    def __init__(self, law: RandomVariable, floor: float) -> None:
        self.law = law
        self.low = floor
        self.high = max(law.high, floor)
        self.mean = floor + float(law.loss(floor))
        scores = np.linspace(-8, 8, 4001)
        self.sd = Discrete(self.at_score(scores), np.exp(-(scores**2) / 2)).sd

    def cdf(self, x: ArrayLike) -> Array:
        return np.where(floats(x) < self.low, 0.0, self.law.cdf(x))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(np.maximum(self.law.quantile(probability), self.low))

    def loss(self, level: ArrayLike) -> Array:
        raised = np.maximum(floats(level), self.low)
        return floats(self.law.loss(raised) + raised - floats(level))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        return floats(np.maximum(self.law.sample(rng, shape), self.low))


class Scaled(RandomVariable):
    """factor · X, for a positive factor."""

    def __init__(self, law: RandomVariable, factor: float) -> None:
        self.law = law
        self.factor = factor
        self.mean = law.mean * factor
        self.sd = law.sd * factor
        self.low = law.low * factor
        self.high = law.high * factor

    def cdf(self, x: ArrayLike) -> Array:
        return self.law.cdf(floats(x) / self.factor)

    def quantile(self, probability: ArrayLike) -> Array:
        return self.law.quantile(probability) * self.factor

    def loss(self, level: ArrayLike) -> Array:
        return self.law.loss(floats(level) / self.factor) * self.factor


class Mixture(RandomVariable):
    """One of several laws, each as likely as the next."""

    def __init__(self, laws: Sequence[RandomVariable]) -> None:
        self.laws = laws
        self.mean = float(np.mean([law.mean for law in laws]))
        self.sd = math.sqrt(np.mean([law.sd**2 + (law.mean - self.mean) ** 2 for law in laws]))
        self.low = min(law.low for law in laws)
        self.high = max(law.high for law in laws)

    def cdf(self, x: ArrayLike) -> Array:
        return floats(np.mean([law.cdf(x) for law in self.laws], axis=0))

    def quantile(self, probability: ArrayLike) -> Array:
        knots, ranks = self._ranks
        inside = np.interp(floats(probability), ranks, knots)
        return np.where(floats(probability) >= 1, self.high, inside)

    def loss(self, level: ArrayLike) -> Array:
        return floats(np.mean([law.loss(level) for law in self.laws], axis=0))

    @cached_property
    def _ranks(self) -> tuple[Array, Array]:
        values = np.concatenate([law.at_score(np.linspace(-7, 7, 281)) for law in self.laws])
        # A knot just below each value keeps the cdf's jumps sharp.
        knots = np.unique([values, np.maximum(np.nextafter(values, -np.inf), self.low)])
        return knots, self.cdf(knots)


class FromScipy(RandomVariable):
    """A frozen SciPy distribution, with partial expectations by quadrature."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.mean = float(frozen.mean())
        self.sd = float(frozen.std())
        self.low, self.high = map(float, frozen.support())

    def cdf(self, x: ArrayLike) -> Array:
        return floats(self.frozen.cdf(x))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(np.maximum(self.frozen.ppf(probability), self.low))

    def loss(self, level: ArrayLike) -> Array:
        return self.loss_interpolated(level)

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        return floats(self.frozen.rvs(size=shape, random_state=rng))

    @cached_property
    def _loss_table(self) -> tuple[Array, Array]:
        knots = np.unique(self.at_score(np.linspace(-7.5, 7.5, 8001)))
        above = self.frozen.sf(knots)
        halfway = self.frozen.sf((knots[1:] + knots[:-1]) / 2)
        areas = np.append(np.diff(knots) * (above[1:] + 4 * halfway + above[:-1]) / 6, 0)
        values = np.cumsum(areas[::-1])[::-1]
        return knots, values * (self.mean - knots[0]) / values[0]


def from_scipy(frozen: Any) -> RandomVariable:
    """Wrap a frozen SciPy distribution. A discrete one with few enough values becomes a table."""
    if hasattr(frozen, "pmf"):
        listed = getattr(getattr(frozen, "dist", frozen), "xk", None)
        first, last = frozen.ppf([_TAIL, 1 - _TAIL])
        if listed is not None:
            values = listed - listed[0] + frozen.support()[0]
            return Discrete(values, frozen.pmf(values))
        if last - first < MAX_TABLE_VALUES:
            values = np.arange(first, last + 1)
            return Discrete(values, frozen.pmf(values))
    return FromScipy(frozen)


def poisson(mean: float) -> RandomVariable:
    """The table that `from_scipy` would give, without the second it takes to import scipy.stats."""
    tails = np.array([_TAIL, 1 - _TAIL])
    ends = np.ceil(special.pdtrik(tails, mean))
    before = np.maximum(ends - 1, 0)
    first, last = np.where(special.pdtr(before, mean) >= tails, before, ends)
    if last - first < MAX_TABLE_VALUES:
        values = np.arange(first, last + 1)
        logs = special.xlogy(values, mean) - special.gammaln(values + 1) - mean
        return Discrete(values, np.exp(logs))
    from scipy import stats

    return FromScipy(stats.poisson(mean))


def floored(law: RandomVariable, floor: float = 0.0) -> RandomVariable:
    if law.low >= floor:
        return law
    if isinstance(law, Discrete):
        return Discrete(np.maximum(law.values, floor), law.probabilities)
    return Floored(law, floor)


def scaled(law: RandomVariable, factor: float) -> RandomVariable:
    if isinstance(law, Discrete):
        return Discrete(law.values * factor, law.probabilities)
    return Scaled(law, factor) if factor else Discrete([0])


def discretized(law: RandomVariable) -> Discrete:
    """The whole numbers within three sd of the mean; the ends take the tails."""
    first = math.ceil(max(law.mean - 3 * law.sd, 0 if law.low >= 0 else -math.inf) - 1e-9)
    last = math.floor(law.mean + 3 * law.sd + 1e-9)
    if last - first > MAX_TABLE_VALUES:
        raise ValueError(
            f"discretize would make over {MAX_TABLE_VALUES:,} values; leave it out at this scale"
        )
    values = np.arange(min(first, last), max(first, last) + 1)
    return Discrete(values, np.diff(np.concatenate([[0], law.cdf(values[:-1] + 0.5), [1]])))


def as_table(law: RandomVariable) -> Discrete:
    """A non-negative law on a fine lattice, unless it is a table already."""
    return law if isinstance(law, Discrete) else _summed_on_lattice([law])


def pooled(laws: Sequence[RandomVariable]) -> RandomVariable:
    """The law of a period picked at random."""
    tables = [law for law in laws if isinstance(law, Discrete)]
    if len(laws) == 1:
        return laws[0]
    if len(tables) < len(laws):
        return Mixture(laws)
    return Discrete(
        np.concatenate([table.values for table in tables]),
        np.concatenate([table.probabilities for table in tables]),
    )


def summed(laws: Sequence[RandomVariable]) -> RandomVariable:
    """The law of a sum of independent non-negative terms."""
    if len(laws) <= 1:
        return laws[0] if laws else Discrete([0])
    total = Discrete([0])
    for law in laws:
        if not isinstance(law, Discrete) or law.values.size * total.values.size > 4_000_000:
            return _summed_on_lattice(laws)
        values = np.add.outer(total.values, law.values).round(10)
        total = Discrete(values, np.outer(total.probabilities, law.probabilities))
    return total


def _summed_on_lattice(laws: Sequence[RandomVariable]) -> Discrete:
    reach = sum(float(law.quantile(1 - 1e-10)) for law in laws)
    spread = math.hypot(*(law.sd for law in laws))
    step = max(min(reach / _SUM_POINTS, spread / 200), reach / 2**19)
    points = math.ceil(reach / step) + len(laws)
    spectrum = np.prod([np.fft.rfft(law.on_lattice(step, points), 2 * points) for law in laws], 0)
    return _from_spectrum(spectrum, step)


def compound_poisson(rate: float, size: RandomVariable) -> Discrete:
    """The total of a Poisson number of independent orders."""
    sd = math.sqrt(rate * (size.mean**2 + size.sd**2))
    reach = rate * size.mean + 10 * sd + 8 * float(size.quantile(special.ndtr(6)))
    whole = isinstance(size, Discrete) and not (size.values % 1).any() and reach < _SUM_POINTS
    step = 1.0 if whole else reach / _SUM_POINTS
    points = math.ceil(reach / step)
    spectrum = np.fft.rfft(size.on_lattice(step, points), 2 * points)
    return _from_spectrum(np.exp(rate * (spectrum - 1)), step)


def _from_spectrum(spectrum: Any, step: float) -> Discrete:
    masses = np.fft.irfft(spectrum)
    return Discrete(np.arange(masses.size) * step, np.where(masses > 1e-15, masses, 0))
