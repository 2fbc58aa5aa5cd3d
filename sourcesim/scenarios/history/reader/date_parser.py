"""Parsing dates and times in the many ways that files write them."""

from __future__ import annotations

import calendar
import contextlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from sourcesim.errors import DataError, option
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.grid import Cell, normalise_text, quoted, text_of

# A spelling with one meaning has the single reading SURE. Month 13 is a year's total.
Readings = dict[str, datetime]
SURE, DAY_FIRST, MONTH_FIRST, YEAR_FIRST, YEAR_TOTAL = "sure", "day", "month", "year", "total"
FIRST_YEAR, LAST_YEAR = 1700, 2200

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?")
_TIME = re.compile(r"(?<!\d)(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?")
_RANGE = re.compile(r" (?:[-–—]|to|bis|au|al) |[–—~]|(?<=\d{4})[-/](?=\d\d?\.\d|\d{4}-\d\d-)")
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*|mo|di|mi|do|fr|sa|so)\b"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|del|of|г)\b|(?<=\d)t$")
_YEAR, _PART = r"(?P<year>\d{4})", r"(?P<part>\d\d?)"


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year <= 50 else 1900)


def _month(year: int, month: int) -> Readings:
    return {YEAR_TOTAL: datetime(year, 12, 31)} if month == 13 else {SURE: datetime(year, month, 1)}


def _quarter(year: int, quarter: int) -> Readings:
    return {SURE: datetime(year, 3 * quarter - 2, 1)}


def _week(year: int, week: int) -> Readings:
    monday = date.fromisocalendar(year, min(week, 52), 1) + timedelta(weeks=week == 53)
    return {SURE: datetime(*monday.timetuple()[:3])} if week <= 53 else {}


_PERIODS: list[tuple[re.Pattern[str], Callable[[int, int], Readings]]] = [
    (re.compile(pattern), build)
    for pattern, build in (
        (rf"{_YEAR}(?:[-/. ]?m|[-/_.年년] ?|(?=\d\d$)){_PART}[月월]?", _month),
        (rf"{_PART}[-/. ]{_YEAR}", _month),
        (rf"{_YEAR}[-/ ]?[qt]{_PART}", _quarter),
        (r"[qt](?P<part>\d)[-/ ']*(?P<year>\d\d|\d{4})", _quarter),
        (r"(?P<part>\d)q[-/ ']?(?P<year>\d\d|\d{4})", _quarter),
        (rf"{_YEAR}[-/ ]?(?:w|wk|kw|cw|week) ?{_PART}", _week),
        (rf"(?:w|wk|kw|cw|week) ?{_PART}[-/., ]+{_YEAR}", _week),
    )
]


def readings_of(text: str) -> Readings:
    """Empty if the text is no date. A range is read as its start, a time as the clock shows it."""
    found: Readings = {}
    with contextlib.suppress(ValueError):
        found = {SURE: datetime.fromisoformat(text)} if _ISO.fullmatch(text) else {}
    if not found and 3 < len(text) < 80:
        start = _RANGE.split(normalise_text(text))[0]
        time = _TIME.search(start)
        with contextlib.suppress(ValueError, OverflowError):
            days = _days(_without(time, start) if time else start)
            found = {order: day + _since_midnight(time) for order, day in days.items()}
    return {
        order: moment.replace(tzinfo=None) if moment.tzinfo else moment
        for order, moment in found.items()
        if FIRST_YEAR <= moment.year <= LAST_YEAR
    }


def period_named(text: str) -> str | None:
    """For a date that is spelt as a whole year, quarter or month, which of them it is."""
    if _ISO.fullmatch(text):
        return None
    plain = normalise_text(text)
    for pattern, build in _PERIODS:
        if pattern.fullmatch(plain):
            return "month" if build is _month else "quarter" if build is _quarter else None
    if re.fullmatch(r"\d{4}", plain):
        return "year"
    return "month" if re.fullmatch(r"[^\W\d_]+\W*\d+|\d{4}\W*[^\W\d_]+", plain) else None


def _without(time: re.Match[str], text: str) -> str:
    """The date around a time: before it, after it, or before it but for the year."""
    before = text[: time.start()]
    after = text[time.end() :]
    if not before.strip():
        return after
    year = re.search(r" \d{4}$", after)
    return before + year[0] if year and len(re.findall(r"\d+", before)) == 1 else before


def time_of_day(text: str) -> timedelta | None:
    """A time, or the start of a range of times, in a cell of its own."""
    time = _TIME.match(text.lower())
    return _since_midnight(time) if time else None


def _since_midnight(time: re.Match[str] | None) -> timedelta:
    if time is None:
        return timedelta()
    hour = int(time[1]) % 12 + 12 * (time[4] == "p") if time[4] else int(time[1])
    return timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))


def _days(text: str) -> Readings:
    text = _FILLER.sub("", _WEEKDAY.sub("", text.strip())).strip(" ,.*'")
    for pattern, build in _PERIODS:
        if found := pattern.fullmatch(text):
            return build(_year(found["year"]), int(found["part"]))
    if found := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)(?:t?(\d\d)(\d\d)?(?:\d\d)?z?)?)?", text):
        year, month, day, hour, minute = (int(part or 0) for part in found.groups())
        start = datetime(year, month, day) if found[2] else datetime(year, 1, 1)
        return {SURE: start + timedelta(hours=hour, minutes=minute)} if hour <= 24 else {}
    if found := re.fullmatch(r"(\d{4})[-/. 年년] ?(\d\d?)[-/. 月월] ?(\d\d?)[日일]?", text):
        return {SURE: datetime(int(found[1]), int(found[2]), int(found[3]))}
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})", text):
        return _in_any_order(found[1], found[3], found[4], dotted=found[2] == ".")
    return _with_month_name(text)


def _in_any_order(first: str, second: str, last: str, dotted: bool) -> Readings:
    orders = {DAY_FIRST: (last, second, first)}
    if not dotted or int(second) > 12:
        orders[MONTH_FIRST] = (last, first, second)
    if len(first) == len(last):
        orders[YEAR_FIRST] = (first, second, last)
    return {
        order: datetime(_year(year), int(month), int(day))
        for order, (year, month, day) in orders.items()
        if 1 <= int(month) <= 12
        and 1 <= int(day) <= calendar.monthrange(_year(year), int(month))[1]
    }


def month_named(name: str) -> int | None:
    return vocabulary.MONTHS.get(normalise_text(name).strip(" ."))


def _with_month_name(text: str) -> Readings:
    names = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"\d+", text)
    if len(names) != 1 or len(numbers) not in (1, 2) or not (month := month_named(names[0])):
        return {}
    if len(numbers) == 1:
        # 05-Jan is a day with no year, unless the rest of its column runs month by month.
        order = YEAR_FIRST if re.match(r"\d\d\D", text) else SURE
        return {order: datetime(_year(numbers[0]), month, 1)} if len(numbers[0]) > 1 else {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return {SURE: datetime(_year(year), month, int(day))}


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


def counted_date(cell: Cell, day_offset: int = 0) -> datetime | None:
    with contextlib.suppress(ValueError):
        count = float(text_of(cell).replace(",", "."))
        for low, high, start, step in _COUNTS:
            if low <= count <= high:
                count += day_offset * (step.days == 1)
                return start + timedelta(seconds=round(count * step.total_seconds()))
    return None


def cell_readings(cell: Cell, date_format: str | None = None) -> Readings:
    if date_format is None:
        return readings_of(text_of(cell))
    text = text_of(cell)
    if re.search("%[UVW]", date_format) and not re.search("%[aAdjuw]", date_format):
        # strptime ignores a week that has no weekday.
        text = f"{text} 1"
        date_format = f"{date_format} %u"
        date_format = date_format.replace("%Y", "%G") if "%V" in date_format else date_format
    try:
        return {SURE: datetime.strptime(text, date_format).replace(tzinfo=None)}
    except Exception:  # A faulty pattern raises re.error as well as ValueError.
        return {}


def read_dates(
    cells: Sequence[Cell], lines: Sequence[int], origin: str, options: History, day_offset: int = 0
) -> Dates:
    moments: dict[Cell, datetime | None] = {}
    ambiguous: dict[Cell, Readings] = {}
    totals: set[Cell] = set()
    notes: list[str] = []
    for cell in dict.fromkeys(cells):
        readings = cell_readings(cell, options.date_format)
        moments[cell] = readings.get(SURE)
        if YEAR_TOTAL in readings:
            totals.add(cell)
        elif readings and SURE not in readings:
            ambiguous[cell] = readings
    if not options.date_format:
        _refuse_yearless(list(moments), lines[0], origin)
        _refuse_short_months(list(moments), lines[0], origin)
    if ambiguous:
        order, notes = _order(ambiguous, options.day_first, cells, lines, origin)
        moments |= {cell: readings.get(order) for cell, readings in ambiguous.items()}
        if mended := _half_converted(moments, ambiguous):
            moments |= mended
            notes.append(
                f"Day and month were exchanged in the {len(mended):,} dates that a spreadsheet "
                "has converted: only so are they in order with those that it left as text."
            )
    if not options.date_format:
        moments |= {
            cell: counted_date(cell, day_offset) for cell, moment in moments.items() if not moment
        }
    return Dates([moments[cell] for cell in cells], frozenset(totals), tuple(notes))


def _refuse_yearless(cells: Sequence[Cell], line: int, origin: str) -> None:
    """Jan 05 is a month of 2005 if February follows, and a day if Jan 06 does."""
    found = (re.fullmatch(r"([^\W\d_]+)\.?[-/ ]?\d\d", text_of(cell)) for cell in cells[:200])
    months = [match[1] for match in found if match and month_named(match[1])]
    repeats = sum(a == b for a, b in pairwise(months))
    if len(set(months)) > 1 and repeats >= len(months) / 2:
        raise DataError(
            f"line {line}: {quoted(cells[:1])} has no clear year",
            fix="write the years in full",
            origin=origin,
        )


def _refuse_short_months(cells: Sequence[Cell], line: int, origin: str) -> None:
    """1912 is no year if 2001 follows it."""
    texts = [text for cell in cells if re.fullmatch(r"\d{4}", text := text_of(cell))]
    spans_centuries = len({text[:2] for text in texts}) > 1 and len(texts) > 3
    if spans_centuries and all(1 <= int(text[2:]) <= 12 for text in texts):
        raise DataError(
            f"line {line}: {quoted(texts[:1])} may be a year, or a year and a month",
            fix=f"give {option('date_format', '%Y')} or {option('date_format', '%y%m')}",
            origin=origin,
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
    ambiguous: dict[Cell, Readings],
    day_first: bool | None,
    cells: Sequence[Cell],
    lines: Sequence[int],
    origin: str,
) -> tuple[str, list[str]]:
    """Which of day, month and year comes first, and a note unless the dates prove it."""

    def refusal(cell: Cell, problem: str, fix: str) -> DataError:
        place = f"line {lines[cells.index(cell)]}: {quoted([cell])}"
        return DataError(f"{place} {problem}", fix=fix, origin=origin)

    counts = Counter(order for readings in ambiguous.values() for order in readings)
    orders = [order for order, count in counts.items() if count == len(ambiguous)]
    if day_first is not None or not orders:
        order = max(counts, key=counts.__getitem__)
        if day_first is not None:
            order = DAY_FIRST if day_first else MONTH_FIRST
        for odd in (cell for cell, readings in ambiguous.items() if order not in readings):
            raise refusal(odd, f"cannot be read {order} first, as the column is", "mend the dates")
        return order, []
    series = {order: [readings[order] for readings in ambiguous.values()] for order in orders}
    even = [order for order in orders if _runs_evenly(series[order])]
    usual = [order for order in orders if order != YEAR_FIRST]
    if even == [YEAR_FIRST] and len(ambiguous) > 12:
        usual = even
    elif len(usual) == 1 or (usual and series[usual[0]] == series[usual[1]]):
        return usual[0], []
    if not usual:
        fix = f"give {option('date_format')}, such as %y/%m/%d, or write the years in full"
        raise refusal(next(iter(ambiguous)), "has no clear year", fix)
    if len(likely := [order for order in usual if order in even]) == 1 and len(ambiguous) > 12:
        return likely[0], [f"Dates were read {likely[0]} first: only so are they evenly spaced."]
    cell = next(cell for cell, both in ambiguous.items() if both[DAY_FIRST] != both[MONTH_FIRST])
    day, month = (ambiguous[cell][order] for order in (DAY_FIRST, MONTH_FIRST))
    raise refusal(
        cell,
        f"may be {day.day} {day:%B} or {month.day} {month:%B}",
        f"give {option('day_first', True)} or {option('day_first', False)}",
    )


def _runs_evenly(moments: list[datetime]) -> bool:
    """In one direction, with no gap of more than a few steps."""
    days = np.array([moment.toordinal() for moment in moments])
    gaps = np.diff(days)[np.diff(days) != 0]
    if not gaps.size or gaps.min() < 0 < gaps.max():
        return False
    return bool(abs(gaps).max() <= 6 * np.median(abs(gaps)))
