"""XLSX workbooks, one grid for each sheet."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from sourcesim.errors import DataError, LimitError, Note, SourcesimError, option
from sourcesim.scenarios.history.reader.grid import (
    MAX_UNPACKED_BYTES,
    Cell,
    Grid,
    Row,
    cell_at,
    collect_rows,
    normalise_text,
    quoted,
)

# openpyxl's streaming reader tells of neither, so they are sought in the sheet's XML.
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def workbook_grids(raw: bytes, origin: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    try:
        _check_size(raw, origin)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which do not touch the values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return [_grid(page, origin) for page in _chosen(book.worksheets, sheet, origin)]
    except SourcesimError:
        raise
    except Exception:  # A damaged workbook fails in zipfile, zlib, the XML parser or openpyxl.
        raise DataError(
            "is damaged or is no XLSX workbook", fix="save it again as XLSX or CSV", origin=origin
        ) from None


def _check_size(raw: bytes, origin: str) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB",
                fix="save the sheet that you need on its own",
                origin=origin,
            )


def _chosen(pages: list[Any], sheet: str | None, origin: str) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if named := [page for page in pages if normalise_text(page.title) == normalise_text(sheet)]:
        return named
    titles = quoted((page.title for page in pages), 12)
    raise DataError(
        f"has no sheet {sheet!r}", fix=f"set {option('sheet')} to one of {titles}", origin=origin
    )


def _grid(page: Any, origin: str) -> Grid:
    # Some programs record a wrong size, which would cut the sheet short.
    page.reset_dimensions()
    # openpyxl has no public way to the sheet's XML. A test pins this one.
    with page._get_source() as source:
        xml = source.read()
    merged: dict[tuple[int, int], float] = {}
    numbered = enumerate(map(_row, page.iter_rows(values_only=True)), start=1)
    place = f"{origin}, sheet {page.title!r}"
    rows, lines = collect_rows(place, _unmerged(numbered, xml, merged))
    return Grid(
        place, rows, lines, sheet=page.title, merged=merged, uncalculated=_uncalculated(xml)
    )


def _unmerged(
    numbered: Iterable[tuple[int, Row]], xml: bytes, numbers: dict[tuple[int, int], float]
) -> Iterator[tuple[int, Row]]:
    """Repeat text and dates down the rows that they are merged over; numbers go to `numbers`."""
    ends: dict[int, list[tuple[int, int]]] = {}
    for column, top, bottom in _MERGED.findall(xml):
        index = column_index_from_string(column.decode()) - 1
        ends.setdefault(int(top), []).append((index, int(bottom)))
    spans: list[tuple[int, int, Cell]] = []
    for line, row in numbered:
        spans = [span for span in spans if line <= span[1]]
        filled = list(row)
        for index, _, cell in spans if row else ():
            if not isinstance(cell, str):
                numbers[line, index] = cell
            elif cell:
                filled += [""] * (index + 1 - len(filled))
                filled[index] = cell
        spans += [(index, bottom, cell_at(row, index)) for index, bottom in ends.get(line, ())]
        yield line, filled


def _uncalculated(xml: bytes) -> Note | None:
    if b"<f" not in xml or not (cells := _UNCALCULATED.findall(xml)):
        return None
    return Note(
        f"formulas with no saved value ({len(cells):,}, from cell {cells[0].decode()}) look empty",
        fix="open the workbook in a spreadsheet program and save it",
    )


def _row(values: tuple[Any, ...]) -> Row:
    row = [_cell(value) for value in values]
    while row and row[-1] == "":
        row.pop()
    return row


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
