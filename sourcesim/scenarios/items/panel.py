"""One history of demand for many items, read once into a matrix of items by period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sourcesim._shared import Array, Indices
from sourcesim.errors import DataError, LimitError, Note, option
from sourcesim.scenarios.history import returns
from sourcesim.scenarios.history.frequency import DAYS, FREQUENCIES, ordinals_of, spacing_of
from sourcesim.scenarios.history.observations import NOT_DEMAND, within_dates
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import columns, ledgers, period_labels, series, vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, NUMBER
from sourcesim.scenarios.history.reader.date_columns import find_timeline
from sourcesim.scenarios.history.reader.date_parser import read_dates
from sourcesim.scenarios.history.reader.grid import Cell, Grid, bare_code, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number
from sourcesim.scenarios.history.reader.row_filters import longer_periods
from sourcesim.scenarios.history.reader.sheet_choice import choose_table
from sourcesim.scenarios.history.reader.tables import Column, Layout
from sourcesim.scenarios.history.reader.wide_tables import WideTable
from sourcesim.scenarios.history.resampling import incomplete, period_label, rows_in_period
from sourcesim.scenarios.items.headers import ITEM, headings_of

MAX_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` has a row for each of `codes`, with NaN where demand is unknown.

    A column lasts one `step`, which is None if the file does not say. `periods` dates the columns,
    if they have dates.
    """

    codes: dict[str, int]
    values: Array
    step: str | None
    periods: pd.PeriodIndex | None
    account: str = ""
    notes: tuple[str, ...] = ()


@dataclass
class _Entries:
    """A history as a list. `times` holds dates, or else numbers that count in `unit`."""

    items: Indices
    times: pd.Index
    values: Array
    account: str
    unit: str | None = None
    notes: list[str] = field(default_factory=list)


class _Codes:
    """Finds the sheet's item for a cell of the history, even if one has lost its leading zeros."""

    def __init__(self, codes: Sequence[str]) -> None:
        self.exact = {code: at for at, code in enumerate(dict.fromkeys(filter(None, codes)))}
        self._bare: dict[str, int] = {}
        for code, at in self.exact.items():
            self._bare[bare_code(code)] = -1 if bare_code(code) in self._bare else at

    def of(self, cells: Sequence[Cell]) -> Indices:
        """-1 for a cell that is no item of the sheet."""
        distinct = dict.fromkeys(cells)
        found = {cell: self.exact.get(text_of(cell), -1) for cell in distinct}
        spelt_alike = set(found.values())
        for cell in (cell for cell, at in found.items() if at < 0):
            at = self._bare.get(bare_code(text_of(cell).strip('="')), -1)
            # Where the history has both 007 and 7, they are two items.
            is_other = at in spelt_alike and is_number(cell)
            found[cell] = -1 if is_other else at
        return np.fromiter(map(found.__getitem__, cells), np.intp, len(cells))


def read_panel(
    grids: list[Grid],
    options: History,
    codes: Sequence[str],
    period: str | None,
    item_column: str | None = None,
) -> Panel:
    """The demand of the items with these codes. The history may be long, or wide either way."""
    if options.readings not in (None, "amount"):
        raise DataError(
            f"{option('readings')} is for the history of one item",
            fix="give the amounts used",
            origin=options.history,
        )
    known = _Codes(codes)
    with series.hidden_causes(grids):
        table, notes = choose_table(grids, options)
        if isinstance(table, WideTable):
            entries = _items_down(table, options, known, item_column)
        else:
            entries = _from_list(table, options, known, item_column)
    origin = (table.items if isinstance(table, WideTable) else table).body
    entries.notes[:0] = [*origin.notes, *notes]
    return _tabulated(entries, known, options, period, origin.origin)


def _code_column(
    candidates: Sequence[Column], layout: Layout, known: _Codes, wanted: str | None
) -> Column | None:
    """The column that holds the most of the sheet's codes. Quantities may resemble codes."""
    if wanted:
        return columns.named_column(layout, wanted, "item_column")

    def score(column: Column) -> tuple[bool, int]:
        matches = int((known.of(list(dict.fromkeys(column.cells))) >= 0).sum())
        is_named = any(heading.field == ITEM for heading in headings_of(column.name))
        return bool(matches) and (is_named or column.holds != NUMBER), matches

    plausible = [
        column
        for column in candidates
        if column.holds != DATE
        and not (column.holds == NUMBER and vocabulary.names_an_amount(column.name))
    ]
    scores = {column: score(column) for column in plausible}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best][1] else None


def _no_codes(layout: Layout, known: _Codes) -> DataError:
    return DataError(
        f"has none of the sheet's item codes ({quoted(known.exact, 3)})",
        fix="use the same codes in both files",
        origin=layout.body.origin,
    )


def _items_down(table: WideTable, options: History, known: _Codes, wanted: str | None) -> _Entries:
    layout = table.items
    column = _code_column(layout.columns, layout, known, wanted)
    if column is None:
        raise _no_codes(layout, known)
    kept = columns.rows_where(layout, options.where)
    items = known.of([column.cells[at] for at in kept])
    amounts, remarks = table.amounts(kept, options.decimal)
    headings = list(table.periods.values())
    notes = list(remarks)
    times: pd.Index = pd.RangeIndex(len(headings))
    is_kept = np.ones(len(headings), bool)
    if not table.unit:
        body = layout.body
        line = [body.lines[0] - 1] * len(headings)
        dates = read_dates(headings, line, body.origin, options, body.day_offset)
        notes += dates.notes
        times = pd.DatetimeIndex(dates.moments).as_unit("s")
        dated = within_dates(pd.DataFrame({"date": times}).dropna(), options, body.origin)
        is_kept = np.isin(
            np.arange(len(headings)), dated.index.drop(longer_periods(dated, headings)[0])
        )
    listed = items[items >= 0]
    if repeats := listed.size - np.unique(listed).size:
        notes.append(
            Note(
                f"Rows that repeat an item ({repeats:,}) were added to it",
                fix=f"{option('where')} chooses rows.",
            )
        )
    account = f"a row for each {quoted([column.name])}, and a column for each period"
    positions = np.tile(np.flatnonzero(is_kept), len(kept))
    values = amounts[:, is_kept].ravel()
    entries = _Entries(items.repeat(is_kept.sum()), times[positions], values, account, table.unit)
    return replace(entries, notes=notes)


def _from_list(layout: Layout, options: History, known: _Codes, wanted: str | None) -> _Entries:
    """Rows in time, with a column of item codes or else a column for each item."""
    headed = known.of([column.name for column in layout.columns])
    code = _code_column(layout.columns, layout, known, wanted)
    is_wide = not wanted and (headed >= 0).any() and (code is None or code.holds == NUMBER)
    if is_wide:
        taken = [column for column, at in zip(layout.columns, headed, strict=True) if at >= 0]
    elif code is None:
        raise _no_codes(layout, known)
    else:
        taken = [code]
    # A code such as 202401 or M1 is no date.
    rest = replace(layout, columns=[each for each in layout.columns if each not in taken])
    timeline = find_timeline(layout if is_wide and len(rest.columns) == 1 else rest, options)
    counter = None if timeline else period_labels.find_counter(rest.columns)
    kept = columns.rows_where(layout, options.where)
    used = timeline.used if timeline else counter[:1] if counter else []
    notes = list(timeline.dates.notes if timeline else ())
    if is_wide:
        amounts = [series.valued_rows(layout, each, kept, options)[0] for each in taken]
        rows = amounts[0].assign(value=np.nan)
        account = "a column for each item, and a row for each period"
    else:
        if options.column:
            column = columns.named_column(layout, options.column, "column")
        else:
            column, others = columns.value_column(rest, used, kept, "demand")
            notes += others
        rows, numbers = series.valued_rows(layout, column, kept, options)
        notes += numbers.notes
        chosen = [columns.named_column(layout, name, "where") for name in options.where]
        labels = [each for each in rest.columns if each not in (column, *used, *chosen)]
        notes += ledgers.settle_movements(rows, column, labels, layout.body.origin)
        rows.loc[rows["skipped"] == NOT_DEMAND, "value"] = np.nan
        account = f"{quoted([column.name])} by {quoted([taken[0].name])}"
    if timeline:
        rows = series.dated_rows(rows, timeline, layout)
        rows = within_dates(rows[rows["date"].notna()], options, layout.body.origin)
        times = pd.Index(rows["date"])
        account += f", dated by {quoted([timeline.name])}"
    else:
        times = _counted(rows, counter, None if is_wide else taken[0], layout)
        rows = rows[times.notna()]
        times = times.dropna().astype(int)
    unit = counter[1] if counter else None
    if is_wide:
        values = np.concatenate([each.loc[rows.index, "value"].to_numpy() for each in amounts])
        every = times[np.tile(np.arange(len(rows)), len(taken))]
        return _Entries(headed[headed >= 0].repeat(len(rows)), every, values, account, unit, notes)
    if garbled := int(rows["skipped"].str.startswith("with no plain").sum()):
        notes.append(f"Rows with no plain number ({garbled:,}) were left out.")
    items = known.of(taken[0].cells)[rows.index]
    return _Entries(items, times, rows["value"].to_numpy(), account, unit, notes)


def _counted(
    rows: pd.DataFrame, counter: tuple[Column, str] | None, code: Column | None, layout: Layout
) -> pd.Index:
    """The period of each row of a history that has no dates."""
    if code is None:
        return pd.RangeIndex(len(rows))
    if counter is None:
        raise DataError(
            "has no column of dates or numbered periods",
            fix=f"add one, or give {option('date_column')}",
            origin=layout.body.origin,
        )
    numbers = period_labels.period_numbers(rows, counter[0])
    items = pd.Series([text_of(code.cells[at]) for at in rows.index], rows.index)
    # Where an item's numbers start again, another year has begun.
    years = (numbers.groupby(items).diff() < -3).groupby(items).cumsum()
    return pd.Index(numbers + years * numbers.max())


def _tabulated(
    entries: _Entries, known: _Codes, options: History, period: str | None, origin: str
) -> Panel:
    notes = entries.notes
    marks = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce").dropna()
    values = np.where(np.isin(entries.values, marks), np.nan, entries.values)
    has_value = ~np.isnan(values)
    if entries.times[has_value].nunique() < 2:
        raise DataError("has fewer than two periods", fix="use a longer history", origin=origin)
    signed, remarks = returns.with_use_positive(pd.Series(values[has_value]), None)
    values = signed.to_numpy()
    items = entries.items[has_value]
    times = entries.times[has_value]
    step: str | None
    periods: pd.PeriodIndex | None
    if isinstance(times, pd.DatetimeIndex):
        values = _without_cancelled(items, times, values)
        slots, step, periods = _calendar(times, len(np.unique(items)), period, notes)
    else:
        slots, step, periods = _numbering(np.asarray(times), entries.unit, period)
    count = int(slots.max()) + 1
    if count * len(known.exact) > MAX_VALUES or count < 1:
        raise LimitError(
            f"has {count:,} periods for {len(known.exact):,} items, and the limit is from 1 to "
            f"{MAX_VALUES:,} values",
            fix=f"give {option('since')}, or another period",
            origin=origin,
        )
    inside = (slots >= 0) & (items >= 0)
    cells = items[inside] * count + slots[inside]
    size = len(known.exact) * count
    totals = np.bincount(cells, values[inside], size).reshape(-1, count).astype(float)
    is_filled = np.bincount(cells, minlength=size).reshape(-1, count) > 0
    is_kept = np.bincount(slots[slots >= 0], minlength=count) > 0
    zeros = int((entries.values[entries.items >= 0] == 0).sum())
    is_busy = len(values) > 10 * count
    totals[_unknown(is_filled, ~is_kept & is_busy, zeros, options.gaps)] = np.nan
    for at in np.flatnonzero((totals < 0).any(axis=1)):
        totals[at] = returns.netted(totals[at])
    present = np.zeros(len(known.exact), bool)
    present[entries.items[entries.items >= 0]] = True
    span = f"{count:,} {step or 'period'}s"
    if periods is not None:
        span += f", {period_label(periods[0])} to {period_label(periods[-1])}"
    account = f"Demand is from {origin}: {entries.account}; {span}."
    codes = {code: at for code, at in known.exact.items() if present[at]}
    return Panel(codes, totals, step, periods, account, (*notes, *remarks))


def _unknown(
    is_filled: np.ndarray, is_lost: np.ndarray, zeros: int, gaps: str | None
) -> np.ndarray:
    """Where an absent value is unknown, and not zero.

    A file that mostly writes its zeros out means something else by a gap, until the item's rows
    stop. So does a period that `is_lost`: it has no row at all, in a file with many for the others.
    """
    if gaps:
        return np.asarray(~is_filled & (gaps == "skip"))
    has_later = np.maximum.accumulate(is_filled[:, ::-1], axis=1)[:, ::-1]
    has_earlier = np.maximum.accumulate(is_filled, axis=1)
    if zeros > np.count_nonzero(~is_filled & has_earlier & has_later):
        return np.asarray(~is_filled & has_later)
    return np.broadcast_to(is_lost, is_filled.shape)


def _without_cancelled(items: Indices, times: pd.DatetimeIndex, values: Array) -> Array:
    returned = np.flatnonzero(np.isin(items, items[(values < 0) & (items >= 0)]))
    if not returned.size:
        return values
    values = values.copy()
    order = returned[np.lexsort((times[returned].to_numpy(), items[returned]))]
    for own in np.split(order, np.flatnonzero(np.diff(items[order])) + 1):
        values[own] = returns.without_cancelled(pd.Series(values[own], times[own]))[0].to_numpy()
    return values


def _calendar(
    times: pd.DatetimeIndex, item_count: int, period: str | None, notes: list[str]
) -> tuple[Indices, str, pd.PeriodIndex]:
    """Each entry's column, or -1. Weeks and months stay as they are unless they add up evenly."""
    where, distinct = pd.factorize(times, sort=True)
    dates = pd.DatetimeIndex(distinct)
    spacing = spacing_of(dates, "demand")
    own = spacing.unit if spacing.unit and DAYS[spacing.unit] > 1 else None
    if own:
        step = period if period and rows_in_period(own, period) else own
    else:
        is_daily = spacing.unit == "day" and len(times) > 0.6 * item_count * len(dates)
        step = period or ("day" if is_daily else "week")
    of_date = dates.to_period(FREQUENCIES[step])
    partial = incomplete(dates, (None, None), (spacing, spacing), step) if len(dates) > 1 else []
    periods = pd.period_range(of_date[0], of_date[-1])
    if partial and len(periods) > len(partial):
        periods = pd.PeriodIndex(periods.drop(partial))
        names = " and ".join(map(period_label, partial))
        notes.append(f"The history covers only part of a {step} at {names}, which is left out.")
    slots = ordinals_of(of_date) - periods[0].ordinal
    slots = np.where(slots < len(periods), slots, -1).clip(-1)
    return slots[where], step, periods[: int(slots.max()) + 1]


def _numbering(
    numbers: Indices, unit: str | None, period: str | None
) -> tuple[Indices, str | None, None]:
    slots = numbers - numbers.min()
    if unit not in DAYS:
        return slots, None, None
    size = rows_in_period(unit, period) if period else None
    if not size:
        return slots, unit, None
    # The latest periods matter most, so it is the oldest that may be incomplete.
    return ((slots - (slots.max() + 1) % size) // size).clip(-1), period, None
