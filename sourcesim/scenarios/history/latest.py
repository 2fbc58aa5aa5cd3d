"""Starting where a price history ends: `spot.initial = "latest"`."""

from __future__ import annotations

from typing import NamedTuple

from sourcesim.errors import ScenarioError
from sourcesim.scenarios.history.options import HistoryUse

LATEST = "latest"


class Latest(NamedTuple):
    """A history's last price, and the season after it if the seasons follow the calendar."""

    price: float
    next_season: int | None


def latest_of(use: HistoryUse | None, period: str | None, season_count: int, origin: str) -> Latest:
    """The end of the spot market's history, for a scenario with so many seasons."""
    if use is None:
        raise ScenarioError(
            "missing, so there is no latest price",
            key="spot.history",
            fix="give today's price as a number",
            origin=origin,
        )
    import pandas as pd

    from sourcesim.scenarios.history.fit.fitted_history import HistorySource
    from sourcesim.scenarios.history.fit.seasonality import CYCLES, calendar_seasons

    source = HistorySource.of(use.options, "price", use.series)
    prices = source.fitted(period).periods.values.dropna()
    season = None
    if period and CYCLES.get(period) == season_count and isinstance(prices.index, pd.PeriodIndex):
        season = int(calendar_seasons(prices.index[-1:] + 1, period)[0])
    return Latest(float(prices.iloc[-1]), season)
