"""XLSX workbooks, one grid for each sheet."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from typing import Any

import openpyxl

from sourcesim.errors import DataError, LimitError, SourcesimError
from sourcesim.scenarios.history.grid import (
    MAX_UNPACKED_BYTES,
    Cell,
    Grid,
    Row,
    folded,
    gathered,
    quoted,
)
from sourcesim.scenarios.history.options import option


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
            f"{origin}: is damaged or is no XLSX workbook; save it again as XLSX or CSV"
        ) from None


def _check_size(raw: bytes, origin: str) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"{origin}: unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                "save the sheet that you need on its own"
            )


def _chosen(pages: list[Any], sheet: str | None, origin: str) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if named := [page for page in pages if folded(page.title) == folded(sheet)]:
        return named
    titles = quoted((page.title for page in pages), 12)
    raise DataError(f"{origin}: has no sheet {sheet!r}; set {option('sheet')} to one of {titles}")


def _grid(page: Any, origin: str) -> Grid:
    # Some programs record a wrong size, which would cut the sheet short.
    page.reset_dimensions()
    cells = map(_row, page.iter_rows(values_only=True))
    place = f"{origin}, sheet {page.title!r}"
    return Grid(place, *gathered(place, enumerate(cells, start=1)), sheet=page.title)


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
