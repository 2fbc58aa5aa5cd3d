"""Reading delimited text: its encoding, its separator and its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import charset_normalizer

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.grid import Grid, Row, collect_rows
from sourcesim.scenarios.history.reader.number_parser import is_number

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows and spreadsheets write, commonest first.
_CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "cp932", "gb18030", "cp949", "big5"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")


def decoded(raw: bytes, origin: str, options: History) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be inferred."""
    encoding = options.encoding or _unicode_form(raw)
    notes = []
    if encoding is None and _is_damaged_utf8(raw):
        raw = raw.decode(errors="replace").encode()
        encoding = "utf-8"
        notes.append("A few bytes of the file are not UTF-8, and were replaced.")
    if encoding is None:
        encoding = _code_page(raw, options)
        notes.append(
            Note(
                f"The file is not Unicode and was read as {encoding}",
                fix=f"if names look wrong, give {option('encoding')}.",
            )
        )
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise DataError(
            f"encoding '{encoding}' is unknown", fix="try cp1252", origin=origin
        ) from None
    except UnicodeError:
        raise DataError(
            f"is not {encoding} text",
            fix=f"save it as UTF-8, or give {option('encoding')}",
            origin=origin,
        ) from None
    if len(re.findall(r"[\x00-\x08]", text.rstrip("\x00")[:4096])) > 3:
        raise DataError(
            "is neither text nor a workbook", fix="save it as CSV or XLSX", origin=origin
        )
    return re.sub("[\ufeff\u200b\u200e\u200f\x00\x1a]", "", text), tuple(notes)


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _reads_as(raw, "utf-8") else None


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound >= 3 * broken


def _code_page(raw: bytes, options: History) -> str:
    """The likeliest code page. Digits read alike in all of them, so only words are evidence."""
    sample = b" ".join(dict.fromkeys(re.findall(rb"[A-~\x80-\xff]+", raw[:1_000_000])))
    pages = [page for page in _CODE_PAGES if _reads_as(raw, page)]
    names = [options.column, options.date_column, *options.where, *options.where.values()]
    if named := [name.casefold() for name in names if name and not name.isascii()]:
        for page in pages:
            text = raw.decode(page).casefold()
            if all(name in text for name in named):
                return page
    for page in pages:
        foreign = [
            word for word in sample[:2000].decode(page, "ignore").split() if not word.isascii()
        ]
        if any(
            vocabulary.PRICE.names(word) or vocabulary.DEMAND.names(word)
            for word in foreign
            if word[1:]
        ):
            return page
    # Western words have an accent here and there; other scripts have long runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return pages[0]
    if re.search(rb"[\x80-\xff]{5}", sample):
        pages = [page for page in pages if page not in _LATIN] or pages
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and _reads_as(raw, best.encoding) else pages[0]


def _reads_as(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


ONE_COLUMN = "\x1f"
_ALIGNED = "  "
_SEPARATORS = ("\t", ";", "|", ",")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_LINES = 200
_DATE_LIKE = re.compile(r"[\w .:/+-]*\d[\w .:/+-]*")


def text_grid(raw: bytes, origin: str, options: History) -> Grid:
    text, notes = decoded(raw, origin, options)
    if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[\[{])", text):
        raise DataError(
            "holds HTML, XML or JSON, not a table", fix="save it as CSV or XLSX", origin=origin
        )
    separator = _NAMED.get(options.separator or "", options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise DataError(f"{option('separator')} must be one character, tab or space", origin=origin)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        separator = separator or declared[1]
        text = text[declared.end() :]
    if "```" in text:
        text = re.sub(r"(?m)^```\w*", "", text)
    separator = separator or _separator(text, options.decimal)
    rows, lines = collect_rows(origin, _split(io.StringIO(text, newline=None), separator, origin))
    return Grid(origin, rows, lines, separator, notes=notes)


def _split(lines: Iterable[str], separator: str, origin: str) -> Iterator[tuple[int, Row]]:
    if separator == _ALIGNED:
        lines = (re.sub(" {2,}", "\t", line.strip()) for line in lines)
        separator = "\t"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A note may run over a few lines; a quote left open swallows rows of data.
            if reader.line_num > line and any(
                _holds_rows(cell, len(row), separator) for cell in row
            ):
                raise csv.Error
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'line {line}: a quote (") is never closed', fix="mend it", origin=origin
        ) from None


def _holds_rows(cell: str, width: int, separator: str) -> bool:
    later = [line.split(separator) for line in cell.splitlines()[1:]]
    rows = [row for row in later if len(row) >= width and any(map(is_number, row))]
    return len(rows) > len(later) / 2 and (width > 1 or len(rows) > 1)


def _separator(text: str, decimal: str | None) -> str:
    """The one that cuts the most numbers and dates out whole."""
    filled = (line.strip("\n") for line in io.StringIO(text[:1_000_000], None) if line.strip())
    sample = list(islice(filled, _SAMPLE_LINES))
    if _is_one_column(sample, decimal):
        return ONE_COLUMN
    bare = [re.sub(r'"[^"]*"', "", line) for line in sample]
    counts = {mark: sum(mark in line for line in bare) for mark in _SEPARATORS}
    candidates = [mark for mark, count in counts.items() if count and count >= len(bare) / 4]
    if candidates in ([], [","]):
        spaces = _ALIGNED if sum(_ALIGNED in line.strip() for line in bare) > len(bare) / 2 else " "
        if not candidates or _numbers(sample, ",") == 0 < _numbers(sample, spaces):
            return spaces if _numbers(sample, spaces) else ","
    return max(candidates, key=lambda mark: (_whole_cells(sample, mark), mark != ","))


def _is_one_column(sample: list[str], decimal: str | None) -> bool:
    """Whether each line is one number, whose commas are no separators."""
    whole = [is_number(line.strip().strip('"')) and "\t" not in line.strip() for line in sample]
    if not any(whole):
        return False
    first = whole.index(True)
    rest = zip(sample[first:], whole[first:], strict=True)
    others = sum(not alone and bool(re.search(r"\d.*[,;|\t]|[,;|\t].*\d", x)) for x, alone in rest)
    if others > sum(whole) / 10:
        return False
    every_line_splits = all("," in re.sub(r'"[^"]*"', "", line) for line in sample[first:])
    return not every_line_splits or decimal == "," or (first > 0 and "," not in sample[first - 1])


def _cells(sample: list[str], separator: str) -> list[str]:
    if separator == _ALIGNED:
        return [cell for line in sample for cell in re.split(" {2,}", line.strip())]
    readers = (
        csv.reader([x[:100_000]], delimiter=separator, skipinitialspace=True) for x in sample
    )
    return [cell.strip() for reader in readers for row in reader for cell in row]


def _numbers(sample: list[str], separator: str) -> int:
    return sum(map(is_number, _cells(sample, separator)))


def _whole_cells(sample: list[str], separator: str) -> int:
    cells = _cells(sample, separator)
    return sum(is_number(cell) or bool(_DATE_LIKE.fullmatch(cell[:60])) for cell in cells)
