"""Reasons not to trust a fit, each with what to do about it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from sourcesim._shared import Array
from sourcesim.errors import Note, option
from sourcesim.scenarios.history.fit.distribution_fit import (
    COUNTING,
    Estimate,
    figure,
    lag_correlation,
)
from sourcesim.scenarios.history.observations import Observations
from sourcesim.scenarios.history.options import History, Kind

FEW_PERIODS = 30
# The Dickey-Fuller statistic that a random walk stays above 19 times in 20.
_UNIT_ROOT = -2.86


def data_warnings(observations: Observations) -> Iterator[str]:
    yield from _gaps(observations.values)
    if isinstance(dates := observations.values.index, pd.DatetimeIndex) and len(dates) > 10:
        yield from _stray_dates(dates)


def _stray_dates(dates: pd.DatetimeIndex) -> Iterator[str]:
    """A mistyped year would add years of empty periods."""
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    at = int(gaps.argmax())
    if gaps[at] > max(gaps.sum() / 2, 300):
        yield Note(
            f"No row is dated between {dates[at]:%Y-%m-%d} and {dates[at + 1]:%Y-%m-%d}, which is "
            "most of the history",
            fix=f"if a date is wrong, mend it, or give {option('since')} or {option('until')}.",
        )


def _gaps(values: pd.Series[float]) -> Iterator[str]:
    """Zeros and codes that stand far from all other values are probably gaps."""
    is_code = (values == 0) | values.abs().isin([999, 9999, 99999, 999999])
    others = values[~is_code]
    if len(others) < 4 or others.median() <= 0:
        return
    low, high = others.quantile([0.02, 0.98])
    is_small_count = others.median() < 8 and not (others % 1).any()
    for code, rows in values[is_code].groupby(values[is_code]):
        is_apart = rows.iloc[0] > 10 * high or (rows.iloc[0] <= 0 and low > others.median() / 8)
        if is_apart and not (code == 0 and (is_small_count or _on_weekends(rows))):
            number = int(rows.iloc[0])
            yield Note(
                f"The value is {number or 'zero'} in {len(rows):,} of the rows, "
                "which looks like a gap",
                fix=f"to skip them, give {option('missing', number)}.",
            )


def _on_weekends(rows: pd.Series[float]) -> bool:
    dates = rows.index
    return len(rows) > 3 and isinstance(dates, pd.DatetimeIndex) and dates.day_of_week.min() >= 5


def model_warnings(
    fitted: Estimate, kind: Kind | None, unit: str, options: History
) -> Iterator[str]:
    """Warnings that the model does not suit the values. `unit` names one value, as "month"."""
    sample = fitted.sample
    best = fitted.best
    size = sample.values.size
    if size < FEW_PERIODS:
        yield Note(
            f"Only {size} {unit}s: too few for a sure fit",
            fix=f"use {FEW_PERIODS} or more if you can.",
        )
    if best.family == "constant" or size < 8:
        return
    *_, third, _, largest = np.sort(sample.values)
    if largest > max(8 * np.quantile(sample.values, 0.8), 3 * third) and third > 0:
        yield Note(
            f"One {unit} has {figure(largest)}, far above all the rest, and it sways the fit",
            fix="check it for a slip of the decimal mark.",
        )
    persistence = lag_correlation(best.scores, sample.times) if kind else 0.0
    # The effective sample size: persistent values tell as much as this many independent ones.
    effective = max(size * (1 - abs(persistence)) / (1 + abs(persistence)), 1)
    if kind and (drift := _drift(fitted, kind, persistence)):
        yield drift
    elif kind == "demand" and persistence > max(0.5, 3 / math.sqrt(size)):
        problem = (
            f"High and low {unit}s come in runs (autocorrelation {persistence:.2f}), but demand is "
            f"drawn afresh each {unit}, so bad years are understated"
        )
        yield Note(problem, fix=f"give {option('process', 'drifting')}.")
    if (
        kind == "price"
        and options.fit == "empirical"
        and persistence > max(0.3, 3 / math.sqrt(size))
    ):
        yield Note(
            f"These prices persist (autocorrelation {persistence:.2f}), which the empirical "
            "distribution ignores",
            fix=f"{option('fit', 'auto')} allows for it.",
        )
    varies = np.array([table["distribution"] != "constant" for table in best.tables])
    misfit = _misfit(best.scores[varies[sample.seasons]]) if varies.any() else 0.0
    if best.family not in ("empirical", *COUNTING) and misfit > max(
        0.1, 1.63 / math.sqrt(effective)
    ):
        yield Note(
            f"The {best.family} distribution fits poorly: its probabilities are off by up to "
            f"{misfit:.0%}",
            fix=f"check for odd values, or give {option('fit', 'empirical')}.",
        )


def _drift(fitted: Estimate, kind: Kind, persistence: float) -> str | None:
    """A warning of a trend, or of a unit root by the test of Dickey and Fuller (1979)."""
    values = fitted.sample.values
    scores = fitted.best.scores
    third = values.size // 3
    ends = (
        f"the first third averages {figure(values[:third].mean())} and the last "
        f"{figure(values[-third:].mean())}"
    )
    fix = f"give {option('process', 'drifting')}."
    if _trends(scores, fitted.sample.times.astype(float)):
        return Note(f"The series has a trend: {ends}. The model assumes a steady level", fix=fix)
    statistic = (persistence - 1) * math.sqrt(values.size / (1 - persistence**2))
    if kind == "price" and persistence > 0.8 and (statistic > _UNIT_ROOT or persistence >= 0.999):
        return Note(
            f"The series may trend or wander (a near unit root): {ends}. The model assumes that "
            "prices return to their mean, so treat its advice with care",
            fix=fix,
        )
    return None


def _trends(scores: Array, times: Array) -> bool:
    """Whether a fitted line moves by over one sd, and by more than persistence would explain."""
    times = times - times.mean()
    slope = float(times @ scores / (times @ times))
    rest = scores - scores.mean() - slope * times
    persistence = max(lag_correlation(rest, np.arange(rest.size)), 0)
    variance = rest.var(ddof=2) / (times @ times) * (1 + persistence) / (1 - persistence)
    return bool(abs(slope) * np.ptp(times) > scores.std() and slope**2 > 4**2 * variance)


def _misfit(scores: Array) -> float:
    """The Kolmogorov-Smirnov distance, taking equal values together."""
    distinct, counts = np.unique(scores, return_counts=True)
    return float(
        np.abs(special.ndtr(distinct) - (counts.cumsum() - counts / 2) / scores.size).max()
    )
