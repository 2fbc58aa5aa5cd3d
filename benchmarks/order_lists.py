"""`replenish` on a large catalogue with three years of weekly history."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Ratio
from benchmarks.processes import usage

WEEKS = 156


def measure() -> Iterator[Ratio]:
    unit = min(_used("run", "resin")[0] for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        small, _ = _used(*_command(Path(folder), 1_000))
        large, memory = _used(*_command(Path(folder), 10_000))
    detail = f"{large:.1f} s and {unit:.2f} s of CPU time, with the files written"
    yield Ratio("10,000 items over `run resin`", large / unit, detail, at_most=60)
    yield Ratio(
        "10,000 items over 1,000", large / small, f"{large:.1f} s and {small:.1f} s", at_most=12
    )
    yield Ratio(
        "10,000 items: peak memory over 2 GB", memory / 2000, f"{memory:,.0f} MB", at_most=1
    )


def _used(*words: str | Path) -> tuple[float, float]:
    used = usage(*words)
    return used.seconds, used.megabytes


def _command(folder: Path, count: int) -> list[str | Path]:
    """A quarter each of the items is steady, seasonal, drifting and slow. Half have lot sizes."""
    rng = np.random.default_rng(1)
    kind = (np.arange(count) % 4)[:, None]
    means = np.where(kind == 3, rng.uniform(0.1, 1, (count, 1)), rng.lognormal(3.5, 1, (count, 1)))
    seasons = 0.5 * np.sin(np.arange(WEEKS) * 2 * np.pi / 52 + rng.uniform(0, 7, (count, 1)))
    drift = rng.normal(0, 0.04, (count, WEEKS)).cumsum(axis=1)
    means = means * np.exp((kind == 1) * seasons + (kind == 2) * drift)
    codes = [f"{number:06}" for number in range(count)]
    dates = pd.date_range("2022-01-03", periods=WEEKS, freq="7D").strftime("%F")
    sales = rng.poisson(rng.gamma(16, means / 16)).ravel()
    history = {"Week": np.tile(dates, count), "SKU": np.repeat(codes, WEEKS), "Qty": sales}
    items = {
        "SKU": codes,
        "On hand": rng.poisson(4 * means[:, -1]),
        "On order": rng.poisson(means[:, -1]),
        "Lead time": rng.integers(1, 9, count),
        "Unit cost": rng.lognormal(2, 1, count).round(2),
        "MOQ": rng.choice([0, 0, 0, 50], count),
        "Order multiple": rng.choice([0, 0, 12], count),
        "Fill rate": rng.choice([0.9, 0.95, 0.99], count),
    }
    pd.DataFrame(items).to_csv(folder / "items.csv", index=False)
    pd.DataFrame(history).to_csv(folder / "sales.csv", index=False)
    demand = ["--demand", folder / "sales.csv"]
    return ["replenish", folder / "items.csv", *demand, "--out", folder / "out"]
