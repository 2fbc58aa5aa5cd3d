"""The best model that a scenario can hold for a series of periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sourcesim._shared import Indices
from sourcesim.errors import DataError
from sourcesim.scenarios.history import families, seasons
from sourcesim.scenarios.history.families import Candidate, Sample, law_of
from sourcesim.scenarios.history.options import History, Kind, option
from sourcesim.scenarios.history.seasons import CYCLES, Moments
from sourcesim.scenarios.history.spacing import DAYS, ordinals_of

# A season's own values stand for it only if there are this many.
_FEWEST_TO_LIST = 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """`candidates` has the best first. `sample` is what they were fitted to."""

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
        tables, coefficient = self.best.tables, self.best.autocorrelation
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
    """Prices may persist and demand may have seasons; with no `kind`, neither."""
    for key in ("seasonal", "level") if kind != "demand" else ():
        if getattr(options, key) in (True, "recent"):
            raise DataError(f"{options.history}: {option(key)} is for demand only; leave it out")
    if options.level == "recent":
        series = _at_recent_level(series, period)
    known = series.notna().to_numpy()
    count, season_of = _seasons(series, period, options) if kind == "demand" else (1, None)
    season_of = np.zeros(len(series), np.intp) if season_of is None else season_of
    sample = Sample(series.to_numpy()[known], season_of[known], ordinals_of(series.index)[known])
    values = sample.values
    if np.ptp(values) <= 1e-7 * np.abs(values).max():
        sample = Sample(np.full(values.size, values[0]), sample.seasons * 0, sample.times)
        return Estimate(sample, [families.empirical(sample, 1)])
    moments = Moments(np.array([values.mean()]), np.array([values.std(ddof=1)]))
    if count > 1:
        moments = seasons.seasonal_moments(values, sample.seasons, count)
    if not (names := _families(sample, moments, kind, options)):
        if not options.seasonal and values.size < _FEWEST_TO_LIST * count:
            sample, count = Sample(values, sample.seasons * 0, sample.times), 1
        return Estimate(sample, [families.empirical(sample, count)])
    candidates = [families.matched(name, sample, moments, kind == "price") for name in names]
    return Estimate(sample, sorted(candidates, key=lambda candidate: candidate.bic))


def _at_recent_level(series: pd.Series[float], period: str | None) -> pd.Series[float]:
    """Each value as it would be if the year around it had the mean of the last year."""
    level = seasons.moving_level(series, max(round(DAYS["year"] / DAYS[period or "week"]), 4))
    return (series / level * level.iloc[-1]).where(level > 0, series)


def _seasons(
    series: pd.Series[float], period: str | None, options: History
) -> tuple[int, Indices | None]:
    if options.seasonal is False or (options.fit == "empirical" and not options.seasonal):
        return 1, None
    if isinstance(series.index, pd.PeriodIndex) and period and (count := CYCLES.get(period)):
        season_of = seasons.calendar_seasons(series.index, period)
        is_covered = np.unique(season_of[series.notna()]).size == count
        if is_covered and series.count() >= 2 * count:
            is_seasonal = options.seasonal or seasons.shows_seasons(series, season_of, count)
            return (count, season_of) if is_seasonal else (1, None)
    if options.seasonal:
        raise DataError(
            f"{options.history}: seasons need dates and two whole cycles; "
            f"use more rows, or leave out {option('seasonal')}"
        )
    return 1, None


def _families(sample: Sample, moments: Moments, kind: Kind | None, options: History) -> list[str]:
    if options.fit == "auto":
        return families.families_for(sample, moments, kind == "price")
    if options.fit != "normal" and options.fit != "empirical" and sample.values.min() < 0:
        raise DataError(
            f"{options.history}: has negative values, which no {options.fit} distribution has; "
            f"set {option('fit')} to normal or empirical"
        )
    return [] if options.fit == "empirical" else [options.fit]
