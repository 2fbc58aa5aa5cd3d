"""A table of cases: one row each, under headers that are scenario keys."""

from __future__ import annotations

import difflib
import math
import os
import re
from collections.abc import Collection, Sequence

from sourcesim.errors import DataError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.formats.files import open_grids
from sourcesim.scenarios.history.reader.grid import Cell, Grid, Row, cell_at, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number, parse_number, read_numbers

Value = float | str | None
_DOTTED_KEY = re.compile(r"[a-z_]+(\.\w+)+", re.IGNORECASE)
_TEXT_KEYS = {"name", "history", "column", "date_column", "sheet", "where", "since", "until"}
_TITLE_ROWS = 50


def read_records(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
    tables: Collection[str] = (),
) -> list[dict[str, Value]]:
    """The rows of a CSV, TSV or XLSX table, keyed by header.

    An empty cell is None. Labels stay text, also where they look like numbers. Titles, a row of
    units, and totals or remarks below the table are left out. `notes` is extended with what
    had to be inferred, such as a code page. A dotted header with capitals is a key, in lower
    case, only if it starts like one of `tables`; so `Mat.No` is a label.
    """
    grid = _sheet_of_cases(
        open_grids(History(history=os.fspath(path), sheet=sheet, encoding=encoding))
    )
    if grid.uncalculated:
        raise DataError(grid.uncalculated.problem, fix=grid.uncalculated.fix, origin=grid.origin)
    notes = [] if notes is None else notes
    notes += grid.notes
    top = _header_position(grid.rows)
    headers = _headers(grid, top, tables)
    kept = _case_positions(grid, top, headers)
    if not kept:
        raise DataError(
            "has no rows under its header", fix="add one for each case", origin=grid.origin
        )
    columns = {
        header: _values(header, index, kept, grid, notes) for index, header in headers.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _key_count(row: Row) -> int:
    if any(map(is_number, row)):
        return 0
    return sum(bool(_DOTTED_KEY.fullmatch(text_of(cell))) for cell in row)


def _sheet_of_cases(grids: list[Grid]) -> Grid:
    keyed = [grid for grid in grids if any(map(_key_count, grid.rows[:_TITLE_ROWS]))] or grids
    if len(keyed) > 1:
        sheets = quoted(grid.sheet or "" for grid in keyed)
        raise DataError(
            "is one of several", fix=f"set sheet to one of {sheets}", origin=keyed[0].origin
        )
    return keyed[0]


def _header_position(rows: Sequence[Row]) -> int:
    """The row with the most keys; without any, the first of the fullest."""
    top = rows[:_TITLE_ROWS]
    return max(
        range(len(top)), key=lambda at: (_key_count(top[at]), len(top[at]) - top[at].count(""))
    )


def _headers(grid: Grid, top: int, tables: Collection[str]) -> dict[int, str]:
    def as_key(name: str) -> str:
        table = name.lower().partition(".")[0]
        is_key = _DOTTED_KEY.fullmatch(name) and difflib.get_close_matches(table, tables, 1, 0.75)
        return name.lower() if is_key else name

    names = {i: as_key(text_of(cell)) for i, cell in enumerate(grid.rows[top]) if cell != ""}
    listed = list(names.values())
    if twice := [name for name in listed if listed.count(name) > 1]:
        raise DataError(
            f"line {grid.lines[top]}: the header {quoted(twice[:1])} appears twice",
            fix="keep one",
            origin=grid.origin,
        )
    return names


def _case_positions(grid: Grid, top: int, headers: dict[int, str]) -> list[int]:
    kept = list(range(top + 1, len(grid.rows)))
    if len(kept) > 1 and _is_units_row(grid.rows[kept[0]], grid.rows[kept[1]], headers):
        kept.pop(0)
    while len(kept) > 1 and _is_footer(grid, kept[-1]):
        kept.pop()
    for position in kept:
        if any(map(is_number, grid.rows[position][len(grid.rows[top]) :])):
            raise DataError(
                f"line {grid.lines[position]} has more fields than the header",
                fix="name every column, and put quotes around numbers with commas",
                origin=grid.origin,
            )
    return kept


def _is_units_row(row: Row, below: Row, headers: dict[int, str]) -> bool:
    """Words above numbers, with no label of its own or with each word plainly a unit."""
    above = [text_of(cell_at(row, index)) for index in headers if is_number(cell_at(below, index))]
    units = [text for text in above if text]
    if not units or any(map(is_number, row)) or "unlimited" in units:
        return False
    return (
        len(units) > 1 or cell_at(row, min(headers)) == "" or bool(re.search(r"[(\[/]", units[0]))
    )


def _is_footer(grid: Grid, position: int) -> bool:
    first, *others = (cell for cell in grid.rows[position] if cell != "")
    apart = grid.lines[position] > grid.lines[position - 1] + 1
    is_remark = not others and not is_number(first) and (apart or vocabulary.REMARK.opens(first))
    return is_remark or vocabulary.TOTAL.names(first)


def _values(header: str, index: int, kept: list[int], grid: Grid, notes: list[str]) -> list[Value]:
    lines = [grid.lines[at] for at in kept]
    cells = [grid.merged.get((grid.lines[at], index), cell_at(grid.rows[at], index)) for at in kept]
    texts = [text_of(cell) or None for cell in cells]
    if _is_label(header, cells):
        return list(texts)
    fix = "write it without a thousands separator, or with a fourth decimal"
    numbers = read_numbers(cells, lines, grid, None, fix)
    notes += numbers.notes
    pairs = zip(texts, numbers.values, strict=True)
    return [text if math.isnan(value) else value for text, value in pairs]


def _is_label(header: str, cells: list[Cell]) -> bool:
    if _DOTTED_KEY.fullmatch(header) and header.islower():
        return not _TEXT_KEYS.isdisjoint(header.split(".")[1:])
    return vocabulary.IDENTIFIER.within(header) or any(
        not (form := parse_number(cell))
        or form.unit.isalpha()
        or form.multiple != 1
        or re.match(r"0\d|\d{16}", text_of(cell))
        for cell in cells
        if cell not in ("", "unlimited")
    )
