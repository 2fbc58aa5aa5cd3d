"""Simulated histories with known parameters."""

import numpy as np
import pandas as pd
from scipy import signal, stats

from sourcesim import load


def dated(values, start="2010-01-01", frequency="MS"):
    dates = pd.date_range(start, periods=len(values), freq=frequency, unit="s")
    return pd.Series(values, dates, dtype=float)


def lognormal(mean, sd):
    spread = np.sqrt(np.log1p((sd / mean) ** 2))
    return stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2))


def gamma(mean, sd):
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def persistent(law, coefficient, size, seed):
    shocks = np.random.default_rng(seed).standard_normal(size)
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return law.ppf(stats.norm.cdf(signal.lfilter([1], [1, -coefficient], shocks)))


def scenario_with(prices, demands, **changes):
    """Monthly, and quick to solve."""
    keys = {
        "period": "month",
        "spot": {"history": prices},
        "demand": {"history": demands},
        "contract": {"price": 9, "reservation_price": 1},
        "costs": {"holding": 1, "shortage": 6},
    }
    return load(keys, changes)


def market(size=60, seed=0):
    prices = persistent(lognormal(12, 3), 0.7, size, seed)
    return dated(prices), dated(np.random.default_rng(seed + 1).poisson(10, size))
