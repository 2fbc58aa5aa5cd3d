"""Numbers as people write them. A column is read as a whole, since one cell can be ambiguous."""

from __future__ import annotations

import math
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sourcesim.errors import DataError, Note
from sourcesim.scenarios.history.reader.grid import Cell, Grid, quoted

_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|ZAR|KRW|TRY|SGD|HKD|"
    "AED|SAR|QAR|KWD|ILS|EGP|MAD|NGN|KES|GHS|MYR|IDR|THB|PHP|VND|TWD|PKR|BDT|LKR|RUB|UAH|KZT|HUF|"
    "RON|BGN|ISK|ARS|CLP|COP|PEN"
)
_SYMBOL = "[$£¥฿¢\u20a0-\u20c0]"
CURRENCY = rf"(?:[A-Z]{{0,2}}{_SYMBOL}|{_CODES}|kr\.?|Rs\.?|Rp\.?|Fr\.|S/\.?|zł|Kč)"
# Rand and ringgit need a space or a decimal mark, since RM001 is the code of an item.
_LETTERED = r"RM?(?= |\d+[.,])"
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "mn": 1e6, "Mio": 1e6, "Mio.": 1e6, "B": 1e9, "bn": 1e9}
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<currency>{CURRENCY}|{_LETTERED})? ?(?P<late_sign>[-+(]?) ?"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?P<power>[eE][-+]?\d{1,3})?"
    rf"(?P<last_sign>[-)]?) ?(?P<unit>(?:[^\W\d]|{_SYMBOL}|[%/])[^\d,;|\t]{{0,14}}[23]?)?"
)
_PLAIN = re.compile(r"-?\d{1,30}(?:\.\d+)?")
_FOOTNOTE = re.compile(r"\s*(?:[*†‡]+|[(\[][a-zA-Z][)\]])$")
_GROUPED = r"\d{{1,3}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_FORMS = {
    ".": re.compile(rf"(?:\d*|{_GROUPED.format(',')})(?:\.\d*)?"),
    ",": re.compile(rf"(?:\d*|{_GROUPED.format('[.]')})(?:,\d*)?"),
}
_SIGNS = str.maketrans("−–—‐‑’٫", "-----'.")
_NO_CENTS = re.compile(r"(?<=\d[.,])--?(?!\d)")


class ParsedNumber(NamedTuple):
    """A cell's value under each decimal mark, NaN where that mark cannot apply."""

    with_point: float
    with_comma: float
    unit: str = ""
    multiple: float = 1

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        return "." if math.isnan(self.with_comma) else "," if math.isnan(self.with_point) else None

    @property
    def ambiguous(self) -> bool:
        return self.mark is None and self.with_point != self.with_comma


def parse_number(cell: Cell) -> ParsedNumber | None:
    if not isinstance(cell, str):
        return ParsedNumber(cell, cell) if math.isfinite(cell) else None
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
        return ParsedNumber(float(cell), math.nan if "." in cell else float(cell))
    text = _FOOTNOTE.sub("", unicodedata.normalize("NFKC", cell[:80]).translate(_SIGNS))
    text = re.sub(r'^="(.*)"$|^\'', r"\1", _NO_CENTS.sub("00", text)).strip()
    text = f"-{text[1:-1].strip()}" if text.startswith("(") and text.endswith(")") else text
    if not (parts := _NUMBER.fullmatch(text)):
        return None
    signs = parts["sign"] + parts["late_sign"] + parts["last_sign"]
    if signs not in ("", "+", "-", "()"):
        return None
    suffix = (parts["unit"] or "").strip()
    # After a space, M is as likely to be metres.
    multiple = 1 if text.endswith((" M", " B")) else _MULTIPLES.get(suffix, 1)
    unit = (parts["currency"] or "") + suffix * (multiple == 1)
    scale = (-multiple if signs in ("-", "()") else multiple) / (100 if unit == "%" else 1)
    point, comma = (scale * _value(parts["digits"], parts["power"] or "", mark) for mark in ".,")
    is_finite = math.isfinite(point) or math.isfinite(comma)
    return ParsedNumber(point, comma, unit, multiple) if is_finite else None


def _value(digits: str, power: str, mark: str) -> float:
    group = "," if mark == "." else "."
    spaced = " " in digits or "'" in digits
    if group in digits and (spaced or power or digits.startswith("0")):
        return math.nan
    digits = digits.replace(" ", "").replace("'", "")
    if not _FORMS[mark].fullmatch(digits):
        return math.nan
    return float(digits.replace(group, "").replace(mark, ".") + power)


def is_number(cell: Cell) -> bool:
    return parse_number(cell) is not None


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where a cell holds none."""

    values: list[float]
    unit: str
    notes: tuple[str, ...]


def read_numbers(
    cells: Sequence[Cell], lines: Sequence[int], grid: Grid, decimal: str | None, fix: str
) -> Numbers:
    """Read a column of numbers. `fix` says how the user can settle an unclear decimal mark."""
    found = {cell: form for cell in dict.fromkeys(cells) if (form := parse_number(cell))}
    unit = _common_unit(found, cells, lines, grid.origin)
    found = {cell: form for cell, form in found.items() if form.unit.casefold() in ("", unit)}
    mark = decimal
    notes: list[str] = []
    doubtful = next((cell for cell, form in found.items() if form.ambiguous), None)
    if doubtful is not None and mark is None:
        mark = _proven_mark(found.values(), grid)
        if mark is None:
            mark = _customary_mark(str(doubtful), grid)
            point, comma, *_ = found[doubtful]
            place = f"line {lines[cells.index(doubtful)]}: {quoted([doubtful])}"
            if mark is None:
                raise DataError(
                    f"{place} may be {point:g} or {comma:g}", fix=fix, origin=grid.origin
                )
            if "," in str(doubtful) or grid.separator != ",":
                taken = point if mark == "." else comma
                notes.append(
                    Note(f"On {place} was read as {taken:g}", fix=f"if that is wrong, {fix}.")
                )
    values = {
        cell: form.with_comma if (decimal or form.mark or mark) == "," else form.with_point
        for cell, form in found.items()
    }
    if short := next((cell for cell, form in found.items() if form.multiple != 1), None):
        place = f"line {lines[cells.index(short)]}, {quoted([short])}"
        notes.append(f"On {place} was read as {values[short]:,.10g}, and others like it.")
    return Numbers([values.get(cell, math.nan) for cell in cells], unit, tuple(notes))


def _common_unit(
    found: dict[Cell, ParsedNumber], cells: Sequence[Cell], lines: Sequence[int], origin: str
) -> str:
    """The unit beside most numbers, or their one currency. Two units cannot be mixed."""
    units = {cell: form.unit.casefold() for cell, form in found.items() if form.unit}
    if not units:
        return ""
    counts = Counter(units[cell] for cell in cells if cell in units)
    unit, count = counts.most_common(1)[0]
    is_usual = 2 * count > sum(cell in found for cell in cells)
    if not is_usual and not re.fullmatch(f"%|{CURRENCY}", unit, re.IGNORECASE):
        return ""
    if len(counts) > 1:
        usual = next(cell for cell in units if units[cell] == unit)
        other = next(cell for cell in units if units[cell] != unit)
        raise DataError(
            f"line {lines[cells.index(other)]}: {quoted([other])} is not in the unit "
            f"of {quoted([usual])}",
            fix="convert the column to one unit",
            origin=origin,
        )
    return unit


def _proven_mark(column: Iterable[ParsedNumber], grid: Grid) -> str | None:
    """What the column shows; else its sizes, as in 987 beside 1,012; else the other columns."""
    forms = list(column)
    if marks := {form.mark for form in forms if form.mark}:
        return marks.pop() if len(marks) == 1 else None
    if bare := [abs(form.with_point) for form in forms if not form.ambiguous and form.with_point]:
        point = statistics.median(abs(form.with_point) for form in forms if form.ambiguous)
        comma = statistics.median(abs(form.with_comma) for form in forms if form.ambiguous)
        off = [abs(math.log10(size / statistics.median(bare))) for size in (point, comma)]
        if abs(off[0] - off[1]) > 1:
            return "." if off[0] < off[1] else ","
    others = [(cell, parse_number(cell)) for row in grid.rows[-200:] for cell in row]
    proofs = [(cell, form.mark) for cell, form in others if form and form.mark and not form.unit]
    # One number with both marks, as in 1,250.75, is enough.
    is_enough = len(proofs) > 2 or any({".", ","} <= set(str(cell)) for cell, _ in proofs)
    return proofs[0][1] if is_enough and len({mark for _, mark in proofs}) == 1 else None


def _customary_mark(doubtful: str, grid: Grid) -> str | None:
    """Semicolons between fields, and dots in dates, go with decimal commas."""
    if grid.separator == ";":
        return "," if "," in doubtful else None
    if any(re.match(r"\d\d?\.\d\d?\.\d\d", str(cell)) for row in grid.rows[-20:] for cell in row):
        return None
    return "." if "." in doubtful or grid.separator == "," else None
