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
    """How a history's rows are spaced in time.

    `unit` is the calendar period that one row stands for, if there is one. `days` is the usual
    step, and `least` the shortest. A series `is_even` if it has one row for nearly every step;
    order lines do not. `period` is the default period to count in.
    """

    unit: str | None
    days: float
    least: float
    is_even: bool
    skips_weekends: bool
    period: str

    @property
    def in_months(self) -> bool:
        return self.unit in ("month", "quarter", "year")

    @property
    def step(self) -> pd.offsets.BaseOffset | pd.Timedelta:
        """From one row to the earliest date that the next could have."""
        if self.in_months or self.least > 58:
            return pd.DateOffset(months=round(self.days / DAYS["month"]))
        if self.unit == "week" or self.is_even:
            return pd.Timedelta(seconds=round(self.days * 86400))
        if self.skips_weekends and self.least <= 1:
            return pd.offsets.BusinessDay()
        return pd.Timedelta(days=max(self.least, 1))


def spacing_of(dates: pd.DatetimeIndex, kind: Kind) -> Spacing:
    distinct = dates.unique()
    gaps = np.diff(distinct.to_numpy()) / np.timedelta64(1, "D")
    days = float(np.median(gaps)) if gaps.size else 1.0
    unit = _unit(distinct, gaps)
    if unit:
        days = DAYS[unit]
    absent = 1 - len(distinct) / (gaps.sum() / days + 1)
    # The clocks go back once a year, so a series of hours repeats a few of them.
    repeats = len(dates) > len(distinct) * (1.002 if days < 1 else 1)
    steady = unit is not None or (gaps.size > 0 and np.isclose(gaps, days).mean() > 0.9)
    is_even = bool(steady and not repeats and absent < (0.02 if unit == "day" else 0.2))
    skips_weekends = len(distinct) > 10 and bool((distinct.day_of_week < 5).all())
    own = unit if is_even or kind == "price" or unit not in ("hour", "day") else None
    least = float(gaps.min()) if gaps.size else 1.0
    period = own or _filled_period(distinct, least if is_even else max(least, 1), is_even)
    return Spacing(unit, days, least, is_even, skips_weekends, period)


def is_near_month_starts(dates: pd.DatetimeIndex) -> bool:
    """Whether these are monthly readings, taken a few days either side of the 1st."""
    starts = nearest_month_starts(dates)
    if len(dates) < 6 or starts.has_duplicates or not dates.to_period("M").has_duplicates:
        return False
    is_close = np.abs(np.asarray((dates - starts).days)) <= 5
    return bool(
        is_close.mean() > 0.9 and len(dates) > 0.8 * np.ptp(ordinals_of(starts.to_period("M")))
    )


def nearest_month_starts(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return (dates + pd.Timedelta(days=15)).to_period("M").to_timestamp()


def _unit(distinct: pd.DatetimeIndex, gaps: np.ndarray) -> str | None:
    """The period that most steps are a whole number of, with rows in successive ones."""
    for period in reversed(PERIODS if gaps.size else ()):
        steps = gaps / DAYS[period]
        # Month ends, and weeks with a holiday, move a row by a few days.
        allowance = {"hour": 0.01, "day": 0.05, "week": 0.15}.get(period, 0.13)
        is_whole = (abs(steps - steps.round()) <= allowance) & (steps > 0.5)
        is_dense = np.mean(steps.round() == 1) > 0.3
        if period == "week":
            is_dense &= np.bincount(distinct.day_of_week).max() > 0.7 * len(distinct)
        elif DAYS[period] > 7:
            # Rows four weeks apart look monthly, until two fall in one month.
            is_dense &= distinct.to_period(FREQUENCIES[period]).nunique() > 0.96 * len(distinct)
        if is_whole.mean() > 0.9 and is_dense:
            return period
    return None


def _filled_period(distinct: pd.DatetimeIndex, least: float, is_even: bool) -> str:
    """The shortest period that nearly always has a row, or the longest of which there are many."""
    candidates = [period for period in PERIODS if DAYS[period] >= 0.9 * least] or ["year"]
    chosen = candidates[0]
    for period in candidates:
        ordinals = ordinals_of(distinct.to_period(FREQUENCIES[period]))
        count = ordinals[-1] - ordinals[0] + 1
        if (count < _ENOUGH_PERIODS and not is_even) or DAYS[period] > DAYS["month"]:
            break
        chosen = period
        if np.unique(ordinals).size > 0.98 * count:
            break
    return chosen


def ordinals_of(index: pd.Index) -> np.ndarray:
    """Periods or positions as whole numbers that count them."""
    return np.asarray(index.astype("int64"))
