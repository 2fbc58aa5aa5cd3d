"""Fitting drifting demand: seasonal factors, smoothers weighted by their record, and errors.

The constants are stated for months, and are converted to other periods by their length.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.forecasting.demand_model import (
    LEAST_SHARE,
    FittedDemand,
    smoothing_spread,
)

FEWEST_DEMANDS = 6
_LEVEL_GAINS = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9)
_SLOW_GAINS = (0.02,)
_TREND_SHARES = (0.0, 0.02, 0.1)
_INTERMITTENT_GAINS = (0.02, 0.05, 0.1, 0.2, 0.3)
_DAMPING = 0.95
_ERROR_DECAY = 0.95
_YEARLY_DECAY = 0.85
# Smoothers are judged on totals of this many periods, which is what stock has to cover.
_JUDGED_PERIODS = 3
_MOST_HORIZONS = 52
# Older periods have no weight left, and leaving them out keeps a backtest's time linear.
_MOST_PERIODS = 1500
# Past these, errors in logs no longer describe demand, and the intermittent method takes over.
_MOST_ZEROS = 0.08
_LARGEST_LOG_ERROR = 0.45


def fit_demand(
    demands: Array,
    seasons: Indices,
    season_count: int,
    next_season: int,
    per_month: float,
    longest_total: int = _MOST_HORIZONS,
) -> FittedDemand:
    """Fit demands that are not all zero, one a period.

    Parameters
    ----------
    demands : array
    seasons : array of int
        The season of each demand, from 0.
    season_count, next_season : int
        The seasons in a cycle, or 1 for none; and the season after the last demand.
    per_month : float
        The number of periods in a month.
    longest_total : int
        Errors are measured for totals of up to this many periods.
    """
    if demands[-_MOST_PERIODS:].any():
        demands = demands[-_MOST_PERIODS:]
        seasons = seasons[-_MOST_PERIODS:]
    factors = _seasonal_factors(demands, seasons, season_count, per_month)
    calendar: dict[str, Any] = {}
    if np.ptp(factors):
        calendar = {"factors": factors.tolist(), "next_season": next_season}
    by_period = factors[seasons]
    if np.mean(demands[by_period > 0] == 0) <= _MOST_ZEROS:
        smoothed = _smoothing(demands, by_period, per_month, min(longest_total, _MOST_HORIZONS))
        if smoothed["errors"][0] <= _LARGEST_LOG_ERROR:
            return FittedDemand(**smoothed, **calendar)
    return FittedDemand(**_intermittent(demands, by_period), **calendar)


def _seasonal_factors(demands: Array, seasons: Indices, count: int, per_month: float) -> Array:
    """Mean ratios to a centred moving average, shrunk by the share of their variance that is noise.

    A season that never had demand, such as a Sunday, gets a factor of zero.
    """
    flat = np.ones(count)
    if count < 2 or demands.size < 2 * count + 1:
        return flat
    window = np.ones(count) if count % 2 else np.r_[0.5, np.ones(count - 1), 0.5]
    level = np.convolve(demands, window / count, "valid")
    inner = slice(window.size // 2, demands.size - window.size // 2)
    is_open = _open_seasons(demands, seasons, count)
    usable = (level > 0) & is_open[seasons[inner]]
    ratios = demands[inner][usable] / level[usable]
    of_ratio = seasons[inner][usable]
    weights = (_YEARLY_DECAY ** (np.arange(level.size)[::-1] / (12 * per_month)))[usable]
    totals = np.bincount(of_ratio, weights, count)
    spare = ratios.size - is_open.sum()
    if spare < 1 or is_open.sum() < 2 or not totals[is_open].all():
        return np.asarray(flat * is_open)
    in_logs = bool(ratios.all())
    values = np.log(ratios) if in_logs else ratios
    totals[~is_open] = 1
    means = np.bincount(of_ratio, weights * values, count) / totals
    shares = np.bincount(of_ratio, weights**2, count) / totals**2
    noise = np.sum((values - means[of_ratio]) ** 2) / spare * shares[is_open].mean()
    if count > 24 and is_open.all():
        # Each week has few values of its own, so it borrows from its neighbours.
        means = (np.roll(means, 1) + means + np.roll(means, -1)) / 3
        noise /= 3
    centre = means[is_open].mean()
    spread = means[is_open].var(ddof=1)
    # Ratios with zeros among them are so skewed that chance alone often looks like seasons.
    noise *= 1 if in_logs else 2
    means = centre + (means - centre) * (max(0, 1 - noise / spread) if spread else 0)
    factors = (np.exp(means) if in_logs else np.maximum(means, 0.05 * centre)) * is_open
    return np.asarray(factors / factors.mean())


def _open_seasons(demands: Array, seasons: Indices, count: int) -> Any:
    """False for a season whose run of zeros is too long to be chance."""
    sizes = np.bincount(seasons, minlength=count)
    has_demand = np.bincount(seasons, demands, count) > 0
    zero_share = np.mean(demands[has_demand[seasons]] == 0)
    return has_demand | (max(zero_share, 0.02) ** sizes * count > 0.01)


def _smoothing(demands: Array, factors: Array, per_month: float, longest: int) -> dict[str, Any]:
    level_gains = (*_SLOW_GAINS, *_LEVEL_GAINS) if per_month > 1 else _LEVEL_GAINS
    gains, shares = np.array(list(itertools.product(level_gains, _TREND_SHARES))).T
    trend_gains = gains * shares / max(per_month, 1)
    damping = _DAMPING ** (1 / per_month)
    size = demands.size
    settling = min(12, size // 3)
    levels, trends = np.zeros((2, size + 1, gains.size))
    first = slice(max(settling, int(np.argmax(factors > 0)) + 1))
    levels[0] = np.mean(demands[first][factors[first] > 0] / factors[first][factors[first] > 0])
    for at, (demand, factor) in enumerate(zip(demands.tolist(), factors.tolist(), strict=True)):
        trend = damping * trends[at]
        level = levels[at] + trend
        error = demand / factor - level if factor else 0.0
        levels[at + 1] = level + gains * error
        trends[at + 1] = trend + trend_gains * error
    running = np.append(0, np.cumsum(demands))
    floor = 0.05 * demands.mean()

    def log_errors(count: int, level: Array, trend: Array) -> Array:
        """Of each past total of `count` periods, in rows; of each smoother, in columns."""
        starts = slice(settling, size - count + 1)
        damped = np.cumsum(damping ** np.arange(1, count + 1))
        flat = level[starts] * np.convolve(factors, np.ones(count), "valid")[settling:, None]
        slope = trend[starts] * np.correlate(factors, damped, "valid")[settling:, None]
        forecasts = np.maximum(flat + slope, LEAST_SHARE * np.abs(flat))
        totals = (running[count:] - running[:-count])[settling:, None]
        errors = np.log(np.maximum(totals, floor) / np.maximum(forecasts, floor))
        return np.asarray(errors[forecasts[:, 0] > 0])

    judged = log_errors(min(_JUDGED_PERIODS, size // 3), levels, trends)
    weights = _weights(np.mean(judged**2, axis=0), len(judged))
    level, trend = (levels @ weights)[:, None], (trends @ weights)[:, None]
    gain = float(weights @ gains)
    errors: list[float] = []
    for count in range(1, min(max(round(12 * per_month), 4), longest, size // 2) + 1):
        past = log_errors(count, level, trend)[:, 0]
        recency = _ERROR_DECAY ** (np.arange(past.size)[::-1] / per_month)
        error = float(np.sqrt(np.average(past**2, weights=recency))) if past.size else 0.0
        if errors and past.size < 2 * count:
            # These few totals overlap so much that they may all be small by luck.
            error = max(error, errors[0] * smoothing_spread(gain, count) / count)
        errors.append(error)
    kept = weights > 0
    return {
        "method": "smoothing",
        "weights": weights[kept].tolist(),
        "level_gains": gains[kept].tolist(),
        "trend_gains": trend_gains[kept].tolist(),
        "levels": levels[-1, kept].tolist(),
        "trends": trends[-1, kept].tolist(),
        "damping": damping,
        "errors": errors,
    }


def _intermittent(demands: Array, factors: Array) -> dict[str, Any]:
    adjusted = demands[factors > 0] / factors[factors > 0]
    sizes = adjusted[adjusted > 0]
    gains = np.array(_INTERMITTENT_GAINS)
    chance = np.full(gains.size, sizes.size / adjusted.size)
    size = np.full(gains.size, sizes.mean())
    squares = np.zeros(gains.size)
    expected_sizes = []
    for demand in adjusted.tolist():
        squares += (demand - chance * size) ** 2
        chance += gains * ((demand > 0) - chance)
        if demand > 0:
            expected_sizes.append(size)
            size = size + gains * (demand - size)
    weights = _weights(squares, 2 * adjusted.size)
    expected = np.array(expected_sizes) @ weights
    # With few sizes seen, their spread leans on that of a typical spare part.
    relative = np.sum((sizes - expected) ** 2) / np.mean(expected**2)
    variation = np.sqrt((relative + 0.5) / sizes.size)
    return {
        "method": "intermittent",
        "level_gains": [float(weights @ gains)],
        "levels": [float(weights @ size)],
        "errors": [float(variation)],
        "chance": float(min(weights @ chance, 1)),
        "whole": not (demands % 1).any(),
    }


def _weights(squared_errors: Array, count: int) -> Array:
    """A tempered likelihood: a clear winner takes all, and near ties share."""
    ratios = (squared_errors + 1e-30) / (squared_errors.min() + 1e-30)
    weights = ratios ** (-count / 8)
    weights[weights < 2e-3] = 0
    return np.asarray(weights / weights.sum())
