"""The made-up histories of the `gas` example. Run this module to write them again."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from sourcesim.scenarios.loading import EXAMPLES

MONTHS = pd.period_range("2017-01", "2024-12", freq="M")
PRICE_MEAN, PRICE_SD, PERSISTENCE = 32.0, 10.0, 0.8
DEMAND_MEAN, WINTER_RISE, DEMAND_VARIATION = 1000.0, 0.25, 0.12
_TITLE = "SYNTHETIC DATA: made by sourcesim.scenarios.history.synthetic. No real market."


def synthetic_files() -> dict[str, str]:
    """Lognormal prices that persist, and gamma demand that peaks each January."""
    rng = np.random.default_rng(0)
    scores = rng.standard_normal(len(MONTHS))
    for month in range(1, len(MONTHS)):
        scores[month] = (
            PERSISTENCE * scores[month - 1] + math.sqrt(1 - PERSISTENCE**2) * scores[month]
        )
    spread = math.sqrt(math.log1p((PRICE_SD / PRICE_MEAN) ** 2))
    prices = PRICE_MEAN * np.exp(spread * scores - spread**2 / 2)
    means = DEMAND_MEAN * (1 + WINTER_RISE * np.cos(2 * np.pi * (np.array(MONTHS.month) - 1) / 12))
    usage = rng.gamma(DEMAND_VARIATION**-2, means * DEMAND_VARIATION**2)
    return {
        "synthetic-prices.csv": _table("Price (EUR/MWh)", [f"{price:.2f}" for price in prices]),
        "synthetic-usage.csv": _table("Usage (MWh)", [f"{amount:.0f}" for amount in usage]),
    }


def _table(header: str, cells: list[str]) -> str:
    rows = (f"{month},{cell}" for month, cell in zip(MONTHS, cells, strict=True))
    return "\n".join([_TITLE, f"Month,{header}", *rows, ""])


if __name__ == "__main__":
    for name, text in synthetic_files().items():
        (EXAMPLES / name).write_text(text, encoding="utf-8", newline="\n")
