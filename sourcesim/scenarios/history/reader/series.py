"""From a file's table to one series of values, with an account of every row left out."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.observations import (
    Observations,
    observed,
    span_covered,
    within_dates,
)
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader import columns, row_filters, vocabulary
from sourcesim.scenarios.history.reader.cell_types import TEXT
from sourcesim.scenarios.history.reader.date_columns import DateColumns, find_timeline
from sourcesim.scenarios.history.reader.formats.files import open_grids
from sourcesim.scenarios.history.reader.grid import Grid, quoted, text_of
from sourcesim.scenarios.history.reader.layout import Column, Layout
from sourcesim.scenarios.history.reader.number_parser import is_number, read_numbers

# Past this share of rows that cannot be read, the column is misunderstood and not just untidy.
_MOST_UNREADABLE = 0.1
_TOTAL = "with a total"


def read_history(options: History, kind: Kind | None = None) -> Observations:
    """Read the series that `options` describe. `kind` helps to choose among the columns."""
    grids = open_grids(options)
    try:
        return _read(grids, options, kind)
    except DataError as error:
        cause = next((grid.uncalculated for grid in grids if grid.uncalculated), None)
        if cause is None:
            raise
        problem = f"{error.problem}. Note that {cause.problem}"
        raise DataError(problem, fix=cause.fix, origin=error.origin) from None


def _read(grids: list[Grid], options: History, kind: Kind | None) -> Observations:
    layout, notes = columns.choose_layout(grids, options)
    body = layout.body
    timeline = find_timeline(layout, options)
    taken = timeline.used if timeline else []
    kept = columns.rows_where(layout, options.where)
    if options.column:
        column = columns.named_column(layout, options.column, "column")
    else:
        column, others = columns.value_column(layout, taken, kept, kind)
        notes += others
    _refuse_split_numbers(layout, kept)
    rows = pd.DataFrame({"line": [body.lines[at] for at in kept]}, index=kept)
    fix = f"give {option('decimal', '.')} or {option('decimal', ',')}"
    cells = [column.cells[at] for at in kept]
    numbers = read_numbers(cells, rows["line"].tolist(), body, options.decimal, fix)
    rows["value"] = numbers.values
    rows["skipped"] = _without_value(rows, column, layout)
    if timeline:
        rows = within_dates(_dated(rows, timeline, layout), options, body.origin)
        labels = [each for each in layout.columns if each is not column and each not in taken]
        notes += _settle_totals(rows, timeline, labels, options)
        notes += _settle_repeats(rows, labels, layout, options)
    else:
        rows.loc[row_filters.undated_totals(rows, body.rows), "skipped"] = _TOTAL
    if cause := body.uncalculated:
        notes.append(Note(f"Note that {cause.problem}", fix=f"{cause.fix}."))
    notes = [*body.notes, *notes, *numbers.notes, *(timeline.dates.notes if timeline else ())]
    clues = [" ".join((*column.headers, numbers.unit)), *_descriptions(layout, kept, options)]
    date_name = timeline.name if timeline else None
    read = observed(rows, options, body.origin, column.name, date_name, clues, notes)
    if not (timeline and options.where):
        return read
    pairs = zip(timeline.dates.moments, column.cells, strict=True)
    dates = pd.DatetimeIndex([moment for moment, cell in pairs if moment and cell != ""])
    return replace(read, file_span=span_covered(dates.sort_values(), options, body.origin))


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


def _dated(rows: pd.DataFrame, timeline: DateColumns, layout: Layout) -> pd.DataFrame:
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


def _settle_totals(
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
    dated = rows[rows["date"].notna()]
    if not options.combine:
        row_filters.refuse_stacked(dated, labels, layout.body.origin)
    rows.loc[row_filters.copied_rows(dated, layout.body.rows), "skipped"] = (
        "copied from another row"
    )
    return [] if options.combine else row_filters.mixed_items(dated, labels)


def _descriptions(layout: Layout, kept: list[int], options: History) -> list[str]:
    """What else may say whether this is a price or a demand, the most telling first."""
    texts = [column for column in layout.columns if column.holds == TEXT and not column.is_added]
    constant = [c.cells[kept[0]] for c in texts if c.cells[kept[0]] == c.cells[kept[-1]]]
    titles = " ".join([layout.body.sheet or "", *layout.titles])
    return [" ".join(map(text_of, constant)), Path(options.history).stem, titles]
