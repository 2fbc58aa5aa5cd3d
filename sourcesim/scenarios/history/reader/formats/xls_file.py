"""Excel 97-2003 workbooks, as one grid for each sheet."""

from __future__ import annotations

import io
import math
from functools import partial
from typing import Any

import xlrd

from sourcesim.scenarios.history.reader.formats.sheets import (
    DAYS_FROM_1900_TO_1904,
    MergedRange,
    SheetEntry,
    chosen_grids,
    place_of,
    shown_date,
    shown_number,
    unmerged,
)
from sourcesim.scenarios.history.reader.grid import LONGEST_CELL, Cell, Grid, Row, collect_rows


def old_workbook_grids(raw: bytes, origin: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    # xlrd prints its remarks, and ERP systems write containers that it takes for corrupt.
    book = xlrd.open_workbook(
        file_contents=raw,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    sheets = [
        SheetEntry(page.name, bool(page.visibility), partial(_grid, book, page, origin))
        for page in book.sheets()
    ]
    return chosen_grids(sheets, sheet, origin)


def _grid(book: Any, page: Any, origin: str) -> Grid:
    place = place_of(origin, page.name)
    day_offset = DAYS_FROM_1900_TO_1904 * book.datemode
    formats = {
        index: book.format_map[style.format_key].format_str or ""
        for index, style in enumerate(book.xf_list)
        if style.format_key in book.format_map
    }
    numbered = ((at + 1, _row(page.row(at), formats, day_offset)) for at in range(page.nrows))
    filled = ((line, row) for line, row in numbered if row)
    ranges = [MergedRange(left, top + 1, end) for top, end, left, _ in page.merged_cells]
    merged: dict[tuple[int, int], float] = {}
    rows, lines = collect_rows(place, unmerged(filled, ranges, merged))
    return Grid(place, rows, lines, sheet=page.name, merged=merged, day_offset=day_offset)


def _row(cells: list[Any], formats: dict[int, str], day_offset: int) -> Row:
    row = [_cell(cell, formats, day_offset) for cell in cells]
    while row and row[-1] == "":
        row.pop()
    return row


def _cell(cell: Any, formats: dict[int, str], day_offset: int) -> Cell:
    if cell.ctype == xlrd.XL_CELL_DATE and math.isfinite(cell.value):
        return shown_date(cell.value, day_offset)
    if cell.ctype == xlrd.XL_CELL_NUMBER and math.isfinite(cell.value):
        return shown_number(float(cell.value), formats.get(cell.xf_index, ""))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    return cell.value.strip()[:LONGEST_CELL] if cell.ctype == xlrd.XL_CELL_TEXT else ""
