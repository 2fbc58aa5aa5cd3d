"""Opening a table file by what it holds, whatever its extension says."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sourcesim.errors import DataError, LimitError, SourcesimError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.formats.csv_file import text_grid
from sourcesim.scenarios.history.reader.formats.markup_file import markup_grids
from sourcesim.scenarios.history.reader.formats.text_encoding import decoded
from sourcesim.scenarios.history.reader.grid import (
    MAX_FILE_BYTES,
    MAX_UNPACKED_BYTES,
    Grid,
    quoted,
)
from sourcesim.scenarios.input_files import record_input, user_path

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
# Excel 2 to 4 have no container, and some reporting tools still write them.
_OLDEST_EXCEL = re.compile(rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")


def open_grids(options: History) -> list[Grid]:
    """A text file's one grid, or those of a workbook's sheets; none is empty."""
    return grids_of(_contents(Path(options.history)), options)


def grids_of(raw: bytes, options: History) -> list[Grid]:
    """The same, from the bytes of the file."""
    origin = options.history
    raw = _unpacked(raw, origin)
    if raw.startswith(_OLD_EXCEL) or _OLDEST_EXCEL.match(raw):
        from sourcesim.scenarios.history.reader.formats.xls_file import old_workbook_grids

        with _damage("is locked with a password, is damaged, or is no workbook", origin):
            grids = old_workbook_grids(raw, origin, options.sheet)
    elif raw.startswith(_ZIP):
        from sourcesim.scenarios.history.reader.formats.xlsx_file import workbook_grids

        with _damage("is damaged or is no XLSX workbook", origin), _archive(raw, origin) as archive:
            grids = workbook_grids(archive, origin, options.sheet)
    else:
        grids = _text_grids(raw, options)
    if filled := [grid for grid in grids if grid.rows]:
        return filled
    place = grids[0].origin if len(grids) == 1 else origin
    raise DataError("is empty", fix="export it again", origin=place)


def _text_grids(raw: bytes, options: History) -> list[Grid]:
    origin = options.history
    text, notes = decoded(raw, origin, options)
    start = text[:4096].lstrip()
    is_markup = re.match(r"<[!?a-zA-Z]", start)
    if is_markup and (grids := markup_grids(text, origin, options.sheet, notes)):
        return grids
    if is_markup or re.match(r"\{\s*\"|\[\s*[\[{]", start):
        raise DataError(
            "holds HTML, XML or JSON, not a table", fix="save it as CSV or XLSX", origin=origin
        )
    if options.sheet is not None:
        raise DataError("is a text file, which has no sheets", fix="leave out sheet", origin=origin)
    return [text_grid(text, origin, options, notes)]


@contextmanager
def _damage(problem: str, origin: str) -> Iterator[None]:
    """A damaged file fails in zipfile, zlib, the XML parser or xlrd, each in its own way."""
    try:
        yield
    except SourcesimError:
        raise
    except Exception:
        raise DataError(problem, fix="save it again as XLSX or CSV", origin=origin) from None


def _archive(raw: bytes, origin: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise LimitError(
            f"unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB",
            fix="save the sheet that you need on its own",
            origin=origin,
        )
    return archive


def _unpacked(raw: bytes, origin: str) -> bytes:
    """The one file in a ZIP or gzip archive, as portals hand them out; else the bytes as given."""
    with _damage("is damaged or is no XLSX workbook", origin):
        if raw.startswith(_GZIP):
            return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(raw)), origin)
        if not raw.startswith(_ZIP):
            return raw
        with _archive(raw, origin) as archive:
            names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
            if any(name.endswith(".rels") for name in names):
                return raw
            if "content.xml" in names:
                raise DataError(
                    "is an OpenDocument file", fix="save it as XLSX or CSV", origin=origin
                )
            if len(names) > 1:
                raise DataError(
                    f"is an archive of {quoted(names, 4)}", fix="unpack one", origin=origin
                )
            with archive.open(names[0]) as member:
                return _within_limit(member, origin)


def _contents(path: Path) -> bytes:
    record_input(path)
    try:
        with user_path(path).open("rb") as file:
            return _within_limit(file, str(path))
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(
            f"cannot be read ({reason})", fix="check the path", origin=str(path)
        ) from None


def _within_limit(file: IO[bytes] | gzip.GzipFile, origin: str) -> bytes:
    pieces = []
    size = 0
    # One read of the limit's size would reserve that much memory for any file.
    while piece := file.read(2**16):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_FILE_BYTES:
            raise LimitError(
                f"over the limit of {MAX_FILE_BYTES // 10**6} MB",
                fix="keep the rows you need",
                origin=origin,
            )
    return b"".join(pieces)
