"""Tables laid out for the eye, rewritten with one whole date a row."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from sourcesim.errors import Note, option
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, NUMBER, cell_type, is_year
from sourcesim.scenarios.history.reader.date_parser import month_named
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

_TITLE_ROWS = 30
_WIDTH = 60
_YEAR = re.compile(r"(?:fy ?)?((?:18|19|20)\d\d)([-/–](?:\d\d)?\d\d)?\W*")
_NUMBERED = re.compile(r"((?:19|20)\d\d)[-/._ ]?(\d\d?)|(\d\d?)[-/. ]((?:19|20)\d\d)")


class _Entry(NamedTuple):
    """One value of a cross table. `part` is its month or quarter."""

    line: int
    labels: Row
    part: str
    value: Cell


def unpivot(grid: Grid, date_format: str | None) -> Grid:
    for at, row in enumerate(grid.rows[:_TITLE_ROWS]):
        if turned := _years_over_parts(grid, at) or _crossed(grid, at):
            return turned
        dated = sum(cell_type(cell) == DATE for cell in row[:_WIDTH])
        below = [cell_type(cell) for later in grid.rows[at + 1 : at + 6] for cell in later[:_WIDTH]]
        if dated >= 4 and 2 * dated > len(row[:_WIDTH]) and NUMBER in below and DATE not in below:
            return _transposed(grid, [*grid.rows[at:]])
    return grid if date_format else _with_numbered_parts(_with_outline_years(grid))


def _part(cell: Cell) -> str:
    """A month or quarter with no year, as it is written after one: "-4" or "q2"."""
    if quarter := re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])", normalise_text(cell)):
        return f"q{quarter[1]}"
    return f"-{month}" if (month := month_named(text_of(cell))) else ""


def _whole_year(cells: Row) -> dict[int, str]:
    """By position, the twelve months or else the four quarters; empty if there are neither."""
    parts = {index: _part(cell) for index, cell in enumerate(cells[:_WIDTH])}
    for mark, count in (("-", 12), ("q", 4)):
        found = {index: part for index, part in parts.items() if part.startswith(mark)}
        if len(found) == len(set(found.values())) == count:
            return found
    return {}


def _transposed(grid: Grid, rows: list[Row]) -> Grid:
    turned = list(zip_longest(*rows, fillvalue=""))
    note = "The dates run across the page, so rows and columns have changed places."
    return replace(grid, rows=turned, lines=range(1, len(turned) + 1), notes=(*grid.notes, note))


def _years_over_parts(grid: Grid, at: int) -> Grid | None:
    """Months across the page, under a row that names each year once or throughout."""
    row = grid.rows[at]
    over = grid.rows[at - 1] if at else []
    found = [index for index, cell in enumerate(row[:_WIDTH]) if _part(cell)]
    if len(found) < 4 or not found[0] or not is_year(cell_at(over, found[0])):
        return None
    year = ""
    dates: list[Cell] = []
    for index, cell in enumerate(row):
        year = text_of(cell_at(over, index)) if is_year(cell_at(over, index)) else year
        dates.append(year + _part(cell) if _part(cell) else cell)
    return _transposed(grid, [dates, *grid.rows[at + 1 :]])


def _crossed(grid: Grid, at: int) -> Grid | None:
    """Years down and months across, or the other way round."""
    header = grid.rows[at]
    top = at + 1
    if parts := _whole_year(header):
        width = min(parts)
        entries = [
            _Entry(line, row[:width], part, cell_at(row, index))
            for line, row in zip(grid.lines[top:], grid.rows[top:], strict=True)
            if any(map(is_number, row[width:]))
            for index, part in parts.items()
        ]
        return _unfolded(grid, grid.lines[at], header[:width], entries)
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
    return _unfolded(grid, grid.lines[at], ["Year"], entries)


def _unfolded(grid: Grid, top: int, names: Row, entries: list[_Entry]) -> Grid:
    """A row for each entry, in which the label that holds years becomes the date."""
    labels = {(index, cell) for entry in entries for index, cell in enumerate(entry.labels)}
    column = min(
        (index for index, cell in labels if _YEAR.fullmatch(normalise_text(cell))), default=None
    )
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
    if not any(is_year(a) and _part(b) for a, b in pairwise(labels)):
        return grid
    year = ""
    rows: list[Row] = []
    for label, *rest in grid.rows:
        year = text_of(label) if is_year(label) else year
        part = "-13" if is_year(label) else _part(label)
        rows.append([year + part if year and part else label, *rest])
    return replace(grid, rows=rows)


def _with_numbered_parts(grid: Grid) -> Grid:
    """Under a header that says so, 2024-03 is a week or a quarter."""
    for at, header in enumerate(grid.rows[:_TITLE_ROWS]):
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
