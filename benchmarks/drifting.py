"""Fitting drifting prices and demand, and backtests on them, as the history grows."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import sourcesim
from benchmarks.measuring import Ratio
from benchmarks.processes import Yardstick, usage

TRAINING_YEARS = 3
SCENARIO = """
period = "month"
demand = { history = "demand.csv", process = "drifting" }
spot = { history = "price.csv", process = "drifting" }
contracts = [{ price = 30, reservation_price = 2, reprice = "market" }]
costs = { holding = 1, shortage = 40 }
"""


def measure() -> Iterator[Ratio]:
    yardstick = Yardstick()
    for kind in ("price", "demand"):
        fitting = median(_fitting(kind, 40, seed) for seed in range(7))
        longer = median(_fitting(kind, 160, seed) for seed in range(7))
        unit = yardstick.seconds()
        detail = f"{fitting * 1e3:.0f} ms and {unit:.2f} s"
        name = f"fitting 40 years of monthly {kind}"
        yield Ratio(f"{name}, over `run resin`", fitting / unit, detail, at_most=0.1)
        yield Ratio("160 years over 40", longer / fitting, f"{longer * 1e3:.0f} ms", at_most=4.4)
    ratios = {}
    for years in (20, 40):
        with tempfile.TemporaryDirectory() as folder:
            for kind in ("price", "demand"):
                _history(kind, TRAINING_YEARS + years, 1).to_csv(Path(folder, f"{kind}.csv"))
            Path(folder, "scenario.toml").write_text(SCENARIO)
            used = usage("backtest", Path(folder, "scenario.toml"), "--seed", "1")
        unit = yardstick.seconds()
        ratios[years] = used.seconds / unit
        detail = f"{used.seconds:.1f} s and {unit:.2f} s"
        name = f"a backtest of {years} years"
        yield Ratio(f"{name}, over `run resin`", ratios[years], detail, at_most=years / 2)
        detail = f"{used.megabytes:.0f} MB"
        yield Ratio(f"{name}: memory over 1 GB", used.megabytes / 1000, detail, at_most=1)
    yield Ratio("40 years over 20", ratios[40] / ratios[20], "of those ratios", at_most=2.2)


def _history(kind: str, years: int, seed: int) -> pd.Series:
    """A price that wanders, or a seasonal demand whose level does."""
    rng = np.random.default_rng([seed, len(kind)])
    months = pd.period_range(end="2024-12", periods=12 * years, freq="M", name="Month")
    if kind == "price":
        values = 30 * np.exp(rng.normal(0, 0.06, months.size).cumsum())
    else:
        level = 1000 * np.exp(rng.normal(0, 0.02, months.size).cumsum())
        seasons = 1 + 0.3 * np.cos(np.arange(months.size) * np.pi / 6)
        values = level * seasons * rng.gamma(100, 0.01, months.size)
    return pd.Series(values.round(2), months, name=kind.capitalize())


def _fitting(kind: str, years: int, seed: int) -> float:
    history = _history(kind, years, seed)
    started = time.process_time()
    sourcesim.fit(history, kind, "month", process="drifting")
    return time.process_time() - started
