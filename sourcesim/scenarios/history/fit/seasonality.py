"""Whether demand has seasons, and the mean and spread of each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.history.options import CYCLES as CYCLES

SIGNIFICANCE = 0.01
_MOST_OWN_MEANS = 24


@dataclass(frozen=True)
class Moments:
    """The mean and sd of each season, and how many numbers were estimated for each kind."""

    means: Array
    sds: Array
    mean_count: int = 1
    sd_count: int = 1


def calendar_seasons(periods: pd.PeriodIndex, period: str) -> Indices:
    """Each period's season, from 0. Week 53 counts as week 52."""
    numbers = np.asarray(getattr(periods, "day_of_week" if period == "day" else period), np.intp)
    return numbers if period in ("hour", "day") else np.minimum(numbers, CYCLES[period]) - 1


def moving_level(values: pd.Series[float], length: int) -> pd.Series[float]:
    """The mean of the `length` periods around each; at the ends, of the first or last so many."""
    trailing = values.rolling(length, min_periods=1).mean().to_numpy()
    ends = np.arange(len(values)) + length // 2
    at = ends.clip(min(length, len(values)) - 1, len(values) - 1)
    return pd.Series(trailing[at], values.index)


def shows_seasons(values: pd.Series[float], seasons: Indices, count: int) -> bool:
    """An F-test on ranked departures from the moving level: neither drift nor a spike sways it."""
    known = values.notna().to_numpy()
    departures = (values - moving_level(values, count)) / (values.max() or 1)
    ranks = departures.round(9).rank().to_numpy()[known]
    means, used = _season_means(ranks, seasons[known], count, choose=False)
    within = float(np.sum((ranks - means[seasons[known]]) ** 2))
    between = float(np.sum((ranks - ranks.mean()) ** 2)) - within
    if between <= 1e-9:
        return False
    spare = ranks.size - used
    ratio = between / (used - 1) / max(within / spare, 1e-12 * between)
    return bool(special.fdtrc(used - 1, spare, ratio) < SIGNIFICANCE)


def seasonal_moments(values: Array, seasons: Indices, count: int) -> Moments:
    """The sd is in proportion to the mean, the same throughout, or each season's own, by BIC."""
    means, used = _season_means(values, seasons, count, choose=True)
    means = np.maximum(means, 0 if count <= _MOST_OWN_MEANS else values.mean() / 100)
    live = means[seasons] > 0
    squares = ((values - means[seasons]) ** 2)[live]
    seasons = seasons[live]
    sizes = np.bincount(seasons, minlength=count)
    spare = max(squares.size - min(used, int(np.count_nonzero(sizes))), 1)
    spreads = [
        (means * np.sqrt(np.sum(squares / means[seasons] ** 2) / spare), 1),
        ((means > 0) * np.sqrt(squares.sum() / spare), 1),
    ]
    if sizes[sizes > 0].min() >= 5:
        spreads.append((np.sqrt(np.bincount(seasons, squares, count) / (sizes - 1).clip(1)), count))

    def bic(spread: tuple[Array, int]) -> float:
        variances = np.maximum(spread[0][seasons], 1e-9 * means.max()) ** 2
        deviance = np.sum(np.log(variances) + squares / variances)
        return float(deviance + spread[1] * np.log(squares.size))

    sds, sd_count = min(spreads, key=bic)
    return Moments(means, sds, used, sd_count)


def _season_means(values: Array, seasons: Indices, count: int, choose: bool) -> tuple[Array, int]:
    """Plain means; or for weeks, which have few values each, a few waves through the year."""
    sizes = np.bincount(seasons, minlength=count)
    plain = np.bincount(seasons, values, count) / sizes.clip(1)
    if count <= _MOST_OWN_MEANS:
        return plain, count
    options = [
        _fourier_fit(values, seasons, count, waves) for waves in (range(1, 13) if choose else [4])
    ]
    if choose and sizes.min() >= 3:
        options.append((plain, count))

    def bic(option: tuple[Array, int]) -> float:
        error = max(float(np.mean((values - option[0][seasons]) ** 2)), 1e-300)
        return float(values.size * np.log(error) + option[1] * np.log(values.size))

    return min(options, key=bic)


def _fourier_fit(values: Array, seasons: Indices, count: int, waves: int) -> tuple[Array, int]:
    angles = np.outer(np.arange(count), np.arange(1, waves + 1)) * 2 * np.pi / count
    basis = np.column_stack([np.ones(count), np.cos(angles), np.sin(angles)])
    return basis @ np.linalg.lstsq(basis[seasons], values)[0], basis.shape[1]
