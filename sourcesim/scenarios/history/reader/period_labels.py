"""Periods that have a name but no date: `d_1`, `Week 1`, `Jan`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from sourcesim.scenarios.history.reader import row_filters, vocabulary
from sourcesim.scenarios.history.reader.cell_types import TEXT
from sourcesim.scenarios.history.reader.date_parser import month_named
from sourcesim.scenarios.history.reader.grid import Cell, normalise_text
from sourcesim.scenarios.history.reader.tables import Column

_NUMBERED = re.compile(r"([^\W\d_]{0,12})[ ._#-]{0,2}(\d{1,5})")
_UNITS = (
    ("hour", "h", vocabulary.HOUR),
    ("day", "d", vocabulary.DAY),
    ("week", "w", vocabulary.WEEK),
    ("month", "m", vocabulary.MONTH),
    ("quarter", "q", vocabulary.QUARTER),
    ("year", "y", vocabulary.YEAR),
)
# A period of unknown length.
PERIOD = "period"


def unit_named(word: str) -> str | None:
    """The period that a word or its initial stands for."""
    if word in ("p", "t") or vocabulary.PERIOD.names(word):
        return PERIOD
    return next((unit for unit, mark, words in _UNITS if word == mark or words.names(word)), None)


def numbered_period(cell: Cell) -> tuple[str, int] | None:
    """The unit and the number of a label; the unit of a bare number is empty."""
    text = normalise_text(cell)
    if month := month_named(text):
        return "month", month
    if not (found := _NUMBERED.fullmatch(text)):
        return None
    unit = unit_named(found[1]) if found[1] else ""
    return None if unit is None else (unit, int(found[2]))


def counts_on(numbers: Sequence[int]) -> bool:
    """Whether each number is one more than the last, or starts a new cycle."""
    steps = [b == a + 1 for a, b in pairwise(numbers) if not (b == 1 and a >= 4)]
    return bool(steps) and all(steps)


def find_counter(columns: Sequence[Column]) -> tuple[Column, str] | None:
    """The column that names each row's period, and the unit that it counts."""
    for column in columns:
        labels = [numbered_period(cell) for cell in column.sample]
        units = [label[0] for label in labels if label]
        if len(units) > 0.8 * len(labels) and len(set(units)) == 1:
            heading = unit_named(normalise_text(column.name))
            # M1 and D2 may be the names of items, unless the header says otherwise.
            is_spelt = all(len(re.sub(r"[\W\d_]", "", str(c))) > 1 for c in column.sample[:5])
            if heading or (units[0] and is_spelt):
                return column, units[0] or heading or PERIOD
    return None


def period_numbers(rows: pd.DataFrame, counter: Column) -> pd.Series[float]:
    """The number of each row's period; NaN where its label is none."""
    cells = [counter.cells[at] for at in rows.index]
    numbers = {cell: label[1] for cell in set(cells) if (label := numbered_period(cell))}
    return pd.Series([numbers.get(cell) for cell in cells], rows.index, dtype=float)


def shared_periods(
    rows: pd.DataFrame, counter: Column, labels: Sequence[Column], combine: bool, origin: str
) -> pd.Series[float] | None:
    """Each row's period, if rows share them. None if they follow one another, year after year."""
    numbers = period_numbers(rows[rows["skipped"] == ""], counter).dropna()
    if not numbers.duplicated().any():
        return None
    others = [each for each in labels if not vocabulary.YEAR.within(each.name)]
    if len(others) < len(labels):
        return None
    if not combine:
        row_filters.refuse_stacked(numbers.to_frame("date"), others, origin)
    if numbers.is_monotonic_increasing:
        return numbers
    texts = [each.cells for each in others if each.holds == TEXT]
    if not combine or not texts:
        return None
    # An item's second "Week 1" is that of the next year.
    keys = pd.Series([tuple(cells[at] for cells in texts) for at in numbers.index], numbers.index)
    return numbers + numbers.groupby([keys, numbers]).cumcount() * (numbers.max() + 1)
