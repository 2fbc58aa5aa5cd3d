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


def drifting_prices(size, volatility, momentum=0.0, seed=0):
    """A random walk in logs from 100, whose changes are AR(1)."""
    shocks = np.random.default_rng(seed).normal(0, volatility, size)
    changes = signal.lfilter([1], [1, -momentum], shocks)
    return dated(100 * np.exp(changes.cumsum()), "1800-01-01" if size > 1000 else "2000-01-01")


def unit_buyer(prices, **changes):
    """Needs one unit a month, whose price drifts."""
    keys = {
        "period": "month",
        "spot": {"history": prices, "process": "drifting"},
        "demand": {"distribution": "constant", "value": 1},
        "costs": {"holding_share": 0.015, "shortage_share": 10},
    }
    return load(keys, changes)


def stocked(demands, **changes):
    """Drifting demand for an item with a fixed price, and a lead time of two months."""
    keys = {
        "period": "month",
        "spot": {"distribution": "constant", "value": 10, "lead_time": 2},
        "demand": {"history": demands, "process": "drifting"},
        "costs": {"holding": 1, "shortage": 9},
    }
    return load(keys, changes)
