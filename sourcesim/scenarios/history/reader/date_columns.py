"""Finding the columns that date each row, and completing partial dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from sourcesim.errors import DataError, option
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, NUMBER, TEXT
from sourcesim.scenarios.history.reader.columns import named_column
from sourcesim.scenarios.history.reader.date_parser import (
    Dates,
    cell_readings,
    counted_date,
    month_named,
    read_dates,
    time_of_day,
)
from sourcesim.scenarios.history.reader.grid import Cell, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import parse_number
from sourcesim.scenarios.history.reader.pivot_tables import slot_minutes
from sourcesim.scenarios.history.reader.tables import Column, Layout


def with_parts(column: Column, others: list[Column]) -> tuple[list[Cell], list[Column]]:
    """Join a column of years with those of months and days, quarters or weeks."""
    if not all(len(text_of(cell)) == 4 for cell in column.sample[:5]):
        return column.cells, []

    def part(wording: vocabulary.Vocabulary) -> Column | None:
        return next((c for c in others if c is not column and wording.names(c.name)), None)

    for wording, letter in (
        (vocabulary.MONTH, "-"),
        (vocabulary.WEEK, "w"),
        (vocabulary.QUARTER, "q"),
    ):
        if within := part(wording):
            day = part(vocabulary.DAY) if letter == "-" else None
            days = [f"-{text_of(cell)}" for cell in day.cells] if day else [""] * len(column.rows)
            numbers = {cell: _part_number(text_of(cell)) for cell in set(within.cells)}
            joined: list[Cell] = [
                f"{text_of(year)}{letter}{numbers[cell]}{ending}"
                for year, cell, ending in zip(_filled_down(column), within.cells, days, strict=True)
            ]
            return joined, [within, day] if day else [within]
    return column.cells, []


def _part_number(text: str) -> str:
    return str(month_named(text) or "".join(filter(str.isdecimal, text)) or "?")


def _filled_down(column: Column) -> list[Cell]:
    """A year is often written once, beside its first month."""
    cells: list[Cell] = []
    for cell in column.cells:
        cells.append(cells[-1] if cell == "" and cells else cell)
    return cells


def with_times(dates: Dates, others: list[Column]) -> tuple[Dates, list[Column]]:
    """Add a column of times, or of slots counted from 0 or 1."""
    for column in others:
        sample = [text_of(cell) for cell in column.sample]
        times: dict[Cell, timedelta | None]
        if column.holds == TEXT and sum(time_of_day(x) is None for x in sample) < len(sample) / 2:
            times = {cell: time_of_day(text_of(cell)) for cell in set(column.cells)}
        elif column.holds == NUMBER and (slots := _slot_times(column, dates)):
            times = dict(slots)
        else:
            continue
        pairs = zip(dates.moments, column.cells, strict=True)
        moments = [day and day + (times.get(cell) or timedelta()) for day, cell in pairs]
        return replace(dates, moments=moments), [column]
    return dates, []


def _slot_times(column: Column, dates: Dates) -> dict[Cell, timedelta]:
    """The time of day of each hour or numbered slot, such as a half-hourly settlement period."""
    is_hour = vocabulary.HOUR.opens(column.name)
    if not is_hour and not vocabulary.SLOT.within(column.name):
        return {}
    dated = {cell for cell, day in zip(column.cells, dates.moments, strict=True) if day}
    numbers = {cell: form.with_point for cell in dated if (form := parse_number(cell))}
    slots = {cell: int(n) for cell, n in numbers.items() if 0 <= n < 1000 and n.is_integer()}
    days = set(dates.moments)
    # A month's number repeats on successive rows, and a day's slots do not.
    pairs = set(zip(dates.moments, column.cells, strict=True))
    if len(slots) < 4 or len(pairs) < 3 * len(days):
        return {}
    first = min(slots.values())
    last = max(slots.values())
    minutes = slot_minutes(last - first + 1) if first <= 1 else None
    if minutes is None and is_hour and last <= 24:
        # A till has only the hours when the shop was open.
        minutes = 60
        first = int(first == 1)
    if minutes is None:
        return {}
    # The extra slots of the day when clocks go back stay within that day.
    starts = {cell: (slot - first) * minutes for cell, slot in slots.items()}
    return {cell: timedelta(minutes=at - 60 * (at >= 1440)) for cell, at in starts.items()}


def forward_fill_dates(cells: list[Cell], layout: Layout) -> tuple[list[Cell], list[str]]:
    """A report may give the date once, on the first of that day's lines. Totals lack a label."""
    rows = layout.body.rows
    labels = [each.cells for each in layout.columns if each.holds == TEXT and not each.is_added]
    blanks = [
        at
        for at, cell in enumerate(cells)
        if cell == "" and at and any(column[at] != "" for column in labels)
        if not any(map(vocabulary.TOTAL.within, rows[at]))
    ]
    if len(blanks) <= max(len(cells) / 10, 2):
        return cells, []
    filled = list(cells)
    for at in blanks:
        filled[at] = filled[at - 1]
    return filled, [f"Rows with no date ({len(blanks):,}) take that of the row above."]


_SAMPLE_ROWS = 60
_WORD_AND_YEAR = re.compile(
    r"(\d\d?\W+)?(FY|[^\W\d_]{3,})\W*(19|20)\d\d|(19|20)\d\d\W*[^\W\d_]{3,}(\W+\d\d?)?"
)


@dataclass(frozen=True)
class DateColumns:
    """The date of each row.

    `used` lists every column that tells the time, so that none is taken for the values.
    """

    name: str
    cells: Sequence[Cell]
    dates: Dates
    used: Sequence[Column]


def find_timeline(layout: Layout, options: History) -> DateColumns | None:
    """The columns that date the rows, with their dates; None if the rows have no dates."""
    origin = layout.body.origin
    wanted = options.date_column
    if layout.unit or (wanted is not None and wanted.lower() == "none"):
        return None
    values = named_column(layout, options.column, "column") if options.column else None
    others = [column for column in layout.columns if column is not values]
    dated = [column for column in others if _holds_dates(column, layout, options)]
    if wanted is not None:
        column = named_column(layout, wanted, "date_column")
    elif (only := _only_one(dated, origin)) is None:
        _refuse_unread_dates(others, layout)
        return None
    else:
        column = only
    cells, parts = with_parts(column, others)
    cells, notes = forward_fill_dates(cells, layout)
    dates = read_dates(cells, layout.body.lines, origin, options, layout.body.day_offset)
    dates = replace(dates, notes=(*dates.notes, *notes))
    if not any(dates.moments):
        raise DataError(
            f"line {layout.body.lines[0]}: {quoted(cells[:1])} is no date",
            fix=f"give {option('date_format')}, or another {option('date_column')}",
            origin=origin,
        )
    dates, clock = with_times(dates, others)
    name = " and ".join(each.name for each in (column, *parts, *clock))
    return DateColumns(name, cells, dates, [column, *dated, *parts, *clock])


def _refuse_unread_dates(columns: list[Column], layout: Layout) -> None:
    """Labels such as "Week 1" only count the rows, but 01/21 is a date that could matter."""
    has_values = sum(column.holds == NUMBER for column in layout.columns) > 1
    for column in columns:
        name = column.name
        first = text_of(column.cells[0])
        if column.holds == NUMBER:
            is_date = has_values and vocabulary.DATE.names(name) and re.fullmatch(r"\d{4,}", first)
        elif vocabulary.DATE.within(name):
            is_date = re.search(r"\d\D+\d|\d{4}", first)
        else:
            is_code = vocabulary.IDENTIFIER.within(name) or vocabulary.names_a_code(name)
            is_date = not is_code and _WORD_AND_YEAR.fullmatch(first)
        if is_date and len(set(column.sample)) > 1:
            raise DataError(
                f"line {layout.body.lines[0]}: {quoted([first])} is no clear date",
                fix=f"give {option('date_format')}, such as %m/%y, or "
                f"{option('date_column', 'none')} to take the rows in order",
                origin=layout.body.origin,
            )


def _holds_dates(column: Column, layout: Layout, options: History) -> bool:
    """Numbers such as 2024, 202401 or 45292 are dates if the header or their even steps say so."""
    if column.holds != NUMBER:
        return column.holds == DATE
    sample = column.sample
    dated = [c for c in sample if cell_readings(c, options.date_format) or counted_date(c)]
    if len(dated) < 0.7 * len(sample) or sum(c.holds == NUMBER for c in layout.columns) < 2:
        return False
    if vocabulary.names_an_amount(column.name):
        return False
    if vocabulary.DATE.within(column.name):
        return not vocabulary.IDENTIFIER.within(column.name)
    if vocabulary.IDENTIFIER.within(column.name) or any(c.holds == DATE for c in layout.columns):
        return False
    start = [_any_reading(cell, options) for cell in column.cells[:_SAMPLE_ROWS]]
    gaps = np.diff([moment.toordinal() for moment in start if moment])
    return gaps.size > 1 and bool(np.mean(abs(gaps - np.median(gaps)) <= 3) > 0.8 and gaps.all())


def _any_reading(cell: Cell, options: History) -> datetime | None:
    return next(iter(cell_readings(cell, options.date_format).values()), counted_date(cell))


def _only_one(dated: list[Column], origin: str) -> Column | None:
    """The one column of dates, but for copies, ends of ranges, a date of export, and years."""
    dated = [column for column in dated if len(set(column.sample)) > 1] or dated
    dated = [column for column in dated if column.holds == DATE] or dated
    dated = [column for column in dated if len(column.sample) > 2 or column.headers] or dated
    if all(_follows(dated[0], other) for other in dated[1:]):
        return dated[0] if dated else None
    raise DataError(
        "has several columns of dates",
        fix=f"set {option('date_column')} to one of {quoted(column.name for column in dated)}",
        origin=origin,
    )


def _follows(start: Column, end: Column) -> bool:
    """Whether `end` closes the range that `start` opens, or names the period that it falls in."""
    pairs = zip(start.cells[:_SAMPLE_ROWS], end.cells[:_SAMPLE_ROWS], strict=True)
    both = [(a, b) for x, y in pairs if (a := cell_readings(x)) and (b := cell_readings(y))]
    for order in ("day", "month"):
        spans = [
            (a.get(order) or max(a.values()), b.get(order) or max(b.values())) for a, b in both
        ]
        starts = sorted({first for first, _ in spans})
        step = min(np.diff(np.array(starts)), default=timedelta()) + timedelta(days=3)
        lengths = [last - first for first, last in spans]
        is_range = len(starts) > len(spans) / 2 and all(timedelta() <= x <= step for x in lengths)
        is_range = is_range and len({round(x / step) for x in lengths}) == 1
        is_period = all(last == datetime(first.year, first.month, 1) for first, last in spans)
        if spans and (is_range or is_period or not any(lengths)):
            return True
    return False
