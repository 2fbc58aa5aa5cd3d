"""The families of distributions, each with its loss function E(X − level)⁺."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sourcesim._shared import Array

Shape = int | tuple[int, ...]


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


class RandomVariable(ABC):
    """The distribution of one random number. Methods take numbers or arrays.

    Attributes
    ----------
    mean, sd : float
        The first two moments.
    low, high : float
        The ends of the support, which may be infinite.
    """

    mean: float
    sd: float
    low: float = -math.inf
    high: float = math.inf

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """Pr(X ≤ x)."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Array:
        """The smallest x with Pr(X ≤ x) ≥ probability."""

    @abstractmethod
    def loss(self, level: ArrayLike) -> Array:
        """E(X − level)⁺, at finite levels."""

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        """Independent draws."""
        return self.quantile(rng.random(shape))

    def at_score(self, score: ArrayLike) -> Array:
        """The value that ranks where a standard normal score does."""
        return self.quantile(special.ndtr(np.clip(floats(score), -8, 8)))

    @cached_property
    def score_table(self) -> Array:
        """Values at evenly spaced scores from −8 to 8."""
        return self.at_score(np.linspace(-8, 8, 8193))

    def loss_interpolated(self, level: ArrayLike) -> Array:
        """`loss` read from a table, good to a few millionths of the sd, for hot loops."""
        knots, values = self._loss_table
        levels = floats(level)
        return floats(np.interp(levels, knots, values) + np.maximum(knots[0] - levels, 0.0))

    @cached_property
    def _loss_table(self) -> tuple[Array, Array]:
        knots = np.unique(self.at_score(np.linspace(-7, 7, 1401)))
        return knots, self.loss(knots)

    def on_lattice(self, step: float, points: int) -> Array:
        """Masses at 0, step, … of a non-negative law, capped at `points` steps.

        A value is shared between its two neighbours, which keeps the mean.
        """
        reach = float(self.quantile(1 - 1e-13)) / step
        last = int(min(points, math.ceil(reach - 1e-9)))
        beyond = -np.diff(self.loss(np.arange(last + 1) * step)) / step
        masses = np.maximum(-np.diff(np.concatenate([[1.0], beyond, [0.0]])), 0)
        masses[masses < 1e-13] = 0
        return floats(masses / masses.sum())


class Discrete(RandomVariable):
    """A distribution with finitely many values."""

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        raw = floats(values).ravel()
        weights = np.ones(raw.size) if probabilities is None else floats(probabilities).ravel()
        self.values, group = np.unique(raw[weights > 0], return_inverse=True)
        self.probabilities = np.bincount(group, weights[weights > 0]) / weights.sum()
        self.cumulative = np.concatenate([[0], np.cumsum(self.probabilities)[:-1], [1]]).clip(0, 1)
        self.mean = float(self.values @ self.probabilities)
        self.sd = math.sqrt((self.values - self.mean) ** 2 @ self.probabilities)
        self.low = float(self.values[0])
        self.high = float(self.values[-1])

    def cdf(self, x: ArrayLike) -> Array:
        return floats(self.cumulative[np.searchsorted(self.values, floats(x), side="right")])

    def quantile(self, probability: ArrayLike) -> Array:
        # The allowance keeps 0.1 + 0.2 + 0.5 from falling short of 0.8.
        rank = np.searchsorted(self.cumulative[1:-1], floats(probability) - 1e-14)
        return floats(self.values[rank])

    def loss(self, level: ArrayLike) -> Array:
        return self.loss_interpolated(level)

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        ranks = rng.random(shape)
        drawn = self._guide.take((ranks * self._guide.size).astype(np.intp))
        unsettled = np.isnan(drawn)
        drawn[unsettled] = self.quantile(ranks[unsettled])
        return drawn

    @cached_property
    def _guide(self) -> Array:
        """The value in each equal slice of probability, or NaN in a slice that holds several."""
        edges = self.quantile(np.linspace(0, 1, 4097))
        return np.where(edges[:-1] == edges[1:], edges[1:], np.nan)

    @cached_property
    def _loss_table(self) -> tuple[Array, Array]:
        above = np.cumsum(self.probabilities[::-1])[::-1][1:]
        areas = np.append(above * np.diff(self.values), 0)
        return self.values, np.cumsum(areas[::-1])[::-1]


class Gamma(RandomVariable):
    low = 0.0

    def __init__(self, mean: float, sd: float) -> None:
        self.mean = mean
        self.sd = sd
        self.shape = (mean / sd) ** 2
        self.scale = sd * sd / mean

    def cdf(self, x: ArrayLike) -> Array:
        return floats(special.gammainc(self.shape, np.maximum(floats(x), 0) / self.scale))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(special.gammaincinv(self.shape, probability) * self.scale)

    def loss(self, level: ArrayLike) -> Array:
        z = floats(level)
        x = np.maximum(z, 0) / self.scale
        upper_mean = self.mean * special.gammaincc(self.shape + 1, x)
        return floats(upper_mean - z * special.gammaincc(self.shape, x))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        return rng.gamma(self.shape, self.scale, shape)


class Normal(RandomVariable):
    def __init__(self, mean: float, sd: float) -> None:
        self.mean = mean
        self.sd = sd

    def cdf(self, x: ArrayLike) -> Array:
        return floats(special.ndtr((floats(x) - self.mean) / self.sd))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(self.mean + self.sd * special.ndtri(probability))

    def loss(self, level: ArrayLike) -> Array:
        z = (floats(level) - self.mean) / self.sd
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return floats(self.sd * (density - z * special.ndtr(-z)))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        return rng.normal(self.mean, self.sd, shape)


class Lognormal(RandomVariable):
    low = 0.0

    def __init__(self, mean: float, sd: float) -> None:
        self.mean = mean
        self.sd = sd
        self.log_sd = math.sqrt(math.log1p((sd / mean) ** 2))
        self.log_mean = math.log(mean) - self.log_sd**2 / 2

    def _score(self, x: ArrayLike) -> Array:
        return floats((np.log(np.maximum(floats(x), 1e-300)) - self.log_mean) / self.log_sd)

    def cdf(self, x: ArrayLike) -> Array:
        return floats(special.ndtr(self._score(x)))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(np.exp(self.log_mean + self.log_sd * special.ndtri(probability)))

    def loss(self, level: ArrayLike) -> Array:
        z = self._score(level)
        return floats(self.mean * special.ndtr(self.log_sd - z) - floats(level) * special.ndtr(-z))

    def sample(self, rng: np.random.Generator, shape: Shape) -> Array:
        return rng.lognormal(self.log_mean, self.log_sd, shape)


class Uniform(RandomVariable):
    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high
        self.mean = (low + high) / 2
        self.sd = (high - low) / math.sqrt(12)

    def cdf(self, x: ArrayLike) -> Array:
        return floats(np.clip((floats(x) - self.low) / (self.high - self.low), 0, 1))

    def quantile(self, probability: ArrayLike) -> Array:
        return floats(self.low + (self.high - self.low) * floats(probability))

    def loss(self, level: ArrayLike) -> Array:
        inside = (1 - self.cdf(level)) ** 2 * (self.high - self.low) / 2
        return floats(inside + np.maximum(self.low - floats(level), 0))
