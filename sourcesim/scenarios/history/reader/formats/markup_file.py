"""Tables in HTML or in Excel 2003 XML, which many ERP systems export under the name `.xls`."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import partial
from html.parser import HTMLParser

from sourcesim.scenarios.history.reader.formats.sheets import (
    MergedRange,
    SheetEntry,
    chosen_grids,
    place_of,
    unmerged,
)
from sourcesim.scenarios.history.reader.grid import (
    LONGEST_CELL,
    Cell,
    Grid,
    Row,
    check_cell_count,
    collect_rows,
)

_WIDEST = 16_384


class _Tables(HTMLParser):
    """Collects rows by sheet. The tables of a web page follow one another on one sheet."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self.origin = origin
        self.sheets: dict[str, tuple[list[Row], list[MergedRange]]] = {}
        self._title = ""
        self._row: list[Cell] | None = None
        self._text: list[str] | None = None
        self._is_number = False
        self._padding = 0
        self._covered: dict[int, int] = {}
        self._count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag == "worksheet":
            self.end_row()
            self._title = given.get("name", "Sheet")
            self._covered = {}
        elif tag in ("tr", "row"):
            self.end_row()
            self._row = []
        elif tag in ("td", "th", "cell") and self._row is not None:
            self._end_cell()
            self._start_cell(self._row, given)
        elif tag == "data":
            self._is_number = given.get("type") == "Number"
        elif tag == "br" and self._text is not None:
            self._text.append(" ")
        elif tag == "comment":
            self._end_cell()

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("td", "th", "cell"):
            self._end_cell()
        elif tag in ("tr", "row", "table"):
            self.end_row()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _start_cell(self, row: list[Cell], given: dict[str, str]) -> None:
        def count(name: str, default: int) -> int:
            text = given.get(name, "")
            return min(int(text[:9]), _WIDEST) if text.isdecimal() else default

        rows, ranges = self.sheets.setdefault(self._title, ([], []))
        line = len(rows) + 1
        row += [""] * (count("index", 1) - 1 - len(row))
        while self._covered.get(len(row), 0) >= line:
            row.append("")
        self._padding = max(count("colspan", 1) - 1, count("mergeacross", 0))
        check_cell_count(self._count + len(row) + self._padding, self.origin)
        if below := max(count("rowspan", 1) - 1, count("mergedown", 0)):
            ranges.append(MergedRange(len(row), line, line + below))
            self._covered |= {len(row) + k: line + below for k in range(self._padding + 1)}
        self._text = []
        self._is_number = False

    def _end_cell(self) -> None:
        if self._text is None or self._row is None:
            return
        cell: Cell = " ".join("".join(self._text).split())[:LONGEST_CELL]
        if self._is_number:
            with contextlib.suppress(ValueError):
                cell = float(cell) if math.isfinite(float(cell)) else ""
        self._row += [cell, *[""] * self._padding]
        self._text = None

    def end_row(self) -> None:
        self._end_cell()
        if self._row is not None:
            self._count += len(self._row)
            self.sheets.setdefault(self._title, ([], []))[0].append(self._row)
        self._row = None


def markup_grids(text: str, origin: str, sheet: str | None, notes: tuple[str, ...]) -> list[Grid]:
    """The grids of the tables in the text; none if it has no table."""
    tables = _Tables(origin)
    # The parser asserts on some malformed declarations.
    try:
        tables.feed(text)
    except AssertionError:
        return []
    tables.end_row()
    sheets = [
        SheetEntry(title, False, partial(_grid, origin, title, *content))
        for title, content in tables.sheets.items()
    ]
    grids = chosen_grids(sheets, sheet, origin) if sheets else []
    return [replace(grid, notes=notes) for grid in grids]


def _grid(origin: str, title: str, cells: list[Row], ranges: list[MergedRange]) -> Grid:
    place = place_of(origin, title) if title else origin
    merged: dict[tuple[int, int], float] = {}
    rows, lines = collect_rows(place, unmerged(enumerate(cells, start=1), ranges, merged))
    return Grid(place, rows, lines, sheet=title or None, merged=merged)
