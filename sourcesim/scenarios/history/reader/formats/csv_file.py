"""Reading delimited text: its separator and its cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from sourcesim.errors import DataError, option
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.grid import (
    LONGEST_CELL,
    MAX_FILE_BYTES,
    Grid,
    Row,
    collect_rows,
)
from sourcesim.scenarios.history.reader.number_parser import is_number

ONE_COLUMN = "\x1f"
_ALIGNED = "  "
_SEPARATORS = ("\t", ";", "|", ",")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2_000
_DATE_LIKE = re.compile(r"[\w .:/+-]*\d[\w .:/+-]*")


def text_grid(text: str, origin: str, options: History, notes: tuple[str, ...]) -> Grid:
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
    # The limit is the whole process's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    try:
        for row in reader:
            # A note may run over a few lines; a quote left open swallows rows of data.
            if reader.line_num > line and any(
                _holds_rows(cell, len(row), separator) for cell in row
            ):
                raise csv.Error
            # The garbage collector stops tracking a tuple of strings, and would rescan a list.
            yield line, tuple([cell.strip()[:LONGEST_CELL] for cell in row])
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
    lines = io.StringIO(text[:2_000_000], None)
    filled = (line.strip("\n")[:_SAMPLE_WIDTH] for line in lines if line.strip())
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
    readers = (csv.reader([x], delimiter=separator, skipinitialspace=True) for x in sample)
    return [cell.strip() for reader in readers for row in reader for cell in row]


def _numbers(sample: list[str], separator: str) -> int:
    return sum(map(is_number, _cells(sample, separator)))


def _whole_cells(sample: list[str], separator: str) -> int:
    cells = _cells(sample, separator)
    return sum(is_number(cell) or bool(_DATE_LIKE.fullmatch(cell[:60])) for cell in cells)
