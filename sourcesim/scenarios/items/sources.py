"""A table given as a file, a DataFrame or a list of dicts, as grids of cells."""

from __future__ import annotations

import datetime
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sourcesim.errors import DataError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.formats.files import open_grids
from sourcesim.scenarios.history.reader.grid import Cell, Grid, collect_rows

TableLike = str | os.PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]]


def name_of(table: Any, role: str) -> str:
    """What messages call the table."""
    return os.fspath(table) if isinstance(table, str | os.PathLike) else f"the {role}"


def grids_from(table: TableLike, options: History) -> list[Grid]:
    if isinstance(table, str | os.PathLike):
        return open_grids(options)
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        table = pd.DataFrame(list(table), dtype=object)
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"must be a path, a DataFrame or a list of dicts, not {type(table).__name__}",
            origin=options.history,
        )
    if table.index.names != [None] or table.index.dtype.kind not in "iu":
        table = table.reset_index(allow_duplicates=True)
    lines = [tuple(table.columns), *table.itertuples(index=False, name=None)]
    numbered = ((line, [_cell(value) for value in row]) for line, row in enumerate(lines, start=1))
    rows, kept = collect_rows(options.history, numbered)
    if not rows:
        raise DataError("is empty", origin=options.history)
    return [Grid(options.history, rows, kept, separator=",")]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        # A float cannot hold a code of sixteen digits.
        return "" if math.isnan(number) else number if abs(number) < 1e15 else str(value)
    if isinstance(value, pd.Period):
        return value.start_time.isoformat()
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
