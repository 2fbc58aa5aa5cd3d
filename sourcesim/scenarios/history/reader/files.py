"""Opening a table file by what it holds, whatever its extension says."""

from __future__ import annotations

from pathlib import Path

from sourcesim.errors import DataError, LimitError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.csv_file import text_grid
from sourcesim.scenarios.history.reader.grid import MAX_FILE_BYTES, Grid
from sourcesim.scenarios.input_files import record_input

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_grids(options: History) -> list[Grid]:
    """A text file's one grid, or those of a workbook's sheets; none is empty."""
    origin = options.history
    record_input(origin)
    raw = _contents(Path(origin))
    if raw.startswith(_OLD_EXCEL):
        raise DataError(
            "is an old or locked Excel file", fix="save it as plain XLSX or CSV", origin=origin
        )
    if raw.startswith(_ZIP):
        from sourcesim.scenarios.history.reader.xlsx_file import workbook_grids

        grids = workbook_grids(raw, origin, options.sheet)
    elif options.sheet is not None:
        raise DataError("is a text file, which has no sheets", fix="leave out sheet", origin=origin)
    else:
        grids = [text_grid(raw, origin, options)]
    if filled := [grid for grid in grids if grid.rows]:
        return filled
    place = grids[0].origin if len(grids) == 1 else origin
    raise DataError("is empty", fix="export it again", origin=place)


def _contents(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            pieces = []
            # One read of the limit's size would reserve that much memory for any file.
            while piece := file.read(2**16):
                pieces.append(piece)
                if len(pieces) * 2**16 > MAX_FILE_BYTES + 2**16:
                    break
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(
            f"cannot be read ({reason})", fix="check the path", origin=str(path)
        ) from None
    if sum(map(len, pieces)) > MAX_FILE_BYTES:
        raise LimitError(
            f"over the limit of {MAX_FILE_BYTES // 10**6} MB",
            fix="keep the rows you need",
            origin=str(path),
        )
    return b"".join(pieces)
