"""A file as rows of cells, before any of them has a meaning."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from sourcesim.errors import LimitError, Note

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_CELLS = 20_000_000
# No header, label, date or number is this long, so the rest of a cell is dropped.
LONGEST_CELL = 2_000

# Only a workbook has cells that are numbers already. An empty cell is "".
Cell = str | float
Row = Sequence[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `lines` has the number of each in the file.

    `merged` has, by line and column, the numbers that a workbook's merged cells extend to; a rate
    applies to each such row, but an amount counts once. `uncalculated` says which formulas have
    no saved value, if any. `day_offset` is added to a date that is written as a count of days.
    """

    origin: str
    rows: Sequence[Row]
    lines: Sequence[int]
    separator: str | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()
    merged: Mapping[tuple[int, int], float] = field(default_factory=dict)
    uncalculated: Note | None = None
    day_offset: int = 0
    hidden_sheets: tuple[str, ...] = ()


def collect_rows(origin: str, numbered: Iterable[tuple[int, Row]]) -> tuple[list[Row], list[int]]:
    """The rows that are not blank and their line numbers, up to the limit on cells."""
    rows = []
    lines = []
    width = 0
    for line, row in numbered:
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
            width = max(width, len(row))
            check_cell_count(width * len(rows), origin)
    return rows, lines


def check_cell_count(count: int, origin: str) -> None:
    if count > MAX_CELLS:
        raise LimitError(
            f"over the limit of {MAX_CELLS:,} cells", fix="keep the columns you need", origin=origin
        )


def cell_at(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else ""


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def normalise_text(cell: Cell) -> str:
    """Text for matching: no case, no accents, single spaces."""
    text = text_of(cell).casefold()
    if text.isascii():
        return " ".join(text.split())
    letters = unicodedata.normalize("NFKD", text)
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def bare_code(cell: Cell) -> str:
    """An item's code, without what programs do to it: 007, 7 and 7.0 are all "7"."""
    text = normalise_text(cell)
    digits = text.removesuffix(".0")
    return digits.lstrip("0") or "0" if digits.isdecimal() else text


def quoted(cells: Iterable[Cell], most: int = 6) -> str:
    """A few cells for a message, with nothing in them that could drive a terminal."""
    texts = [text_of(cell) for cell in cells]
    shown = [repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most]]
    return ", ".join(shown) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
