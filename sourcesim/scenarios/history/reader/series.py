"""From a file's table to one series of values, with an account of every row left out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.observations import (
    COPIED,
    NOT_DEMAND,
    Observations,
    likely_kind,
    observed,
    span_covered,
    within_dates,
)
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader import (
    columns,
    ledgers,
    period_labels,
    row_filters,
    vocabulary,
)
from sourcesim.scenarios.history.reader.cell_types import NUMBER, TEXT
from sourcesim.scenarios.history.reader.date_columns import DateColumns, find_timeline
from sourcesim.scenarios.history.reader.formats.files import open_grids
from sourcesim.scenarios.history.reader.grid import Grid, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import Numbers, is_number, read_numbers
from sourcesim.scenarios.history.reader.sheet_choice import choose_layout
from sourcesim.scenarios.history.reader.tables import Column, Layout

# Past this share of rows that cannot be read, the column is misunderstood and not just untidy.
_MOST_UNREADABLE = 0.1
_TOTAL = "with a total"


def read_history(options: History, kind: Kind | None = None) -> Observations:
    """Read the series that `options` describe. `kind` helps to choose among the columns."""
    return series_in(open_grids(options), options, kind)


def series_in(grids: list[Grid], options: History, kind: Kind | None) -> Observations:
    with hidden_causes(grids):
        layout, notes = choose_layout(grids, options, kind)
        return _read(layout, options, kind, notes)


@contextmanager
def hidden_causes(grids: list[Grid]) -> Iterator[None]:
    """An error gains what the user cannot see in the workbook, which may be its cause."""
    try:
        yield
    except DataError as error:
        cause = next((grid.uncalculated for grid in grids if grid.uncalculated), None)
        if cause is None and (hidden := grids[0].hidden_sheets):
            fix = f"{error.fix}, or give {option('sheet')}"
            cause = Note(f"the workbook also hides {quoted(hidden)}", fix=fix)
        if cause is None:
            raise
        problem = f"{error.problem}. Note that {cause.problem}"
        raise DataError(problem, fix=cause.fix, origin=error.origin) from None


def _read(layout: Layout, options: History, kind: Kind | None, notes: list[str]) -> Observations:
    body = layout.body
    timeline = find_timeline(layout, options)
    counter = None if timeline or options.date_column else _counter(layout, options)
    taken = timeline.used if timeline else counter[:1] if counter else []
    conditions = {key: v for key, v in options.where.items() if key not in layout.conditions_met}
    kept = columns.rows_where(layout, conditions)
    if options.column:
        column = columns.named_column(layout, options.column, "column")
    else:
        column, others = columns.value_column(layout, taken, kept, kind)
        notes += others
    rows, numbers = valued_rows(layout, column, kept, options)
    labels = [each for each in layout.columns if each is not column and each not in taken]
    clues = [" ".join((*column.headers, numbers.unit)), *_descriptions(layout, kept, options)]
    is_demand = (kind or likely_kind(clues, rows["value"].dropna())[0]) == "demand"
    if is_demand and layout.is_turned:
        notes += _settle_blanks(rows, column, options)
    if timeline:
        rows = within_dates(dated_rows(rows, timeline, layout), options, body.origin)
        notes += settle_totals(rows, timeline, labels, options)
    else:
        rows.loc[row_filters.undated_totals(rows, body.rows), "skipped"] = _TOTAL
    if is_demand:
        chosen = [columns.named_column(layout, name, "where") for name in conditions]
        free = [each for each in labels if each not in chosen and not layout.is_turned]
        notes += ledgers.settle_movements(rows, column, free, body.origin)
    if timeline:
        notes += _settle_repeats(rows, labels, layout, options)
    elif counter:
        rows = _by_number(rows, counter[0], labels, options, is_demand)
    if cause := body.uncalculated:
        notes.append(Note(f"Note that {cause.problem}", fix=f"{cause.fix}."))
    notes = [*body.notes, *notes, *numbers.notes, *(timeline.dates.notes if timeline else ())]
    date_name = timeline.name if timeline else None
    read = observed(rows, options, body.origin, column.name, date_name, clues, notes)
    if not (timeline and (conditions or NOT_DEMAND in read.skipped)):
        return replace(read, unit=counter[1] if counter else None)
    pairs = zip(timeline.dates.moments, column.cells, strict=True)
    dates = pd.DatetimeIndex([moment for moment, cell in pairs if moment and cell != ""])
    return replace(read, file_span=span_covered(dates.sort_values(), options, body.origin))


def _counter(layout: Layout, options: History) -> tuple[Column, str] | None:
    if layout.unit:
        return layout.columns[0], layout.unit
    values = columns.matching_columns(layout.columns, options.column) if options.column else []
    others = [each for each in layout.columns if each not in values]
    found = period_labels.find_counter(others)
    numeric = [each for each in layout.columns if each.holds == NUMBER]
    return found if found and any(each is not found[0] for each in numeric) else None


def _by_number(
    rows: pd.DataFrame, counter: Column, labels: list[Column], options: History, is_demand: bool
) -> pd.DataFrame:
    """Rows that share a numbered period, such as "Week 3", become one."""
    numbers = period_labels.shared_periods(rows, counter, labels, options.combine, options.history)
    if numbers is None:
        return rows
    groups = rows.loc[numbers.index].groupby(numbers, sort=False)
    totals = groups.agg({"line": "first", "value": "sum" if is_demand else "mean"})
    return pd.concat([totals.assign(skipped=""), rows[rows["skipped"] != ""]], ignore_index=True)


def _settle_blanks(rows: pd.DataFrame, column: Column, options: History) -> list[str]:
    """A table of items by period leaves a cell empty where a list would have no row."""
    empty = [at for at in rows.index if column.cells[at] in ("", "-")]
    if options.gaps == "zero":
        rows.loc[empty, "value"] = 0.0
        rows.loc[empty, "skipped"] = ""
    if options.gaps or not empty:
        return []
    fix = f"if they had no demand, give {option('gaps', 'zero')}."
    return [Note(f"Periods with an empty cell ({len(empty):,}) count as unknown", fix=fix)]


def valued_rows(
    layout: Layout, column: Column, kept: list[int], options: History
) -> tuple[pd.DataFrame, Numbers]:
    """A frame with the `line` and `value` of each row, and why it is `skipped`, if it is."""
    body = layout.body
    _refuse_split_numbers(layout, kept)
    lines = [body.lines[at] for at in kept]
    fix = f"give {option('decimal', '.')} or {option('decimal', ',')}"
    numbers = read_numbers([column.cells[at] for at in kept], lines, body, options.decimal, fix)
    rows = pd.DataFrame({"line": lines, "value": numbers.values}, index=kept)
    rows["skipped"] = _without_value(rows, column, layout)
    return rows, numbers


def _refuse_split_numbers(layout: Layout, kept: list[int]) -> None:
    """1,234.5 or 3,45 without quotes falls into two fields of a comma-separated file."""
    body = layout.body
    if body.separator != "," or layout.width is None:
        return
    for at in kept:
        row = body.rows[at]
        if len(row) > layout.width and is_number(row[layout.width]):
            raise DataError(
                f"line {body.lines[at]} has more fields than the header",
                fix="name every column, and put quotes around numbers with commas",
                origin=body.origin,
            )


def _without_value(rows: pd.DataFrame, column: Column, layout: Layout) -> pd.Series[str]:
    """Why each row has no value; empty where it has one."""
    reasons = pd.Series("", rows.index, dtype=object)
    cells = {at: column.cells[at] for at in rows.index[rows["value"].isna()]}
    garbled = [at for at, cell in cells.items() if any(map(str.isdecimal, text_of(cell)))]
    garbled = [at for at in garbled if not vocabulary.is_blank(cells[at])]
    reasons[list(cells)] = "with no value"
    if garbled:
        reasons[garbled] = f"with no plain number, such as {quoted([cells[garbled[0]]])}"
        _refuse_if_many(garbled, len(rows), column, layout, "number", option("decimal"))
    return reasons


def _refuse_if_many(
    faulty: list[int], count: int, column: Column, layout: Layout, expected: str, remedy: str
) -> None:
    """Refuse a column with many unreadable cells. Footers below the table do not count."""
    end = len(layout.body.rows) - 1
    while faulty and faulty[-1] >= end - 3 and len(faulty) < count:
        *faulty, end = faulty
        if len(layout.body.rows) - end > 12:
            break
    if len(faulty) > max(_MOST_UNREADABLE * count, 2):
        raise DataError(
            f"line {layout.body.lines[faulty[0]]}: "
            f"{quoted([column.cells[faulty[0]]])} is no {expected}",
            fix=f"give {remedy}, or mend it and {len(faulty) - 1:,} more",
            origin=layout.body.origin,
        )


def dated_rows(rows: pd.DataFrame, timeline: DateColumns, layout: Layout) -> pd.DataFrame:
    moments = timeline.dates.moments
    cells = timeline.cells
    rows["date"] = pd.DatetimeIndex([moments[at] for at in rows.index]).as_unit("s")
    undated = rows.index[rows["date"].isna()].tolist()
    sums = {at for at in undated if cells[at] in timeline.dates.totals}
    sums |= {at for at in undated if row_filters.is_total(layout.body.rows[at])}
    valued = rows["value"].notna()
    garbled = [at for at in undated if at not in sums and valued[at]]
    _refuse_if_many(garbled, len(rows), timeline.used[0], layout, "date", option("date_format"))
    rows.loc[undated, "skipped"] = "with no date"
    rows.loc[sorted(sums), "skipped"] = _TOTAL
    return rows


def settle_totals(
    rows: pd.DataFrame, timeline: DateColumns, labels: list[Column], options: History
) -> list[str]:
    """Mark the dated totals as skipped, and clear their dates to keep them out of the series."""

    def settle(found: list[int], notes: list[str]) -> list[str]:
        rows.loc[found, "date"] = pd.NaT
        rows.loc[found, "skipped"] = _TOTAL
        return notes

    texts = [column for column in labels if column.holds == TEXT]
    notes = settle(*row_filters.labelled_totals(rows[rows["skipped"] == ""], texts))
    if not options.date_format:
        notes += settle(*row_filters.longer_periods(rows[rows["date"].notna()], timeline.cells))
    return notes


def _settle_repeats(
    rows: pd.DataFrame, labels: list[Column], layout: Layout, options: History
) -> list[str]:
    dated = rows[rows["date"].notna() & (rows["skipped"] != NOT_DEMAND)]
    if not options.combine:
        # Sales and returns on the same dates are one series.
        is_return = (dated["value"] < 0) & rows.attrs.get("has_returns", False)
        row_filters.refuse_stacked(dated[~is_return], labels, layout.body.origin)
    rows.loc[row_filters.copied_rows(dated, layout.body.rows), "skipped"] = COPIED
    return [] if options.combine else row_filters.mixed_items(dated, labels)


def _descriptions(layout: Layout, kept: list[int], options: History) -> list[str]:
    """What else may say whether this is a price or a demand, the most telling first."""
    texts = [column for column in layout.columns if column.holds == TEXT and not column.is_added]
    constant = [c.cells[kept[0]] for c in texts if c.cells[kept[0]] == c.cells[kept[-1]]]
    titles = " ".join([layout.body.sheet or "", *layout.titles])
    return [" ".join(map(text_of, constant)), Path(options.history).stem, titles]
