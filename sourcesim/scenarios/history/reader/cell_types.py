"""What one cell looks like."""

from __future__ import annotations

import re

from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.date_parser import cell_readings, time_of_day
from sourcesim.scenarios.history.reader.grid import Cell, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number

DATE, NUMBER, TEXT, BLANK = "date", "number", "text", "blank"


def cell_type(cell: Cell, date_format: str | None = None) -> str:
    """2024 and 202401 count as numbers: only a column can tell more."""
    if vocabulary.is_blank(cell):
        return BLANK
    if re.fullmatch(r"[-+]?\d*[.,]?\d+", text := text_of(cell)):
        return NUMBER
    if cell_readings(cell, date_format):
        return DATE
    return NUMBER if is_number(cell) and time_of_day(text) is None else TEXT


def is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(18|19|20)\d\d", text_of(cell)))
