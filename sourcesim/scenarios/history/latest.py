"""Starting where a price history ends: `spot.initial = "latest"`."""

from __future__ import annotations

from typing import Any, NamedTuple

from sourcesim.errors import ScenarioError
from sourcesim.scenarios.history.options import CYCLES, HistoryUse


class Latest(NamedTuple):
    """A history's last price, and the season after it if the seasons follow the calendar."""

    price: float
    next_season: int | None


def is_latest(price: Any) -> bool:
    return isinstance(price, str) and price.strip().lower() == "latest"


def latest_of(use: HistoryUse | None, period: str | None, season_count: int, origin: str) -> Latest:
    """The end of the spot market's history, for a scenario with so many seasons."""
    if use is None:
        raise ScenarioError(
            "missing, so there is no latest price",
            key="spot.history",
            fix="give today's price as a number",
            origin=origin,
        )
    follows_calendar = CYCLES.get(period or "") == season_count
    return Latest(use.recent[-1], use.next_season if follows_calendar else None)
