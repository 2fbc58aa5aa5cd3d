"""How long a policy takes to forget that it started with an empty store.

A small pilot on a seed of its own measures the lag at which the stock position's
autocorrelation falls to a tenth. Four such lags leave a ten-thousandth of the start. A regular
ordering cycle never forgets its phase, so there replications start at staggered times.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sourcesim._shared import Array

PILOT_SEED = 2011
PILOT_PATHS = 24
_PILOT_LENGTHS = (96, 768, 6144)
_SHORTEST = 16
_ECHO = 0.2


class WarmUp(NamedTuple):
    """Each replication starts in one of the first `stagger` of `length` periods."""

    length: int
    stagger: int = 1


def fit_warm_up(positions: Callable[[int], Array], seasons: int, lead_time: int) -> WarmUp | None:
    """The warm-up, or None if the stock never settles.

    `positions(periods)` plays the pilot, and gives periods in rows and paths in columns.
    """
    least = _SHORTEST + 2 * lead_time + (2 * seasons if seasons > 1 else 0)
    for length in _PILOT_LENGTHS:
        years = math.ceil((length + 4 * lead_time) / seasons) + 3 * (seasons > 1)
        settled = positions(years * seasons).reshape(years, seasons, -1)[years // 6 :]
        deviations = (settled - settled.mean(axis=(0, 2), keepdims=True)).reshape(-1, PILOT_PATHS)
        if np.abs(deviations).max() <= 1e-9 * np.abs(settled).max():
            return WarmUp(least)
        correlation = _autocorrelation(deviations)
        lag = int(np.argmax(correlation < 0.1))
        if 0 < lag <= length / 8:
            warm_up = max(4 * lag + lead_time, least)
            later = correlation[lag : len(correlation) * 2 // 3]
            if later.min() > -_ECHO:
                return WarmUp(warm_up)
            cycle = lag + int(later.argmax())
            stagger = cycle * math.ceil(64 / cycle)
            return WarmUp(warm_up + cycle + stagger, stagger)
    return None


def _autocorrelation(deviations: Array) -> Array:
    power = np.abs(np.fft.rfft(deviations, 2 * len(deviations), axis=0)) ** 2
    covariance = np.fft.irfft(power.sum(axis=1))[: len(deviations)]
    return np.asarray(covariance / covariance[0])
