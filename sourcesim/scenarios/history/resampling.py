"""Resampling observations to one value a period, with gaps and part periods."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sourcesim._shared import counted
from sourcesim.errors import DataError, LimitError, Note, option
from sourcesim.scenarios.history import readings, returns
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
from sourcesim.scenarios.history.readings import Meaning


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


def own_step(observations: Observations) -> str | None:
    """The calendar period that one row stands for, if there is one."""
    dates = observations.rows.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    return "month" if is_near_month_starts(dates) else spacing_of(dates, "price").unit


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
    if options.readings and kind != "demand":
        raise DataError(
            f"{option('readings')} is for demand only",
            fix=f"leave it out, or give {option('kind', 'demand')}",
            origin=observations.origin,
        )
    if not isinstance(rows.index, pd.DatetimeIndex):
        return _usable(_in_order(observations, kind, period, options), kind, observations.origin)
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
    notes: list[str] = []
    if kind == "demand":
        meaning = readings.meaning_of(observations, options, spacing, judged_by)
        notes += meaning.notes
        if meaning.readings == "cumulative" and (found := readings.period_to_date_amounts(rows)):
            rows = found[0].reindex(rows.index)
            observations = replace(observations, rows=rows)
            steps.append(f"The running total starts afresh each {found[1]}.")
        elif meaning.readings != "amount":
            metered = _metered(rows, meaning, spacing, period, options)
            metered = replace(metered, steps=(*steps, *metered.steps))
            return _usable(metered, kind, observations.origin)
        rows, remarks = returns.with_use_positive(rows, judged_by)
        notes += remarks
        if not spacing.is_even and not spacing.in_months:
            rows, pairs = returns.without_cancelled(rows)
            if pairs:
                steps.append(f"Orders that a later line cancels ({pairs:,}) were left out.")
    every = pd.period_range(of_row[0], of_row[-1])
    reach = observations.reach
    if kind == "demand":
        start, end = reach
        opens, closes = observations.file_span
        covered = (opens or start, closes or end)
        if not spacing.is_even or options.gaps == "zero":
            reach = covered
            every = widened(every, reach)
        elif not options.gaps and closes:
            notes += _ends_early(every, widened(every, covered), period)
    groups = rows.groupby(of_row).agg(["sum", "count", "size"]).reindex(every, fill_value=0)
    if kind == "price":
        values = groups["sum"] / groups["count"]
    else:
        values, remarks = _totals(groups, spacing, period, options)
        notes += remarks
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


def _metered(
    rows: pd.Series[float], meaning: Meaning, spacing: Spacing, period: str, options: History
) -> Resampled:
    if meaning.readings == "rate":
        values = readings.use_from_rates(rows, spacing, period, meaning.per, options.combine)
        step = f"Each {period} has its mean rate per {meaning.per}, times its length."
        return Resampled(values, period, (step,), meaning.notes)
    values, notes = readings.use_from_meter(rows, spacing, period, options.combine)
    step = f"Each {period} has the rise in the running total."
    return Resampled(values, period, (step,), (*meaning.notes, *notes))


def _in_order(
    observations: Observations, kind: Kind, period: str | None, options: History
) -> Resampled:
    """Rows with no dates. Each is a period, unless their labels count a shorter one."""
    rows = observations.rows
    notes: list[str] = []
    if kind == "demand":
        meaning = readings.meaning_of(observations, options, None, None)
        if meaning.readings == "rate":
            raise readings.refuse_undated_rates(observations.origin)
        if meaning.readings == "cumulative":
            rows, remarks = readings.rises_in_order(rows)
        else:
            rows, remarks = returns.with_use_positive(rows, None)
        notes += [*meaning.notes, *remarks]
    unit = observations.unit
    step = f"Each row counts as one {period or 'period'}."
    if period and unit in DAYS and unit != period:
        if size := rows_in_period(unit, period):
            whole = rows.iloc[: len(rows) // size * size]
            means = whole.groupby(np.arange(len(whole)) // size).mean()
            rows = means * size if kind == "demand" else means
            step = f"Every {size} {unit}s count as one {period}."
        else:
            problem = f"The rows are numbered by {unit}, but each counts as one {period}"
            notes.append(Note(problem, fix=f'set period to "{unit}", or give them dates.'))
    return Resampled(rows, period, (step,), tuple(notes))


def rows_in_period(unit: str, period: str) -> int | None:
    """How many of one period make another, if they always make a whole one."""
    size = DAYS[period] / DAYS[unit]
    return round(size) if size >= 1 and abs(size - round(size)) < 1e-9 and size < 200 else None


def _ends_early(own: pd.PeriodIndex, whole: pd.PeriodIndex, period: str) -> list[str]:
    later = int((whole > own[-1]).sum())
    if later < 2:
        return []
    problem = (
        f"These rows stop at {period_label(own[-1])}, and the file goes on for {later:,} {period}s"
    )
    return [Note(problem, fix=f"if those had no demand, give {option('gaps', 'zero')}.")]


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
        notes.append(
            f"Returns exceed demand in {negative:,} of the {unit}s, and the excess is taken off "
            f"the {unit}s before."
        )
        values = pd.Series(returns.netted(values.to_numpy()), values.index)
    return Resampled(values, result.period, result.steps, tuple(notes))
