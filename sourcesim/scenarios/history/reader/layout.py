"""Finding the table in a grid: its header, its body, and what each column holds."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import (
    BLANK,
    DATE,
    NUMBER,
    TEXT,
    cell_type,
    is_year,
)
from sourcesim.scenarios.history.reader.grid import Cell, Grid, Row, cell_at, text_of
from sourcesim.scenarios.history.reader.number_parser import CURRENCY, is_number
from sourcesim.scenarios.history.reader.tables import Column, Layout

_SAMPLE_ROWS = 150
_HEADER_ROWS = 4
_HEDGED = re.compile(r"(about|approx|ca|circa|est|[~<>])\.? ?[\d.,]+")
_UNIT = re.compile(rf"[(\[].*[)\]]|(in )?{CURRENCY}( ?(/|per ).*)?|\w{{1,5}}/\w{{1,5}}|t|kg|units?")


def find_layout(grid: Grid, date_format: str | None = None) -> Layout | None:
    """The table in a grid; None if the grid holds no column of numbers."""
    holds = column_contents(grid.rows, date_format)
    if NUMBER not in holds and DATE not in holds:
        return None
    first = _first_data_row(grid.rows, holds, date_format)
    body = replace(grid, rows=grid.rows[first:], lines=grid.lines[first:])
    holds = column_contents(body.rows, date_format)
    above = _header_rows(grid, first, holds)
    headers = _headers(above, len(holds))
    columns = [Column(i, headers[i], kind, body.rows) for i, kind in enumerate(holds)]
    if above and (tables := _table_names(grid, first, above[0])):
        columns.append(Column(len(columns), ("table",), TEXT, tables, is_added=True))
    titles = [text_of(cell) for row in grid.rows[: min(first, 30)] for cell in row[:1]]
    return Layout(body, columns, titles, max(map(len, above), default=None))


def column_contents(rows: Sequence[Row], date_format: str | None) -> list[str]:
    """What each column mostly holds."""
    sample = rows[:: max(len(rows) // _SAMPLE_ROWS, 1)]
    contents = []
    for cells in zip_longest(*sample, fillvalue=""):
        counts: Counter[str] = Counter()
        for cell, count in Counter(cells).items():
            counts[cell_type(cell, date_format)] += count
        kind = DATE if counts[DATE] >= counts[NUMBER] else NUMBER
        # Titles and footers are text too, and in a short file there may be as many of them.
        mostly = counts[kind] > (counts[TEXT] - min(8, 2 * counts[kind] - 1)) and counts[kind]
        contents.append(kind if mostly else TEXT if counts[TEXT] else BLANK)
    return contents


def _first_data_row(rows: Sequence[Row], holds: list[str], date_format: str | None) -> int:
    """The first row that is like the one after it, and like the columns as a whole."""
    typed = {index: kind for index, kind in enumerate(holds) if kind in (DATE, NUMBER)}

    def kinds(at: int) -> dict[int, str]:
        return {index: cell_type(cell_at(rows[at], index), date_format) for index in typed}

    def is_data(at: int) -> bool:
        found = kinds(at)
        agreeing = [kind for index, kind in found.items() if kind == typed[index]]
        if DATE in typed.values():
            years = [i for i in typed if typed[i] == DATE and is_year(cell_at(rows[at], i))]
            is_subtotal = at > 0 and bool(years) and 0 < len(agreeing) == len(typed) - len(years)
            return DATE in agreeing or is_subtotal
        return len(agreeing) > list(found.values()).count(TEXT)

    def is_header(at: int) -> bool:
        found = list(kinds(at).values()) if at < len(rows) - 1 else []
        return found.count(TEXT) > len(found) / 2 and not is_data(at)

    first = next((at for at in range(len(rows)) if is_data(at)), 0)
    while first > 1 and len(holds) == 1 and _is_unusable_value(rows[first - 1][0]):
        first -= 1
    # Export details, such as a date or a count of rows, may stand above the header.
    for at in range(first + 1, min(first + 8, len(rows))):
        headed = first > 0 and is_header(first - 1) and len(rows[first - 1]) >= len(holds)
        labelled = all(cell_type(rows[row][0]) == TEXT for row in range(first, at))
        if is_header(at) and is_data(at + 1) and (labelled or len(typed) > 1):
            is_unlike = holds[0] in (DATE, NUMBER) and labelled
            if is_unlike or not headed or vocabulary.DATE.within(rows[at][0]):
                return at + 1
    return first


def _is_unusable_value(cell: Cell) -> bool:
    """A first value that is missing or has a word before it, and is no header."""
    return vocabulary.is_blank(cell) or bool(_HEDGED.fullmatch(text_of(cell)))


def _header_rows(grid: Grid, first: int, holds: list[str]) -> list[Row]:
    """The rows above the data that name columns: the names first, then groups and units."""
    numeric = [index for index, kind in enumerate(holds) if kind == NUMBER]
    block: list[Row] = []
    for at in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        row = grid.rows[at]
        if block and grid.lines[at] < grid.lines[at + 1] - 1:
            break
        if all(map(vocabulary.is_blank, row)):
            continue
        if len(holds) == 1 or any(cell != "" for cell in row[1:]) or (numeric == [0] and not block):
            block.append(row)

    def is_secondary(row: Row) -> bool:
        cells = [text_of(cell_at(row, index)) for index in numeric]
        unnamed = sum(not cell or bool(_UNIT.fullmatch(cell)) for cell in cells)
        return unnamed > len(cells) / 2 or vocabulary.is_blank(row[0])

    return sorted(block, key=is_secondary)


def _table_names(grid: Grid, first: int, header: Row) -> list[Row]:
    """Where the header comes again, the title or number of the table that each row is in."""
    rows = grid.rows
    tops = [at for at, row in enumerate(rows) if row[0] == header[0] and len(row) > 1]
    tops = [at for at in tops if rows[at][1] != "" and not any(map(is_number, rows[at]))]
    if len(tops) < 2 or header[0] == "":
        return []
    above = [rows[at - 1] if at else [""] for at in tops]
    names = [row[0] if row.count("") == len(row) - 1 else "" for row in above]
    if "" in names or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(tops) + 1)]
    return [[names[max(bisect_right(tops, at) - 1, 0)]] for at in range(first, len(rows))]


def _headers(above: list[Row], width: int) -> list[tuple[str, ...]]:
    texts = [[" ".join(text_of(cell_at(row, i)).split()) for i in range(width)] for row in above]
    if len(texts) > 1 and len(set(filter(None, texts[0]))) < len(list(filter(None, texts[0]))):
        # Names repeat under groups, whose merged cell fills only its first column.
        group = ""
        names = []
        for name, over in zip(texts[0], texts[1], strict=True):
            group = over or group
            names.append(f"{group} {name}".strip() if texts[0].count(name) > 1 and name else name)
        texts.insert(0, names)
    return [tuple(row[index] for row in texts if row[index]) for index in range(width)]
