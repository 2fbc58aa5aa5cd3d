"""Which table of a file is meant: among its sheets, and among tables that stand side by side."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader.cell_types import BLANK, DATE, NUMBER
from sourcesim.scenarios.history.reader.columns import matching_columns
from sourcesim.scenarios.history.reader.grid import Grid, quoted
from sourcesim.scenarios.history.reader.layout import column_contents, find_layout
from sourcesim.scenarios.history.reader.pivot_tables import unfolded, with_whole_dates
from sourcesim.scenarios.history.reader.tables import Layout
from sourcesim.scenarios.history.reader.wide_tables import WideTable, find_wide, turned

Found = Layout | WideTable


def choose_layout(
    grids: list[Grid], options: History, kind: Kind | None
) -> tuple[Layout, list[str]]:
    """The table that is meant, with one row a date."""
    table, notes = choose_table(grids, options)
    return turned(table, options, kind) if isinstance(table, WideTable) else table, notes


def choose_table(grids: list[Grid], options: History) -> tuple[Found, list[str]]:
    """The one sheet that has the column, or the one whose series is much the longest."""
    tables = [table for grid in grids if (table := _table_in(grid, options))]
    if not tables:
        place = grids[0].origin if len(grids) == 1 else options.history
        raise DataError(
            "has no column of numbers", fix="check that the export has its rows", origin=place
        )
    if (wanted := options.column) and len(tables) > 1:
        tables = [each for each in tables if _has_column(each, wanted)] or tables[:1]
    longest, *others = sorted(tables, key=_length, reverse=True)
    if not others:
        return longest, []
    if _length(longest) >= 3 * _length(others[0]) and longest is tables[0]:
        shorter = quoted(map(_sheet, others))
        return longest, [
            Note(f"Shorter tables are on {shorter}", fix=f"{option('sheet')} chooses one.")
        ]
    raise DataError(
        "has several tables",
        fix=f"set {option('sheet')} to one of {quoted(map(_sheet, tables), 12)}",
        origin=options.history,
    )


def _length(table: Found) -> int:
    return len(table.periods if isinstance(table, WideTable) else table.body.rows)


def _sheet(table: Found) -> str:
    return (table.items if isinstance(table, WideTable) else table).body.sheet or ""


def _has_column(table: Found, wanted: str) -> bool:
    if isinstance(table, WideTable):
        table = turned(table, History(history="", column=wanted), None)
    return bool(matching_columns(table.columns, wanted))


def _table_in(grid: Grid, options: History) -> Found | None:
    if long := unfolded(grid, options.column):
        return find_layout(long, options.date_format)
    if wide := find_wide(grid, options.date_format):
        return wide
    grid = grid if options.date_format else with_whole_dates(grid)
    return _one_of_several(grid, options) or find_layout(grid, options.date_format)


def _one_of_several(grid: Grid, options: History) -> Layout | None:
    """Where tables with dates of their own stand side by side, the one that has the column."""
    blocks = list(_dated_blocks(grid, options.date_format))
    if len(blocks) < 2:
        return None
    layouts = [
        each for block in blocks if (each := find_layout(_only(grid, block), options.date_format))
    ]
    for wanted in filter(None, (options.column, options.date_column)):
        layouts = [each for each in layouts if _shows(each, wanted)]
    headed = [each for each in layouts if each.width] or layouts
    if len(headed) != 1:
        return None
    note = "Another table stands beside this one, and was left out."
    return replace(headed[0], body=replace(headed[0].body, notes=(*grid.notes, note)))


def _shows(layout: Layout, wanted: str) -> bool:
    return any(column.holds != BLANK for column in matching_columns(layout.columns, wanted))


def _dated_blocks(grid: Grid, date_format: str | None) -> Iterator[range]:
    """The runs of columns, between empty ones, that have both dates and numbers."""
    holds = column_contents(grid.rows, date_format)
    for is_filled, run in groupby(range(len(holds)), lambda index: holds[index] != BLANK):
        block = list(run)
        if is_filled and {DATE, NUMBER} <= {holds[index] for index in block}:
            yield range(block[0], block[-1] + 1)


def _only(grid: Grid, block: range) -> Grid:
    """The grid with every other column emptied, so that positions stay as the user counts them."""
    cut = zip(grid.lines, (row[block.start : block.stop] for row in grid.rows), strict=True)
    padding = [""] * block.start
    pairs = [(line, [*padding, *row]) for line, row in cut if row.count("") < len(row)]
    return replace(grid, rows=[row for _, row in pairs], lines=[line for line, _ in pairs])
