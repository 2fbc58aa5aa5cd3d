"""Fitting a distribution, and its autocorrelation, to a series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.errors import DataError, option
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.distributions.spec import FAMILIES
from sourcesim.scenarios.history.fit import seasonality
from sourcesim.scenarios.history.fit.seasonality import CYCLES, Moments
from sourcesim.scenarios.history.frequency import DAYS, ordinals_of
from sourcesim.scenarios.history.options import History, Kind

COUNTING = ("poisson", "negative_binomial")
# Above this mean, whole numbers are as good as continuous, and much quicker to solve as such.
_LARGEST_COUNT = 100
_MOST_PERSISTENCE = 0.999


@dataclass(frozen=True)
class Sample:
    """The known values, with the season of each and its period as a running number."""

    values: Array
    seasons: Indices
    times: Indices

    @property
    def is_whole(self) -> bool:
        return not (self.values % 1).any()


@dataclass(frozen=True)
class Candidate:
    """One family, fitted to a sample.

    `tables` has the scenario keys of each season, and `scores` the values' normal scores.
    """

    family: str
    tables: Sequence[dict[str, Any]]
    scores: Array
    autocorrelation: float = 0.0
    bic: float = math.nan


def families_for(sample: Sample, moments: Moments, is_price: bool) -> list[str]:
    """The families that can have given these values. Empty if zeros are too common for any."""
    live = sample.values[moments.means[sample.seasons] > 0]
    if is_price or sample.values.min() < 0:
        return ["lognormal", "gamma", "normal"] if sample.values.min() > 0 else ["normal"]
    names = []
    if np.mean(live == 0) <= 0.02:
        names = ["gamma", "lognormal"] if live.all() else ["gamma"]
        # A normal that reaches below zero is cut off there, which would raise its mean.
        names += ["normal"] if (moments.means >= 3 * moments.sds).all() else []
    if sample.is_whole and sample.values.mean() <= _LARGEST_COUNT:
        names += COUNTING if (moments.sds**2 > moments.means).any() else COUNTING[:1]
    return names


def fit_by_moments(family: str, sample: Sample, moments: Moments, may_persist: bool) -> Candidate:
    """The member of a family with the sample's mean and sd, persistent if BIC favours that."""
    tables = [_table(family, *pair) for pair in zip(moments.means, moments.sds, strict=True)]
    # The chance of a narrow band around each value puts counts and amounts on one scale.
    width = 1.0 if family in COUNTING or _is_coarse(sample) else sample.values.std() / 1000
    below, above = _ranks(tables, sample, width)
    scores = special.ndtri(np.clip((below + above) / 2, 1e-15, 1 - 1e-15))
    parameters = moments.mean_count + moments.sd_count * (family != "poisson")
    penalty = math.log(sample.values.size)
    bic = parameters * penalty - 2 * float(np.log(np.maximum(above - below, 1e-20) / width).sum())
    if may_persist and (coefficient := round(lag_correlation(scores, sample.times), 3)):
        gain = 2 * _dependence(scores, sample.times, coefficient) - penalty
        if gain > 0:
            return Candidate(family, tables, scores, coefficient, bic - gain)
    return Candidate(family, tables, scores, 0.0, bic)


def empirical(sample: Sample, count: int) -> Candidate:
    """The values themselves, season by season."""
    tables = []
    for season in range(count):
        values, sizes = np.unique(sample.values[sample.seasons == season], return_counts=True)
        listed = {"values": values.tolist(), "probabilities": (sizes / sizes.sum()).tolist()}
        only = {"distribution": "constant", "value": listed["values"][0]}
        tables.append({"distribution": "table", **listed} if values.size > 1 else only)
    below, above = _ranks(tables, sample, 0.0)
    family = "empirical" if np.ptp(sample.values) else "constant"
    return Candidate(family, tables, special.ndtri((below + above) / 2))


def law_of(table: dict[str, Any]) -> RandomVariable:
    keys, build = FAMILIES[table["distribution"]]
    return build(*(table[key] for key in keys))


def lag_correlation(values: Array, times: Indices) -> float:
    """The correlation of each value with the next period's; 0 if too few pairs vary."""
    adjacent = np.diff(times) == 1
    earlier = values[:-1][adjacent]
    later = values[1:][adjacent]
    if earlier.size < 4 or min(np.ptp(earlier), np.ptp(later)) < 1e-9 * np.abs(values).max():
        return 0.0
    with np.errstate(invalid="ignore"):
        found = np.nan_to_num(np.corrcoef(earlier, later)[0, 1])
    return float(np.clip(found, -_MOST_PERSISTENCE, _MOST_PERSISTENCE))


def _is_coarse(sample: Sample) -> bool:
    return sample.is_whole and sample.values.std() < 1000


def _table(family: str, mean: float, sd: float) -> dict[str, Any]:
    if family == "poisson" or (family in COUNTING and sd * sd <= 1.001 * mean):
        family = "poisson"
        sd = math.sqrt(mean)
    if sd <= 1e-7 * abs(mean):
        return {"distribution": "constant", "value": _rounded(mean, mean / 1000)}
    spread = {} if family == "poisson" else {"sd": _rounded(sd, sd)}
    return {"distribution": family, "mean": _rounded(mean, min(sd, abs(mean) or sd)), **spread}


def _rounded(value: float, scale: float) -> float:
    """To five digits of `scale`, so that what is printed is what is used."""
    if not scale:
        return 0
    tidy = round(float(value), max(4 - math.floor(math.log10(abs(scale))), 0))
    return int(tidy) if tidy.is_integer() else tidy


def _ranks(tables: Sequence[dict[str, Any]], sample: Sample, width: float) -> tuple[Array, Array]:
    below, above = np.empty((2, sample.values.size))
    for season, table in enumerate(tables):
        law = law_of(table)
        chosen = sample.seasons == season
        below[chosen] = law.cdf(np.nextafter(sample.values[chosen] - width / 2, -np.inf))
        above[chosen] = law.cdf(sample.values[chosen] + width / 2)
    return below, above


def _dependence(scores: Array, times: Indices, coefficient: float) -> float:
    """The log-likelihood that an AR(1) adds to independent scores."""
    carried = coefficient ** np.diff(times)
    surprises = (scores[1:] - carried * scores[:-1]) ** 2 / (1 - carried**2)
    return float(np.sum(scores[1:] ** 2 - surprises - np.log(1 - carried**2)) / 2)


# A season's own values stand for it only if there are this many.
_FEWEST_TO_LIST = 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """A sample and the candidates fitted to it, the best first."""

    sample: Sample
    candidates: Sequence[Candidate]

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    @property
    def season_count(self) -> int:
        return len(self.best.tables)

    @property
    def keys(self) -> dict[str, Any]:
        """The model as a scenario writes it."""
        tables = self.best.tables
        coefficient = self.best.autocorrelation
        if len(tables) > 1:
            return {"seasons": [dict(table) for table in tables]}
        return {**tables[0], **({"autocorrelation": coefficient} if coefficient else {})}

    def description(self) -> str:
        best = self.best
        name = best.family.replace("_", " ")
        if best.family == "constant":
            return f"constant at {figure(self.sample.values[0])}"
        if self.season_count > 1:
            means = [law_of(table).mean for table in best.tables]
            return (
                f"{name} with {self.season_count} seasons, whose means run from "
                f"{figure(min(means))} to {figure(max(means))}"
            )
        law = law_of(best.tables[0])
        persistence = f", and autocorrelation {best.autocorrelation:g}"
        moments = f"{name} with mean {figure(law.mean)} and sd {figure(law.sd)}"
        return moments + persistence * bool(best.autocorrelation)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def estimate(
    series: pd.Series[float], kind: Kind | None, period: str | None, options: History
) -> Estimate:
    """Fit each suitable family by its moments, and rank them by BIC (Schwarz, 1978).

    Prices may persist and demand may have seasons. With no `kind`, neither applies.
    """
    for key in ("seasonal", "level") if kind != "demand" else ():
        if getattr(options, key) in (True, "recent"):
            raise DataError(
                f"{option(key)} is for demand only", fix="leave it out", origin=options.history
            )
    if options.level == "recent":
        series = _at_recent_level(series, period)
    known = series.notna().to_numpy()
    count, season_of = _seasons(series, period, options) if kind == "demand" else (1, None)
    season_of = np.zeros(len(series), np.intp) if season_of is None else season_of
    sample = Sample(series.to_numpy()[known], season_of[known], ordinals_of(series.index)[known])
    values = sample.values
    if np.ptp(values) <= 1e-7 * np.abs(values).max():
        sample = Sample(np.full(values.size, values[0]), sample.seasons * 0, sample.times)
        return Estimate(sample, [empirical(sample, 1)])
    moments = Moments(np.array([values.mean()]), np.array([values.std(ddof=1)]))
    if count > 1:
        moments = seasonality.seasonal_moments(values, sample.seasons, count)
    if not (names := _families(sample, moments, kind, options)):
        if not options.seasonal and values.size < _FEWEST_TO_LIST * count:
            sample = Sample(values, sample.seasons * 0, sample.times)
            count = 1
        return Estimate(sample, [empirical(sample, count)])
    candidates = [fit_by_moments(name, sample, moments, kind == "price") for name in names]
    return Estimate(sample, sorted(candidates, key=lambda candidate: candidate.bic))


def _at_recent_level(series: pd.Series[float], period: str | None) -> pd.Series[float]:
    """Each value as it would be if the year around it had the mean of the last year."""
    level = seasonality.moving_level(series, max(round(DAYS["year"] / DAYS[period or "week"]), 4))
    return (series / level * level.iloc[-1]).where(level > 0, series)


def _seasons(
    series: pd.Series[float], period: str | None, options: History
) -> tuple[int, Indices | None]:
    if options.seasonal is False or (options.fit == "empirical" and not options.seasonal):
        return 1, None
    if isinstance(series.index, pd.PeriodIndex) and period and (count := CYCLES.get(period)):
        season_of = seasonality.calendar_seasons(series.index, period)
        is_covered = np.unique(season_of[series.notna()]).size == count
        if is_covered and series.count() >= 2 * count:
            is_seasonal = options.seasonal or seasonality.shows_seasons(series, season_of, count)
            return (count, season_of) if is_seasonal else (1, None)
    if options.seasonal:
        raise DataError(
            "seasons need dates and two whole cycles",
            fix=f"use more rows, or leave out {option('seasonal')}",
            origin=options.history,
        )
    return 1, None


def _families(sample: Sample, moments: Moments, kind: Kind | None, options: History) -> list[str]:
    if options.fit == "auto":
        return families_for(sample, moments, kind == "price")
    if options.fit != "normal" and options.fit != "empirical" and sample.values.min() < 0:
        raise DataError(
            f"has negative values, which no {options.fit} distribution has",
            fix=f"give {option('fit', 'normal')} or {option('fit', 'empirical')}",
            origin=options.history,
        )
    return [] if options.fit == "empirical" else [options.fit]
