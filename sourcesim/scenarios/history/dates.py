"""A column as dates. It is read as a whole, since 01/02/2024 alone can mean two days."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from sourcesim.errors import DataError
from sourcesim.scenarios.history.grid import Cell, quoted, text_of
from sourcesim.scenarios.history.options import History, option
from sourcesim.scenarios.history.spellings import (
    DAY_FIRST,
    MONTH_FIRST,
    SURE,
    YEAR_FIRST,
    YEAR_TOTAL,
    Readings,
    month_named,
    readings_of,
)

# Days from 1899-12-30 as spreadsheets count them, and Unix seconds and milliseconds.
_COUNTS = (
    (10_000, 80_000, datetime(1899, 12, 30), timedelta(days=1)),
    (1e8, 4e9, datetime(1970, 1, 1), timedelta(seconds=1)),
    (1e11, 4e12, datetime(1970, 1, 1), timedelta(milliseconds=1)),
)


@dataclass(frozen=True)
class Dates:
    """`moments` is None where a cell holds no date; `totals` are the cells with month 13."""

    moments: list[datetime | None]
    totals: frozenset[Cell] = frozenset()
    notes: tuple[str, ...] = ()


def counted_date(cell: Cell) -> datetime | None:
    with contextlib.suppress(ValueError):
        count = float(text_of(cell).replace(",", "."))
        for low, high, start, step in _COUNTS:
            if low <= count <= high:
                return start + timedelta(seconds=round(count * step.total_seconds()))
    return None


def cell_readings(cell: Cell, date_format: str | None = None) -> Readings:
    if date_format is None:
        return readings_of(text_of(cell))
    text = text_of(cell)
    if re.search("%[UVW]", date_format) and not re.search("%[aAdjuw]", date_format):
        # strptime ignores a week that has no weekday.
        text, date_format = f"{text} 1", f"{date_format} %u"
        date_format = date_format.replace("%Y", "%G") if "%V" in date_format else date_format
    try:
        return {SURE: datetime.strptime(text, date_format).replace(tzinfo=None)}
    except Exception:  # A faulty pattern raises re.error as well as ValueError.
        return {}


def read_dates(cells: Sequence[Cell], lines: Sequence[int], origin: str, options: History) -> Dates:
    moments: dict[Cell, datetime | None] = {}
    open_to_doubt: dict[Cell, Readings] = {}
    totals: set[Cell] = set()
    notes: list[str] = []
    for cell in dict.fromkeys(cells):
        readings = cell_readings(cell, options.date_format)
        moments[cell] = readings.get(SURE)
        if YEAR_TOTAL in readings:
            totals.add(cell)
        elif readings and SURE not in readings:
            open_to_doubt[cell] = readings
    if not options.date_format:
        _refuse_yearless(list(moments), lines[0], origin)
        _refuse_short_months(list(moments), lines[0], origin)
    if open_to_doubt:
        order, notes = _order(open_to_doubt, options.day_first, cells, lines, origin)
        moments |= {cell: readings.get(order) for cell, readings in open_to_doubt.items()}
        if mended := _half_converted(moments, open_to_doubt):
            moments |= mended
            notes.append(
                f"Day and month were exchanged in the {len(mended):,} dates that a spreadsheet "
                "has converted: only so are they in order with those that it left as text."
            )
    if not options.date_format:
        moments |= {cell: counted_date(cell) for cell, moment in moments.items() if not moment}
    return Dates([moments[cell] for cell in cells], frozenset(totals), tuple(notes))


def _refuse_yearless(cells: Sequence[Cell], line: int, origin: str) -> None:
    """Jan 05 is a month of 2005 if February follows, and a day if Jan 06 does."""
    found = (re.fullmatch(r"([^\W\d_]+)\.?[-/ ]?\d\d", text_of(cell)) for cell in cells[:200])
    months = [match[1] for match in found if match and month_named(match[1])]
    repeats = sum(a == b for a, b in pairwise(months))
    if len(set(months)) > 1 and repeats >= len(months) / 2:
        raise DataError(
            f"{origin}: line {line}: {quoted(cells[:1])} has no clear year; write the years in full"
        )


def _refuse_short_months(cells: Sequence[Cell], line: int, origin: str) -> None:
    """1912 is no year if 2001 follows it."""
    texts = [text for cell in cells if re.fullmatch(r"\d{4}", text := text_of(cell))]
    spans_centuries = len({text[:2] for text in texts}) > 1 and len(texts) > 3
    if spans_centuries and all(1 <= int(text[2:]) <= 12 for text in texts):
        raise DataError(
            f"{origin}: line {line}: {quoted(texts[:1])} may be a year, or a year and a month; "
            f"give {option('date_format')} as %Y or %y%m"
        )


def _half_converted(
    moments: dict[Cell, datetime | None], texts: dict[Cell, Readings]
) -> dict[Cell, datetime]:
    """A spreadsheet set to the other order converts 05/01 wrongly, and leaves 13/01 as text."""
    dated = {cell: moment for cell, moment in moments.items() if moment}
    if any((moment.day > 12) != (cell in texts) for cell, moment in dated.items()):
        return {}
    mended = {c: m.replace(month=m.day, day=m.month) for c, m in dated.items() if c not in texts}

    def reversals(order: dict[Cell, datetime]) -> int:
        rises = [a < b for a, b in pairwise(order.values())]
        return min(rises.count(True), rises.count(False))

    return mended if 2 * reversals(dated | mended) < reversals(dated) else {}


def _order(
    doubtful: dict[Cell, Readings],
    day_first: bool | None,
    cells: Sequence[Cell],
    lines: Sequence[int],
    origin: str,
) -> tuple[str, list[str]]:
    """Which of day, month and year comes first, and a note unless the dates prove it."""

    def refusal(cell: Cell, problem: str) -> DataError:
        return DataError(f"{origin}: line {lines[cells.index(cell)]}: {quoted([cell])} {problem}")

    counts = Counter(order for readings in doubtful.values() for order in readings)
    orders = [order for order, count in counts.items() if count == len(doubtful)]
    if day_first is not None or not orders:
        order = max(counts, key=counts.__getitem__)
        order = order if day_first is None else DAY_FIRST if day_first else MONTH_FIRST
        for odd in (cell for cell, readings in doubtful.items() if order not in readings):
            raise refusal(odd, f"cannot be read {order} first, as the column is; mend the dates")
        return order, []
    series = {order: [readings[order] for readings in doubtful.values()] for order in orders}
    even = [order for order in orders if _runs_evenly(series[order])]
    usual = [order for order in orders if order != YEAR_FIRST]
    if even == [YEAR_FIRST] and len(doubtful) > 12:
        usual = even
    elif len(usual) == 1 or (usual and series[usual[0]] == series[usual[1]]):
        return usual[0], []
    if not usual:
        cure = f"give {option('date_format')}, such as %y/%m/%d, or write the years in full"
        raise refusal(next(iter(doubtful)), f"has no clear year; {cure}")
    if len(likely := [order for order in usual if order in even]) == 1 and len(doubtful) > 12:
        return likely[0], [f"Dates were read {likely[0]} first: only so are they evenly spaced."]
    cell = next(cell for cell, both in doubtful.items() if both[DAY_FIRST] != both[MONTH_FIRST])
    day, month = (doubtful[cell][order] for order in (DAY_FIRST, MONTH_FIRST))
    raise refusal(
        cell,
        f"may be {day.day} {day:%B} or {month.day} {month:%B}; "
        "give --day-first or --month-first (scenario key day_first)",
    )


def _runs_evenly(moments: list[datetime]) -> bool:
    """In one direction, with no gap of more than a few steps."""
    days = np.array([moment.toordinal() for moment in moments])
    gaps = np.diff(days)[np.diff(days) != 0]
    if not gaps.size or gaps.min() < 0 < gaps.max():
        return False
    return bool(abs(gaps).max() <= 6 * np.median(abs(gaps)))
