"""How far apart a history's rows are, and so which periods it can be counted in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sourcesim.scenarios.history.options import PERIODS, Kind

# Weeks run from Monday to Sunday.
FREQUENCIES = dict(zip(PERIODS, ("h", "D", "W-SUN", "M", "Q", "Y"), strict=True))
DAYS = dict(zip(PERIODS, (1 / 24, 1, 7, 365.25 / 12, 365.25 / 4, 365.25), strict=True))
_ENOUGH_PERIODS = 24


@dataclass(frozen=True)
class Spacing:
    """`unit` is the calendar period that one row stands for, if there is one.

    `days` is the usual step. A series `is_even` if it has one row for nearly every step; order
    lines do not. `period` is what to count in when nobody says.
    """

    unit: str | None
    days: float
    is_even: bool
    skips_weekends: bool
    period: str

    @property
    def step(self) -> pd.offsets.BaseOffset | pd.Timedelta:
        """From one row to the earliest date that the next could have."""
        if self.unit in ("month", "quarter", "year"):
            return pd.DateOffset(months=round(self.days / DAYS["month"]))
        if self.unit == "week" or self.is_even:
            return pd.Timedelta(seconds=round(self.days * 86400))
        return pd.offsets.BusinessDay() if self.skips_weekends else pd.Timedelta(days=1)


def spacing_of(dates: pd.DatetimeIndex, kind: Kind) -> Spacing:
    distinct = dates.unique()
    gaps = np.diff(distinct.to_numpy()) / np.timedelta64(1, "D")
    days = float(np.median(gaps)) if gaps.size else 1.0
    unit = _unit(distinct, gaps)
    if unit and unit not in ("hour", "day"):
        days = DAYS[unit]
    absent = 1 - len(distinct) / (gaps.sum() / days + 1)
    # The clocks go back once a year, so a series of hours repeats a few of them.
    repeats = len(dates) > len(distinct) * (1.002 if days < 1 else 1)
    steady = unit is not None or (gaps.size > 0 and np.isclose(gaps, days).mean() > 0.9)
    is_even = bool(steady and not repeats and absent < (0.02 if unit == "day" else 0.2))
    skips_weekends = len(distinct) > 10 and bool((distinct.dayofweek < 5).all())
    own = unit if is_even or kind == "price" or unit not in ("hour", "day") else None
    return Spacing(unit, days, is_even, skips_weekends, own or _filled_period(distinct, is_even))


def _unit(distinct: pd.DatetimeIndex, gaps: np.ndarray) -> str | None:
    """The period that most steps are a whole number of, with rows in successive ones."""
    for period in reversed(PERIODS if gaps.size else ()):
        steps = gaps / DAYS[period]
        # Month ends, and weeks with a holiday, move a row by a few days.
        allowance = {"hour": 0.01, "day": 0.05, "week": 0.15}.get(period, 0.13)
        is_whole = (abs(steps - steps.round()) <= allowance) & (steps > 0.5)
        is_dense = np.mean(steps.round() == 1) > 0.3
        if period == "week":
            is_dense &= np.bincount(distinct.dayofweek).max() > 0.7 * len(distinct)
        if is_whole.mean() > 0.9 and is_dense:
            return period
    return None


def _filled_period(distinct: pd.DatetimeIndex, is_even: bool) -> str:
    """The shortest period that nearly always has a row, or the longest of which there are many."""
    candidates = PERIODS if is_even else ("day", "week", "month")
    chosen = candidates[0]
    for period in candidates:
        ordinals = ordinals_of(distinct.to_period(FREQUENCIES[period]))
        count = ordinals[-1] - ordinals[0] + 1
        if count < _ENOUGH_PERIODS and not is_even:
            break
        chosen = period
        if np.unique(ordinals).size > 0.98 * count:
            break
    return chosen


def ordinals_of(index: pd.Index) -> np.ndarray:
    """Periods or positions as whole numbers that count them."""
    return np.asarray(index.astype("int64"))
