"""Finding the table in a grid: its header, its body, and what each column holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.dates import cell_readings
from sourcesim.scenarios.history.grid import Cell, Grid, Row, cell_at, text_of
from sourcesim.scenarios.history.numbers import CURRENCY, is_number
from sourcesim.scenarios.history.spellings import month_named, time_of_day

DATE, NUMBER, TEXT, BLANK = "date", "number", "text", "blank"
_SAMPLE_ROWS = 150
_HEADER_ROWS = 4
_HEDGED = re.compile(r"(about|approx|ca|circa|est|[~<>])\.? ?[\d.,]+")
_UNIT = re.compile(rf"[(\[].*[)\]]|(in )?{CURRENCY}( ?(/|per ).*)?|\w{{1,5}}/\w{{1,5}}|t|kg|units?")


@dataclass(frozen=True, eq=False)
class Column:
    """`headers` has all that is written above the column, its name first."""

    index: int
    headers: tuple[str, ...]
    holds: str
    rows: Sequence[Row]

    @property
    def name(self) -> str:
        return self.headers[0] if self.headers else f"column {self.index + 1}"

    @cached_property
    def cells(self) -> list[Cell]:
        return [cell_at(row, self.index) for row in self.rows]


@dataclass(frozen=True)
class Layout:
    """`body` is the grid from its first row of data; `width` the fields in the header."""

    body: Grid
    columns: list[Column]
    titles: list[str]
    width: int | None


def find_layout(grid: Grid, date_format: str | None = None) -> Layout | None:
    """None if the grid holds no column of numbers."""
    grid = _upright(grid)
    holds = _contents(grid.rows, date_format)
    if NUMBER not in holds and DATE not in holds:
        return None
    first = _first_data_row(grid.rows, holds, date_format)
    body = replace(grid, rows=grid.rows[first:], lines=grid.lines[first:])
    holds = _contents(body.rows, date_format)
    above = _header_rows(grid, first, holds)
    headers = _headers(above, len(holds))
    columns = [Column(i, headers[i], kind, body.rows) for i, kind in enumerate(holds)]
    titles = [text_of(cell) for row in grid.rows[: min(first, 30)] for cell in row[:1]]
    return Layout(body, columns, titles, max(map(len, above), default=None))


def kind_of(cell: Cell, date_format: str | None = None) -> str:
    """What a cell looks like. 2024 and 202401 count as numbers: only a column can tell more."""
    if words.is_blank(cell):
        return BLANK
    if re.fullmatch(r"[-+]?\d*[.,]?\d+", text := text_of(cell)):
        return NUMBER
    if cell_readings(cell, date_format):
        return DATE
    return NUMBER if is_number(cell) and time_of_day(text) is None else TEXT


def _contents(rows: Sequence[Row], date_format: str | None) -> list[str]:
    sample = rows[:: max(len(rows) // _SAMPLE_ROWS, 1)]
    contents = []
    for cells in zip_longest(*sample, fillvalue=""):
        counts: Counter[str] = Counter()
        for cell, count in Counter(cells).items():
            counts[kind_of(cell, date_format)] += count
        kind = DATE if counts[DATE] >= counts[NUMBER] else NUMBER
        # Titles and footers are text too, and in a short file there may be as many of them.
        mostly = counts[kind] > (counts[TEXT] - min(8, 2 * counts[kind] - 1)) and counts[kind]
        contents.append(kind if mostly else TEXT if counts[TEXT] else BLANK)
    return contents


def _first_data_row(rows: Sequence[Row], holds: list[str], date_format: str | None) -> int:
    """The first row that is like the one after it, and like the columns as a whole."""
    typed = {index: kind for index, kind in enumerate(holds) if kind in (DATE, NUMBER)}

    def kinds(at: int) -> dict[int, str]:
        return {index: kind_of(cell_at(rows[at], index), date_format) for index in typed}

    def is_data(at: int) -> bool:
        found = kinds(at)
        agreeing = [kind for index, kind in found.items() if kind == typed[index]]
        if DATE in typed.values():
            return DATE in agreeing
        return len(agreeing) > list(found.values()).count(TEXT)

    def is_header(at: int) -> bool:
        found = list(kinds(at).values()) if at < len(rows) - 1 else []
        return found.count(TEXT) > len(found) / 2 and not is_data(at)

    first = next((at for at in range(len(rows)) if is_data(at)), 0)
    while first > 1 and len(holds) == 1 and _is_spoilt(rows[first - 1][0]):
        first -= 1
    # Export details, such as a date or a count of rows, may stand above the header.
    for at in range(first + 1, min(first + 8, len(rows))):
        headed = first > 0 and is_header(first - 1) and len(rows[first - 1]) >= len(holds)
        labelled = all(kind_of(rows[row][0]) == TEXT for row in range(first, at))
        if is_header(at) and is_data(at + 1) and (labelled or len(typed) > 1):
            is_unlike = holds[0] in (DATE, NUMBER) and labelled
            if is_unlike or not headed or words.DATE.within(rows[at][0]):
                return at + 1
    return first


def _is_spoilt(cell: Cell) -> bool:
    """A first value that is missing or has a word before it, and is no header."""
    return words.is_blank(cell) or bool(_HEDGED.fullmatch(text_of(cell)))


def _header_rows(grid: Grid, first: int, holds: list[str]) -> list[Row]:
    """The rows above the data that name columns: the names first, then groups and units."""
    numeric = [index for index, kind in enumerate(holds) if kind == NUMBER]
    block: list[Row] = []
    for at in range(first - 1, max(first - 1 - _HEADER_ROWS, -1), -1):
        row = grid.rows[at]
        if block and grid.lines[at] < grid.lines[at + 1] - 1:
            break
        if all(map(words.is_blank, row)):
            continue
        if len(holds) == 1 or any(cell != "" for cell in row[1:]) or (numeric == [0] and not block):
            block.append(row)

    def is_secondary(row: Row) -> bool:
        cells = [text_of(cell_at(row, index)) for index in numeric]
        unnamed = sum(not cell or bool(_UNIT.fullmatch(cell)) for cell in cells)
        return unnamed > len(cells) / 2 or row[0] == "" or words.is_blank(row[0])

    return sorted(block, key=is_secondary)


def _headers(above: list[Row], width: int) -> list[tuple[str, ...]]:
    texts = [[" ".join(text_of(cell_at(row, i)).split()) for i in range(width)] for row in above]
    if len(texts) > 1 and len(set(filter(None, texts[0]))) < len(list(filter(None, texts[0]))):
        # Names repeat under groups, whose merged cell fills only its first column.
        group, names = "", []
        for name, over in zip(texts[0], texts[1], strict=True):
            group = over or group
            names.append(f"{group} {name}".strip() if texts[0].count(name) > 1 and name else name)
        texts.insert(0, names)
    return [tuple(row[index] for row in texts if row[index]) for index in range(width)]


def _upright(grid: Grid) -> Grid:
    """Turn dates that run across the page, and years by months, into dates that run down it."""
    for at, row in enumerate(grid.rows[:30]):
        months = {index: month_named(text_of(cell)) for index, cell in enumerate(row[:20])}
        if len(set(months.values()) - {None}) == 12:
            return _unfolded(grid, at, {index: n for index, n in months.items() if n})
        dated = sum(kind_of(cell) == DATE for cell in row[:60])
        below = [kind_of(cell) for later in grid.rows[at + 1 : at + 6] for cell in later[:60]]
        if dated >= 4 and 2 * dated > len(row[:60]) and NUMBER in below and DATE not in below:
            rows = list(zip_longest(*grid.rows[at:], fillvalue=""))
            note = "The dates run across the page, so rows and columns have changed places."
            return replace(
                grid, rows=rows, lines=range(1, len(rows) + 1), notes=(*grid.notes, note)
            )
    return grid


def _unfolded(grid: Grid, top: int, months: dict[int, int]) -> Grid:
    header = grid.rows[top]
    labels = [index for index in range(len(header)) if index < min(months)]
    rows: list[Row] = [[*(header[index] or "Year" for index in labels), "Month", "Value"]]
    lines = [grid.lines[top]]
    for line, row in zip(grid.lines[top + 1 :], grid.rows[top + 1 :], strict=True):
        for index, month in months.items():
            rows.append([*(cell_at(row, at) for at in labels), str(month), cell_at(row, index)])
            lines.append(line)
    return replace(grid, rows=rows, lines=lines)
