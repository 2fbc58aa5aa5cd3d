"""Tables laid out for the eye, rewritten with one whole date a row."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sourcesim.errors import Note, option
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, cell_type, is_year
from sourcesim.scenarios.history.reader.date_parser import month_named, time_of_day
from sourcesim.scenarios.history.reader.grid import (
    Cell,
    Grid,
    Row,
    cell_at,
    normalise_text,
    quoted,
    text_of,
)
from sourcesim.scenarios.history.reader.number_parser import is_number

TITLE_ROWS = 30
_WIDTH = 60
_SLOT = re.compile(r"(?:h|he|hh|hr|hour|p|sp|period|slot|int|interval|kwh?)?[ ._]?\d{1,3}")
_UNIT_HEADER = vocabulary.Vocabulary("unit units uom einheit")
_YEAR = re.compile(r"(?:fy ?)?((?:18|19|20)\d\d)([-/–](?:\d\d)?\d\d)?\W*")
_NUMBERED = re.compile(r"((?:19|20)\d\d)[-/._ ]?(\d\d?)|(\d\d?)[-/. ]((?:19|20)\d\d)")


class _Entry(NamedTuple):
    """One value of a cross table. `part` is its month or quarter."""

    line: int
    labels: Row
    part: str
    value: Cell


def unfolded(grid: Grid, column: str | None) -> Grid | None:
    """A cross table of years by months, or of days by times, as a list; None for any other."""
    for at in range(min(len(grid.rows), TITLE_ROWS)):
        if long := _crossed(grid, at) or _days_by_slots(grid, at, column):
            return long
    return None


def with_whole_dates(grid: Grid) -> Grid:
    return _with_numbered_parts(_with_outline_years(grid))


def part_of_year(cell: Cell) -> str:
    """A month or quarter with no year, as it is written after one: "-4" or "q2"."""
    if quarter := re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])", normalise_text(cell)):
        return f"q{quarter[1]}"
    return f"-{month}" if (month := month_named(text_of(cell))) else ""


def _whole_year(cells: Row) -> dict[int, str]:
    """By position, the twelve months or else the four quarters; empty if there are neither."""
    parts = {index: part_of_year(cell) for index, cell in enumerate(cells[:_WIDTH])}
    for mark, count in (("-", 12), ("q", 4)):
        found = {index: part for index, part in parts.items() if part.startswith(mark)}
        if len(found) == len(set(found.values())) == count:
            return found
    return {}


def _numbered_months(header: Row) -> dict[int, str]:
    texts = [text_of(cell).lstrip("0") for cell in header[1:14]]
    is_year_of_months = texts[:12] == [str(month) for month in range(1, 13)] and "13" not in texts
    is_named = vocabulary.YEAR.names(header[0])
    return {month: f"-{month}" for month in range(1, 13)} if is_year_of_months and is_named else {}


def _is_a_year(label: Cell) -> bool:
    """As 2019 and "Last year" are, and the name of an item is not."""
    return bool(_YEAR.fullmatch(normalise_text(label))) or vocabulary.YEAR.within(label)


def _days_by_slots(grid: Grid, at: int, wanted: str | None) -> Grid | None:
    """A meter's export with a row for each day, and a column for each hour or part of one."""
    header = grid.rows[at]
    if not 23 < len(header) < 320 or normalise_text(wanted or "?") in map(normalise_text, header):
        return None
    slots = [index for index, cell in enumerate(header) if _is_slot(cell)]
    minutes = slot_minutes(len(slots))
    first = grid.rows[at + 1] if at + 1 < len(grid.rows) else []
    labels = range(slots[0] if slots else 0)
    dated = [index for index in labels if cell_type(cell_at(first, index)) == DATE]
    if not minutes or len(dated) != 1 or cell_type(header[dated[0]]) == DATE:
        return None
    others = [i for i in labels if i != dated[0] and not vocabulary.TOTAL.within(header[i])]
    units = [text_of(cell_at(first, i)) for i in others if _UNIT_HEADER.names(header[i])]
    name = " ".join(["Use", *units[:1]])
    rows: list[Row] = [[header[dated[0]], "Time", *(header[index] for index in others), name]]
    lines = [grid.lines[at]]
    starts = [k * minutes - 60 * (k * minutes >= 1440) for k in range(len(slots))]
    times = [f"{start // 60:02}:{start % 60:02}" for start in starts]
    for line, row in zip(grid.lines[at + 1 :], grid.rows[at + 1 :], strict=True):
        described = [cell_at(row, index) for index in others]
        for place, (index, time) in enumerate(zip(slots, times, strict=True)):
            # The columns for the hour that repeats each autumn are empty on other days.
            if place * minutes < 1440 or cell_at(row, index) != "":
                rows.append([cell_at(row, dated[0]), time, *described, cell_at(row, index)])
                lines.append(line)
    return replace(grid, rows=rows, lines=lines)


def _is_slot(cell: Cell) -> bool:
    text = normalise_text(cell)
    return bool(_SLOT.fullmatch(text)) or time_of_day(text) is not None


def slot_minutes(count: int) -> int | None:
    """The length of a slot, if a day has this many, give or take the hour when clocks change."""
    fitting = (minutes for minutes in (60, 30, 15, 10, 5) if abs(count * minutes - 1440) <= 60)
    return next(fitting, None)


def _crossed(grid: Grid, at: int) -> Grid | None:
    """Years down and months across, or the other way round."""
    header = grid.rows[at]
    top = at + 1
    if parts := _whole_year(header) or _numbered_months(header):
        width = min(parts)
        # Part 1990 is no year.
        free = [i for i in range(width) if not vocabulary.ITEM.opens(header[i])]
        labels = [cell_at(row, index) for row in grid.rows[top : top + 3] for index in free]
        if not any(map(_is_a_year, (*header[:width], *labels))):
            return None
        entries = [
            _Entry(line, row[:width], part, cell_at(row, index))
            for line, row in zip(grid.lines[top:], grid.rows[top:], strict=True)
            if any(map(is_number, row[width:]))
            for index, part in parts.items()
        ]
        return _listed(grid, grid.lines[at], header[:width], entries)
    years = [
        index
        for index, cell in enumerate(header)
        if index and _YEAR.fullmatch(normalise_text(cell))
    ]
    body = grid.rows[top : top + _WIDTH]
    if len(years) < 2 or not (parts := _whole_year([row[0] for row in body])):
        return None
    entries = [
        _Entry(grid.lines[top + row], [header[index]], part, cell_at(body[row], index))
        for index in years
        for row, part in parts.items()
    ]
    return _listed(grid, grid.lines[at], ["Year"], entries)


def _listed(grid: Grid, top: int, names: Row, entries: list[_Entry]) -> Grid:
    """A row for each entry, in which the label that holds years becomes the date."""
    labels = {(index, cell) for entry in entries for index, cell in enumerate(entry.labels)}
    dated = sorted({index for index, cell in labels if _YEAR.fullmatch(normalise_text(cell))})
    named = [index for index in dated if vocabulary.YEAR.within(cell_at(names, index))]
    column = next(iter(named or dated), None)
    rows: list[Row] = [[*(name or "Row" for name in names), "Value"]]
    numbers = [int(part[1:]) for part in dict.fromkeys(entry.part for entry in entries)]
    is_fiscal = sum(later < earlier for earlier, later in pairwise(numbers)) == 1
    note = ""
    if column is None and len(entries) > len(numbers):
        note = Note(
            "The rows have no year, so they follow one another",
            fix=f"{option('where')} chooses one.",
        )
    for entry in entries:
        cells = [*entry.labels, entry.value]
        if column is not None and (year := _YEAR.fullmatch(normalise_text(cells[column]))):
            start = int(year[1])
            if is_fiscal and not year[2] and not note:
                note = Note(
                    f"The year {quoted([cells[column]])} is taken to start in {start}",
                    fix=f"if it ends then, write the years like {start - 1}/{start % 100:02}.",
                )
            is_past_december = is_fiscal and int(entry.part[1:]) < numbers[0]
            cells[column] = f"{start + is_past_december}{entry.part}"
        rows.append(cells)
    lines = [top, *(entry.line for entry in entries)]
    return replace(grid, rows=rows, lines=lines, notes=(*grid.notes, *filter(None, [note])))


def _with_outline_years(grid: Grid) -> Grid:
    """A pivot table's outline: each year on a row of its own, which totals the months below."""
    labels = [row[0] for row in grid.rows[:_WIDTH]]
    if not any(is_year(a) and part_of_year(b) for a, b in pairwise(labels)):
        return grid
    year = ""
    rows: list[Row] = []
    for label, *rest in grid.rows:
        year = text_of(label) if is_year(label) else year
        part = "-13" if is_year(label) else part_of_year(label)
        rows.append([year + part if year and part else label, *rest])
    return replace(grid, rows=rows)


def _with_numbered_parts(grid: Grid) -> Grid:
    """Under a header that says so, 2024-03 is a week or a quarter."""
    for at, header in enumerate(grid.rows[:TITLE_ROWS]):
        for index, name in enumerate(header[:_WIDTH]):
            for wording, letter, most in ((vocabulary.WEEK, "w", 53), (vocabulary.QUARTER, "q", 4)):
                if not wording.within(name) or vocabulary.DEMAND.within(name):
                    continue
                sample = [cell_at(row, index) for row in grid.rows[at + 1 : at + 1 + _WIDTH]]
                if sum(_as_period(c, letter, most) != c for c in sample) > 0.7 * len(sample):
                    body = [
                        [
                            _as_period(c, letter, most) if i == index else c
                            for i, c in enumerate(row)
                        ]
                        for row in grid.rows[at + 1 :]
                    ]
                    return replace(grid, rows=[*grid.rows[: at + 1], *body])
    return grid


def _as_period(cell: Cell, letter: str, most: int) -> Cell:
    # A workbook holds week 2024.10 as the number 2024.1.
    text = f"{cell:.2f}" if isinstance(cell, float) and cell % 1 and most > 9 else text_of(cell)
    found = _NUMBERED.fullmatch(text)
    if not found or (most > 9 and text.isdecimal() and len(text) < 6):
        return cell
    year = found[1] or found[4]
    part = int(found[2] or found[3])
    return f"{year}{letter}{part}" if 1 <= part <= most else cell
