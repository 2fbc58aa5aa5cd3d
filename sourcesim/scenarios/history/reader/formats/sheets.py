"""What the workbook formats share: which sheets to read, merged cells, and dates."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.reader.grid import (
    Cell,
    Grid,
    Row,
    cell_at,
    normalise_text,
    quoted,
    text_of,
)

DAYS_FROM_1900_TO_1904 = 1462
_EPOCH = datetime.datetime(1899, 12, 30)
# A cover sheet may hold a date or a version, but not this many rows of figures.
_FEWEST_ROWS = 4


class SheetEntry(NamedTuple):
    """A sheet that has not been read yet."""

    title: str
    is_hidden: bool
    read: Callable[[], Grid]


class MergedRange(NamedTuple):
    """The first column of merged cells, and their first and last line."""

    column: int
    top: int
    bottom: int


def chosen_grids(sheets: Sequence[SheetEntry], wanted: str | None, origin: str) -> list[Grid]:
    """The named sheet; else the visible ones; else, if those hold no figures, the hidden ones."""
    if wanted is not None:
        named = [each for each in sheets if normalise_text(each.title) == normalise_text(wanted)]
        if not named:
            titles = quoted((each.title for each in sheets), 12)
            raise DataError(
                f"has no sheet {wanted!r}",
                fix=f"set {option('sheet')} to one of {titles}",
                origin=origin,
            )
        return [each.read() for each in named]
    visible = [each.read() for each in sheets if not each.is_hidden]
    hidden = [each for each in sheets if each.is_hidden]
    if hidden and not any(map(_has_figures, visible)):
        found = [grid for each in hidden if _has_figures(grid := each.read())]
        if found:
            return [replace(grid, notes=(*grid.notes, _hidden_note(grid))) for grid in found]
    titles_hidden = tuple(each.title for each in hidden)
    return [replace(grid, hidden_sheets=titles_hidden) for grid in visible]


def _has_figures(grid: Grid) -> bool:
    rows = (row for row in grid.rows[:500] if any(text_of(c)[:1].isdecimal() for c in row))
    return sum(1 for _ in rows) >= _FEWEST_ROWS or any(len(row) > 12 for row in grid.rows[:50])


def _hidden_note(grid: Grid) -> Note:
    return Note(
        f"The visible sheets hold no table, so the hidden sheet {quoted([grid.sheet or ''])} "
        "was read",
        fix=f"{option('sheet')} chooses another.",
    )


def place_of(origin: str, title: str) -> str:
    return f"{origin}, sheet {title!r}"


def unmerged(
    numbered: Iterable[tuple[int, Row]],
    ranges: Iterable[MergedRange],
    numbers: dict[tuple[int, int], float],
) -> Iterator[tuple[int, Row]]:
    """Repeat text and dates down the rows that they are merged over; numbers go to `numbers`."""
    starting: dict[int, list[MergedRange]] = {}
    for each in ranges:
        starting.setdefault(each.top, []).append(each)
    spans: dict[int, tuple[int, Cell]] = {}
    for line, row in numbered:
        if spans:
            spans = {index: span for index, span in spans.items() if line <= span[0]}
            filled = list(row)
            for index, (_, cell) in spans.items():
                if isinstance(cell, str):
                    filled += [""] * (index + 1 - len(filled))
                    filled[index] = cell
                else:
                    numbers[line, index] = cell
            row = filled
        for each in starting.get(line, ()):
            if (cell := cell_at(row, each.column)) != "":
                spans[each.column] = (each.bottom, cell)
        yield line, row


def shown_date(serial: float, day_offset: int) -> Cell:
    """A number that is formatted as a date or a time, in ISO form."""
    if not 0 <= serial < 2_900_000:
        return serial
    seconds = datetime.timedelta(seconds=round(serial * 86400))
    if serial <= 1:
        # A column of times may end with 24:00.
        return "24:00:00" if seconds.days else (_EPOCH + seconds).time().isoformat()
    return (_EPOCH + datetime.timedelta(days=day_offset) + seconds).isoformat()


def shown_number(value: float, number_format: str) -> Cell:
    """A code such as 00123 is often the number 123, with a format that pads it."""
    is_padded = len(number_format) > 1 and not number_format.strip("0")
    if is_padded and value >= 0 and value.is_integer():
        return f"{value:0{min(len(number_format), 40)}.0f}"
    return value
