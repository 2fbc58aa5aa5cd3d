"""What a demand file's numbers are: amounts, a meter's running total, or a rate such as kW."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sourcesim._shared import Array, counted
from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.frequency import DAYS, FREQUENCIES, Spacing
from sourcesim.scenarios.history.observations import Observations
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.grid import normalise_text

_POWER = re.compile(
    r"(?<![a-z/])(?<!per )(?:[kmg][ _]?w|[km]va|watts?|(?<=[(\[_])w)(?![a-z]|[ .*·-]h)"
)
_RATES = {
    "second": r"(?:/|per )(?:s|sec|second)\b",
    "minute": r"(?:/|per )(?:min|minute)\b|\b(?:gpm|lpm|cfm)\b",
    "hour": r"(?:/|per )(?:h|hr|hour)\b|\btph\b",
    "day": r"(?:/|per )(?:d|day)\b|\b(?:k?bpd|tpd|mmcfd)\b",
}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
# Fewer values than this rise throughout by chance too often.
_FEWEST_RISING = 8


class Meaning(NamedTuple):
    """`readings` as given or inferred, the time that a rate is per, and what to tell the user."""

    readings: str
    per: str
    notes: tuple[str, ...] = ()


def meaning_of(
    observations: Observations, options: History, spacing: Spacing | None, judged_by: int | None
) -> Meaning:
    """It takes both the header and the values to overrule the default. One alone gets a note."""
    header = observations.clues[0] if observations.clues else ""
    per = _rate_unit(header)
    if options.readings:
        return Meaning(options.readings, per or "hour")
    name = repr(observations.column)
    as_amounts = f"if each is an amount used, give {option('readings', 'amount')}."
    values = observations.rows.iloc[:judged_by].dropna().to_numpy()
    is_named = vocabulary.RUNNING_TOTAL.within(header)
    if is_named and _share_rising(values, 3) >= 0.8:
        note = Note(
            f"{name} keeps rising, so demand is the rise between its readings", fix=as_amounts
        )
        return Meaning("cumulative", "hour", (note,))
    if per and spacing and spacing.days < 1 and not _is_step(per, spacing):
        note = Note(f"{name} is a rate per {per}, so it was multiplied by time", fix=as_amounts)
        return Meaning("rate", per, (note,))
    notes = []
    if _share_rising(values, _FEWEST_RISING) >= 0.96:
        fix = f"if it is one, give {option('readings', 'cumulative')}."
        notes.append(
            Note(f"{name} hardly ever falls, like a running total, but was summed", fix=fix)
        )
    elif per and not (spacing and _is_step(per, spacing)):
        fix = f"if it is a mean rate, give {option('readings', 'rate')}."
        notes.append(Note(f"{name} looks like a rate per {per}, but was summed", fix=fix))
    elif vocabulary.STOCK.within(header) and not vocabulary.ISSUE.within(header):
        fix = f"if it is, give the {option('column')} of what was used or sold."
        notes.append(Note(f"{name} looks like a stock level, which is not demand", fix=fix))
    return Meaning("amount", "hour", tuple(notes))


def _rate_unit(header: str) -> str | None:
    text = normalise_text(header)
    named = next((per for per, pattern in _RATES.items() if re.search(pattern, text)), None)
    return named or ("hour" if _POWER.search(text) else None)


def _is_step(per: str, spacing: Spacing) -> bool:
    """Whether a row lasts the time that its rate is per, so that rate and amount are equal."""
    return round(spacing.days * 86400) == _SECONDS[per]


def _share_rising(values: Array, fewest: int) -> float:
    """The share of the changes that are rises; 0 if there are too few to tell."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    return float(np.mean(steps > 0)) if steps.size >= fewest - 1 else 0.0


def period_to_date_amounts(rows: pd.Series[float]) -> tuple[pd.Series[float], str] | None:
    """Each row's own amount, if the total starts afresh with each year, month, week or day."""
    values = rows.dropna()
    if not isinstance(values.index, pd.DatetimeIndex) or values.index.has_duplicates:
        return None
    rises = values.diff().to_numpy()
    for cycle in ("year", "month", "week", "day"):
        cycles = values.index.to_period(FREQUENCIES[cycle])
        opens = np.r_[False, cycles[1:] != cycles[:-1]]
        if opens.any() and np.array_equal(opens, rises < 0):
            amounts = pd.Series(np.where(opens, values, rises), values.index)
            step = values.index[1] - values.index[0]
            if values.index[0] - cycles[0].start_time < step * 1.1:
                amounts.iloc[0] = values.iloc[0]
            return amounts, cycle
    return None


def rises_in_order(rows: pd.Series[float]) -> tuple[pd.Series[float], list[str]]:
    """The use between readings that have no dates."""
    rises = rows.diff().iloc[1:].reset_index(drop=True)
    falls = int((rises < 0).sum())
    return rises.mask(rises < 0), [_falls_note(falls)] if falls else []


def use_from_meter(
    rows: pd.Series[float], spacing: Spacing, period: str, combine: bool
) -> tuple[pd.Series[float], list[str]]:
    """Each period's rise in a running total, which is taken to grow evenly between readings."""
    readings = _one_a_date(rows.dropna(), combine)
    notes: list[str] = []
    is_slip = _out_of_order(readings.to_numpy())
    if slips := int(is_slip.sum()):
        notes.append(
            f"Readings that are out of order with those on both sides ({slips:,}, from "
            f"{readings.index[is_slip][0]:%Y-%m-%d}) were left out."
        )
    readings = readings[~is_slip]
    times = _times_read(pd.DatetimeIndex(readings.index), spacing)
    readings = readings.set_axis(times).groupby(level=0).last()
    rises = _rises(readings.to_numpy())
    if falls := int(np.isnan(rises).sum()):
        notes.append(_falls_note(falls))
    times = pd.DatetimeIndex(readings.index)
    lasts = np.diff(times.to_numpy()) / np.timedelta64(1, "D")
    if spread := int((lasts > 1.6 * DAYS[period]).sum()):
        notes.append(
            f"Between readings over a {period} apart ({spread:,}), the use is spread evenly, "
            "which understates its swings."
        )
    return _by_period(times, rises, period), notes


def use_from_rates(
    rows: pd.Series[float], spacing: Spacing, period: str, per: str, combine: bool
) -> pd.Series[float]:
    """Each period's mean rate times its length."""
    rates = _one_a_date(rows.dropna(), combine, "mean")
    times = pd.DatetimeIndex(rates.index)
    seconds = np.diff(times.to_numpy()) / np.timedelta64(1, "s")
    step = spacing.days * 86400
    if not spacing.unit and np.isclose(seconds, step, rtol=0.1).sum() < 0.7 * seconds.size:
        # A log of changes: each rate holds until the next.
        return _by_period(times, rates.to_numpy()[:-1] * seconds / _SECONDS[per], period)
    of_row = times.to_period(FREQUENCIES[period])
    every = pd.period_range(of_row[0], of_row[-1])
    weights = pd.Series(step, times)
    if spacing.unit and spacing.in_months:
        weights = pd.Series(_lengths(times.to_period(FREQUENCIES[spacing.unit])), times)
    covered = weights.groupby(of_row).sum().reindex(every)
    means = (rates * weights).groupby(of_row).sum().reindex(every) / covered
    lengths = _lengths(every)
    is_known = covered >= lengths / 2
    for end in (0, -1):
        is_known.iloc[end] = covered.iloc[end] > lengths[end] - step * 0.99
    return (means * lengths / _SECONDS[per]).where(is_known)


def refuse_undated_rates(origin: str) -> DataError:
    return DataError(
        "has no dates or times, so a rate cannot become an amount",
        fix=f"give {option('date_column')}, or leave out {option('readings')}",
        origin=origin,
    )


def _lengths(periods: pd.PeriodIndex) -> Array:
    return np.asarray(((periods + 1).start_time - periods.start_time).total_seconds())


def _one_a_date(values: pd.Series[float], combine: bool, how: str = "last") -> pd.Series[float]:
    """Several meters are summed only on the dates when all were read."""
    groups = values.groupby(level=0)
    if not combine:
        return groups.mean() if how == "mean" else groups.last()
    counts = groups.size()
    return groups.sum()[counts == counts.mode().max()]


def _out_of_order(values: Array) -> np.ndarray:
    """Mistyped readings: the neighbours are in order, and this one is not between them."""
    before, middle, after = values[:-2], values[1:-1], values[2:]
    is_slip = np.zeros(values.size, bool)
    is_slip[1:-1] = (before <= after) & ((middle < before) | (middle > after))
    return is_slip


def _rises(values: Array) -> Array:
    """NaN where a meter was changed. A dial that passes 99999 goes on from 0."""
    rises = np.diff(values)
    usual = rises[rises > 0].max(initial=0)
    dial = 10 ** np.ceil(np.log10(np.maximum(values[:-1], 1) + 1e-9))
    turned = np.where(rises + dial <= 2 * usual, rises + dial, np.nan)
    return np.where(rises < 0, np.where(turned >= 0, turned, np.nan), rises)


def _falls_note(count: int) -> str:
    return (
        f"The running total falls {counted(count, 'time')}, as when a meter is changed. "
        "The use then is unknown."
    )


def _times_read(dates: pd.DatetimeIndex, spacing: Spacing) -> pd.DatetimeIndex:
    """One reading a period stands for that period's start or end, whichever is usually nearer."""
    if spacing.unit is None or spacing.unit == "hour":
        return dates
    periods = dates.to_period(FREQUENCIES[spacing.unit])
    if periods.has_duplicates:
        return dates
    into = np.asarray((dates - periods.start_time).total_seconds()) / _lengths(periods)
    return (periods + int(np.median(into) > 0.5)).start_time


def _by_period(times: pd.DatetimeIndex, amounts: Array, period: str) -> pd.Series[float]:
    """Spread the amounts between successive times over periods; NaN unless wholly covered."""
    if len(times) < 2:
        return pd.Series(dtype=float)
    every = pd.period_range(times[0], times[-1], freq=FREQUENCIES[period])
    edges = pd.period_range(every[0], every[-1] + 1).start_time
    known_at, wanted_at = (np.asarray((each - times[0]).total_seconds()) for each in (times, edges))

    def spread(steps: Array) -> Array:
        total = np.r_[0, np.cumsum(steps)]
        return np.asarray(np.diff(np.interp(wanted_at, known_at, total, np.nan, np.nan)))

    is_unknown = spread(np.isnan(amounts).astype(float)) > 1e-9
    # Rounding drops the noise of the subtraction, so that whole units stay whole.
    return pd.Series(spread(np.nan_to_num(amounts)), every).mask(is_unknown).round(8)
