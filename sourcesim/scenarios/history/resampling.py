"""Resampling observations to one value a period, with gaps and part periods."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sourcesim._shared import counted
from sourcesim.errors import DataError, LimitError, Note, option
from sourcesim.scenarios.history.frequency import (
    DAYS,
    FREQUENCIES,
    Spacing,
    is_near_month_starts,
    nearest_month_starts,
    ordinals_of,
    spacing_of,
)
from sourcesim.scenarios.history.observations import Observations, Span
from sourcesim.scenarios.history.options import PERIODS, History, Kind


def widened(every: pd.PeriodIndex, reach: Span) -> pd.PeriodIndex:
    """The periods, and those that the file covers before the first row and after the last."""
    start, end = reach
    first = every[0]
    last = every[-1]
    if start:
        opening = start.to_period(every.freqstr)
        first = min(first, opening + int(opening.start_time < start))
    if end:
        closing = end.to_period(every.freqstr)
        last = max(last, closing - int(closing.end_time > end))
    return pd.period_range(first, last)


def incomplete(
    dates: pd.Index, reach: Span, spacings: tuple[Spacing, Spacing], period: str
) -> list[pd.Period]:
    """The first and last period, if there was room in them for another row."""
    early, late = (
        None if each.unit == period or (period == "day" and not each.is_even) else each.step
        for each in spacings
    )
    first, last = (date.to_period(FREQUENCIES[period]) for date in (dates[0], dates[-1]))
    start, end = reach
    partial = []
    if early and dates[0] - early >= first.start_time and not (start and start <= first.start_time):
        partial.append(first)
    if late and dates[-1] + late <= last.end_time and not (end and end >= last.end_time):
        partial.append(last)
    return list(dict.fromkeys(partial))


MAX_PERIODS = 2_000_000


@dataclass(frozen=True, eq=False)
class Resampled:
    """A history with one value a period.

    `values` has every period from first to last, with NaN where one is unknown. Its index holds
    periods, or positions if the rows have no dates. `steps` says what was done as a matter of
    course, and `notes` what the user should check.
    """

    values: pd.Series[float]
    period: str | None
    steps: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def own_period(observations: Observations, kind: Kind) -> str | None:
    """The period that suits the rows; None if they have no dates."""
    dates = observations.rows.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    return "month" if is_near_month_starts(dates) else spacing_of(dates, kind).period


def resampled(
    observations: Observations,
    kind: Kind,
    period: str | None,
    options: History,
    judged_by: int | None = None,
) -> Resampled:
    """Average prices, or sum demand, over each period.

    Only the first `judged_by` rows decide what sort of series this is; by default all do.
    """
    rows = observations.rows
    if not isinstance(rows.index, pd.DatetimeIndex):
        step = f"Each row counts as one {period or 'period'}."
        return _usable(Resampled(rows, period, (step,)), kind, observations.origin)
    dates = rows.index
    steps = []
    if is_near_month_starts(dates[:judged_by]):
        dates = nearest_month_starts(dates)
        rows = rows.set_axis(dates)
        observations = replace(observations, rows=rows)
        steps.append("Each row counts in the month whose first day is nearest.")
    spacing = spacing_of(dates[:judged_by], kind)
    period = period or spacing.period
    _refuse_finer(period, spacing, kind, observations.origin)
    of_row = dates.to_period(FREQUENCIES[period])
    if (span := np.ptp(ordinals_of(of_row))) > MAX_PERIODS:
        raise LimitError(
            f"spans {span:,} {period}s, over the limit of {MAX_PERIODS:,}",
            fix=f"give {option('since')} or a longer period",
            origin=observations.origin,
        )
    every = pd.period_range(of_row[0], of_row[-1])
    reach = observations.reach
    if kind == "demand" and not spacing.is_even:
        start, end = reach
        opens, closes = observations.file_span
        reach = (opens or start, closes or end)
        every = widened(every, reach)
    groups = rows.groupby(of_row).agg(["sum", "count", "size"]).reindex(every, fill_value=0)
    notes: list[str] = []
    if kind == "price":
        values = groups["sum"] / groups["count"]
    else:
        values, notes = _totals(groups, spacing, period, options)
    if (
        (repeats := int(rows.index.duplicated().sum()))
        and _is_series(spacing, kind)
        and not options.combine
    ):
        notes.append(
            f"Rows that repeat the date of another ({repeats:,}) were "
            f"{'averaged' if kind == 'price' else 'summed'} with it."
        )
    if groups["size"].max() > 1:
        steps.append(f"{'Averaged' if kind == 'price' else 'Summed'} by {period}.")
    ends = (spacing, spacing if judged_by is None else spacing_of(dates, kind))
    if partial := incomplete(observations.values.index, reach, ends, period):
        values = values.drop(partial)
        names = (f"{'the week of ' * (period == 'week')}{period_label(each)}" for each in partial)
        steps.append(f"Left out as incomplete: {' and '.join(names)}.")
    result = Resampled(values, period, tuple(steps), tuple(notes))
    return _usable(result, kind, observations.origin)


def period_label(period: pd.Period | int) -> str:
    """A week goes by its Monday, and a position by its number from 1."""
    return str(period).split("/")[0] if isinstance(period, pd.Period) else f"period {period + 1}"


def _is_series(spacing: Spacing, kind: Kind) -> bool:
    """Whether a second row on one date is unexpected, as it is not among order lines."""
    return not spacing.is_even and (kind == "price" or spacing.unit not in (None, "hour", "day"))


def _refuse_finer(period: str, spacing: Spacing, kind: Kind, origin: str) -> None:
    """Order lines can be summed by any period, but a month's figure cannot be split."""
    if spacing.unit:
        finest = spacing.unit
    elif spacing.is_even and kind == "demand":
        finest = next((each for each in PERIODS if DAYS[each] >= 0.9 * spacing.days), "year")
    else:
        return
    if DAYS[period] < DAYS[finest]:
        raise DataError(
            f"has one date a {finest}, too few to tell one {period} from the next",
            fix=f'set period to "{finest}", or use a file with more dates',
            origin=origin,
        )


def _totals(
    groups: pd.DataFrame, spacing: Spacing, period: str, options: History
) -> tuple[pd.Series[float], list[str]]:
    totals = groups["sum"].astype(float)
    count = groups["count"]
    empty = int((groups["size"] == 0).sum())
    if options.gaps == "zero" or (options.gaps is None and not spacing.is_even):
        note = Note(
            f"{period.capitalize()}s with no row ({empty:,}) count as zero demand",
            fix=f"if they are unknown, give {option('gaps', 'skip')}.",
        )
        is_unknown = (count == 0) & (groups["size"] > 0)
        return totals.mask(is_unknown), [note] if empty and not options.gaps else []
    notes: list[str] = []
    if empty and not options.gaps:
        notes.append(
            Note(
                f"{period.capitalize()}s with no row ({empty:,}) count as unknown",
                fix=f"if they had no demand, give {option('gaps', 'zero')}.",
            )
        )
    if not spacing.is_even or spacing.unit == period:
        return totals.where(count > 0), notes
    slots = _slots(pd.PeriodIndex(groups.index), spacing, period)
    # A day can be an hour short; and a month holds four or five whole weeks, but lasts neither.
    is_short = count < np.floor(slots) - (spacing.days < 1) / (24 * spacing.days)
    if short := int((is_short & (count > 0)).iloc[1:-1].sum()):
        notes.append(f"{period.capitalize()}s that lack some rows ({short:,}) are scaled up.")
    scaled = is_short | (spacing.days > 1 and not spacing.in_months)
    return totals.mask(scaled, totals / count * slots).where(count >= slots / 2), notes


def _slots(periods: pd.PeriodIndex, spacing: Spacing, period: str) -> np.ndarray:
    """How many rows each period would have, if none were absent."""
    if spacing.in_months:
        return np.full(len(periods), round(DAYS[period] / spacing.days))
    days = ((periods + 1).start_time - periods.start_time) / pd.Timedelta(days=1)
    return np.asarray(np.round(days / spacing.days, 6))


def _usable(result: Resampled, kind: Kind, origin: str) -> Resampled:
    values = result.values
    notes = list(result.notes)
    unit = result.period or "period"
    if (count := int(values.count())) < 2:
        raise DataError(
            f"has {counted(count, f'whole {unit}')} with a value, and a fit needs two",
            fix="use more rows, or a shorter period",
            origin=origin,
        )
    known = np.flatnonzero(values.notna())
    values = values.iloc[known[0] : known[-1] + 1].astype(float)
    if kind == "demand" and (negative := int((values < 0).sum())):
        if 2 * negative > count:
            raise DataError(
                "demand is mostly negative", fix="write what was used as positive", origin=origin
            )
        notes.append(f"Demand is negative in {negative:,} of the {unit}s, and counts as zero.")
        values = values.clip(lower=0)
    return Resampled(values, result.period, result.steps, tuple(notes))
