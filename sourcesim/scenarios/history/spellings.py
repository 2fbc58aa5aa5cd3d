"""One cell as a date: every reading that its spelling allows."""

from __future__ import annotations

import calendar
import contextlib
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.grid import folded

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
        start = _RANGE.split(folded(text))[0]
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
    plain = folded(text)
    for pattern, build in _PERIODS:
        if pattern.fullmatch(plain):
            return "month" if build is _month else "quarter" if build is _quarter else None
    if re.fullmatch(r"\d{4}", plain):
        return "year"
    return "month" if re.fullmatch(r"[^\W\d_]+\W*\d+|\d{4}\W*[^\W\d_]+", plain) else None


def _without(time: re.Match[str], text: str) -> str:
    """The date around a time: before it, after it, or before it but for the year."""
    before, after = text[: time.start()], text[time.end() :]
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
    return words.MONTHS.get(folded(name).strip(" ."))


def _with_month_name(text: str) -> Readings:
    names, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(names) != 1 or len(numbers) not in (1, 2) or not (month := month_named(names[0])):
        return {}
    if len(numbers) == 1:
        # 05-Jan is a day with no year, unless the rest of its column runs month by month.
        order = YEAR_FIRST if re.match(r"\d\d\D", text) else SURE
        return {order: datetime(_year(numbers[0]), month, 1)} if len(numbers[0]) > 1 else {}
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return {SURE: datetime(_year(year), month, int(day))}
