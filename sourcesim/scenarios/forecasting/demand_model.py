"""Drifting demand: forecasts that are renewed each period, and the spread around them.

Regular demand has an average of damped-trend smoothers (Gardner and McKenzie, 1985), with
lognormal errors whose tails are Student's. Intermittent demand has its chance and its size
smoothed apart (Teunter, Syntetos and Babai, 2011), with gamma sizes.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.validation import Count, KeyProblem, NonNegative, Number, Section, Share

# Past errors understate those to come, since the smoothers were weighted on them.
INFLATION = 1.2
_DEGREES_OF_FREEDOM = 5
# Student's t is cut off here, so that demand has a mean.
_TAIL = 5.0
# A falling trend never takes a forecast below this share of the level.
LEAST_SHARE = 0.1

Numbers = Annotated[tuple[Number, ...], Field(min_length=1)]
Shares = Annotated[tuple[Share, ...], Field(min_length=1)]
Amounts = Annotated[tuple[NonNegative, ...], Field(min_length=1)]


class FittedDemand(Section):
    """Drifting demand as it stood at the end of its history. `fit` writes these keys."""

    method: Literal["smoothing", "intermittent"]
    factors: Amounts = (1.0,)
    """The factor of each season, in calendar order."""
    next_season: Count = 0
    """The season that follows the history."""
    weights: Shares = (1.0,)
    """The weight of each smoother."""
    level_gains: Shares
    trend_gains: Shares = (0.0,)
    levels: Numbers
    """Each smoother's level, without seasons. For intermittent demand, the size of a demand."""
    trends: Numbers = (0.0,)
    damping: Share = 0.95
    errors: Amounts
    """The rms log error of totals of 1, 2, … periods. For intermittent demand, the sizes' cv."""
    chance: Share = 1.0
    """For intermittent demand, the chance that a period has any."""
    whole: bool = False
    """Whether intermittent demand comes in whole units."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key in ("level_gains", "trend_gains", "levels", "trends"):
            if len(getattr(self, key)) != len(self.weights):
                raise KeyProblem(key, "needs one entry for each of the weights")
        return self

    @property
    def gain(self) -> float:
        return float(np.dot(self.weights, self.level_gains))

    @property
    def variation(self) -> float:
        """The sd of the next period's demand, over its mean."""
        if self.method == "smoothing":
            return INFLATION * self.errors[0]
        chance = max(self.chance, 1e-6)
        return math.sqrt((self.errors[0] ** 2 + 1 - chance) / chance)

    def error_of(self, count: int) -> float:
        """The log error of a total; past those measured, it grows as in simple smoothing."""
        known = min(count, len(self.errors))
        growth = smoothing_spread(self.gain, count) / smoothing_spread(self.gain, known)
        return self.errors[known - 1] * growth * known / count

    def forecast(self, factor_in: Callable[[int], float], relative: bool = False) -> DemandForecast:
        """The forecast before period 1. `factor_in` gives a period's seasonal factor.

        With `relative`, those factors are the buyer's own means, so the level starts at 1.
        """
        if self.method == "intermittent":
            size = 1 / max(self.chance, 1e-9) if relative else self.levels[0]
            return _Intermittent(self, factor_in, 1, self.chance, size)
        levels = np.ones(len(self.levels)) if relative else np.array(self.levels)
        trends = np.array(self.trends) * (not relative)
        return _Smoothed(self, factor_in, 1, levels, trends)


def smoothing_spread(gain: float, count: int) -> float:
    """The sd of a total of `count` periods over that of one, in simple exponential smoothing."""
    pairs = gain * count * (count - 1)
    return math.sqrt(count + pairs + pairs * gain * (2 * count - 1) / 6)


class DemandForecast(ABC):
    """Demand from this period on, given what has been seen. Amounts are numbers or arrays."""

    __slots__ = ()

    @abstractmethod
    def mean(self, count: int) -> Any:
        """The expected total of the next `count` periods, this one included."""

    @abstractmethod
    def at_score(self, count: int, score: Any) -> Any:
        """The total that ranks where a standard normal score does."""

    def quantile(self, count: int, probability: Any) -> Any:
        """The total of the next `count` periods that is not exceeded with this probability."""
        return self.at_score(count, special.ndtri(probability))

    def placed(self, period: int, season: Any) -> DemandForecast:
        """The same knowledge in this period and season, for a forecast that keeps no calendar."""
        return self

    @abstractmethod
    def after(self, demand: Any) -> DemandForecast:
        """The forecast for the next period, once this period's demand is known."""


@dataclass(frozen=True)
class _Smoothed(DemandForecast):
    """The last axis of `levels` and `trends` runs over the smoothers."""

    model: FittedDemand
    factor_in: Callable[[int], float]
    period: int
    levels: Array
    trends: Array

    def mean(self, count: int) -> Any:
        factors = np.array([self.factor_in(self.period + ahead) for ahead in range(count)])
        damped = np.cumsum(self.model.damping ** np.arange(1, count + 1))
        level, trend = self._averages
        flat = level * factors.sum()
        return np.maximum(flat + trend * (factors @ damped), LEAST_SHARE * abs(flat))

    @cached_property
    def _averages(self) -> tuple[Any, Any]:
        weights = np.array(self.model.weights)
        return self.levels @ weights, self.trends @ weights

    def at_score(self, count: int, score: Any) -> Any:
        scores, student, chances = _student_table()
        spread = INFLATION * self.model.error_of(max(count, 1))
        # Dividing by the factor's own mean keeps simulated demand from creeping upward.
        factor = np.exp(spread * np.interp(score, scores, student))
        return self.mean(count) * factor / (chances @ np.exp(spread * student))

    def after(self, demand: Any) -> DemandForecast:
        model = self.model
        trends = model.damping * self.trends
        levels = self.levels + trends
        if factor := self.factor_in(self.period):
            errors = np.asarray(demand / factor)[..., None] - levels
            levels = levels + np.array(model.level_gains) * errors
            trends = trends + np.array(model.trend_gains) * errors
        return replace(self, period=self.period + 1, levels=levels, trends=trends)


@cache
def _student_table() -> tuple[Array, Array, Array]:
    """Normal scores, the values of Student's t with unit variance there, and their chances."""
    scores = np.linspace(-5, 5, 401)
    student = special.stdtrit(_DEGREES_OF_FREEDOM, special.ndtr(scores))
    student *= math.sqrt(1 - 2 / _DEGREES_OF_FREEDOM)
    density = np.exp(-(scores**2) / 2)
    return scores, student.clip(-_TAIL, _TAIL), density / density.sum()


@dataclass(frozen=True)
class _Intermittent(DemandForecast):
    model: FittedDemand
    factor_in: Callable[[int], float]
    period: int
    chance: Any
    size: Any

    def mean(self, count: int) -> Any:
        factors = sum(self.factor_in(self.period + ahead) for ahead in range(count))
        return self.chance * self.size * factors

    def at_score(self, count: int, score: Any) -> Any:
        """A total is nothing, or else gamma with the mean and variance that remain."""
        model = self.model
        factors = np.array([self.factor_in(self.period + ahead) for ahead in range(count)])
        open_periods = np.count_nonzero(factors)
        if not open_periods:
            return 0.0 * self.size * score
        chance = np.clip(self.chance, 1e-6, 1)
        mean = chance * self.size * factors.sum()
        variance = chance * self.size**2 * (model.errors[0] ** 2 + 1 - chance)
        variance = variance * np.mean(factors**2) * smoothing_spread(model.gain, count) ** 2
        any_demand = 1 - (1 - chance) ** open_periods
        some_mean = mean / any_demand
        some_variance = (variance + mean**2) / any_demand - some_mean**2
        least = 1.0 if model.whole else 0.0
        excess = np.maximum(some_mean - least, 1e-9)
        scale = np.maximum(some_variance / excess, 1e-6 * excess)
        rank = 1 - special.ndtr(-np.clip(score, -7, 7)) / any_demand
        total = least + scale * special.gammaincinv(excess / scale, np.maximum(rank, 0))
        return (np.rint(total) if model.whole else total) * (rank > 0)

    def after(self, demand: Any) -> DemandForecast:
        factor = self.factor_in(self.period)
        if not factor:
            return replace(self, period=self.period + 1)
        gain = self.model.gain
        occurred = demand > 0
        chance = self.chance + gain * (occurred - self.chance)
        size = self.size + gain * occurred * (demand / factor - self.size)
        return replace(self, period=self.period + 1, chance=chance, size=size)
