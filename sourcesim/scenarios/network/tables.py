"""Sites and links from CSV or XLSX tables, and dotted keys that name a site or a link."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim.errors import DataError, LimitError, Note, ScenarioError, UnknownKeyError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.input_files import user_path
from sourcesim.scenarios.network.graph import nearest_site
from sourcesim.scenarios.overrides import overridden

if TYPE_CHECKING:
    from sourcesim.scenarios.history.reader.grid import Cell, Grid

LIMITS = {"sites": 2000, "links": 10_000}
# What these keys hold stays text, even where it looks like a number, as a site called 007 does.
_TEXT_KEYS = {"name", "from", "to", "history", "column", "date_column", "sheet"}
_REQUIRED = {"sites": ("name",), "links": ("from", "to")}


def with_tables(
    data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path
) -> tuple[dict[str, Any], dict[str, Any], tuple[str, ...]]:
    """The keys with each named table read, the changes still to make, and notes on the reading."""
    keys = {**data, **{key: changes[key] for key in LIMITS if key in changes}}
    notes: list[str] = []
    for key in LIMITS:
        if isinstance(name := keys.get(key), str | os.PathLike):
            path = user_path(name)
            # A table that is set from outside may lie in the working folder instead.
            if key not in changes or (folder / path).exists():
                path = folder / path
            keys[key] = _read_table(path, key, origin, notes)
        elif name is None:
            keys.pop(key, None)
    if isinstance(keys.get("sites"), list | tuple):
        keys["sites"] = [
            overridden(site, {}, origin) if isinstance(site, Mapping) else site
            for site in keys["sites"]
        ]
    names = [str(row.get("name")) for row in _rows(keys, "sites")]
    ends = [(str(row.get("from")), str(row.get("to"))) for row in _rows(keys, "links")]
    rest = {key: value for key, value in changes.items() if key not in LIMITS}
    return keys, by_position(rest, names, ends, origin), tuple(notes)


def by_position(
    changes: Mapping[str, Any], names: Sequence[str], ends: Sequence[tuple[str, str]], origin: str
) -> dict[str, Any]:
    """The changes, with `sites.NAME` and `links.FROM.TO` written as positions.

    A whole number is always a position.
    """
    labels = {"sites": list(names), "links": [".".join(pair) for pair in ends]}
    result = {}
    for key, value in changes.items():
        table, _, rest = key.partition(".")
        if table in labels and rest and not rest.partition(".")[0].isdecimal():
            found = [label for label in labels[table] if f"{rest}.".startswith(f"{label}.")]
            if not found:
                raise _unknown_row(key, names, origin)
            label = max(found, key=len)
            key = f"{table}.{labels[table].index(label)}{rest[len(label) :]}"
        result[re.sub(r"^(sites\.\d+)\.contract\b", r"\1.contracts.0", key)] = value
    return result


def _unknown_row(key: str, names: Sequence[str], origin: str) -> UnknownKeyError:
    table, name, *_ = key.split(".")
    if table == "sites":
        fix = nearest_site(name, names)
        return UnknownKeyError(f"'{name}' is no site", key=key, fix=fix, origin=origin)
    fix = "write links.FROM.TO.KEY, or the link's position from 0"
    return UnknownKeyError("names no link", key=key, fix=fix, origin=origin)


def _rows(keys: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    rows = keys.get(key)
    if not isinstance(rows, list | tuple):
        return []
    return [row if isinstance(row, Mapping) else {} for row in rows]


def _read_table(path: Path, key: str, origin: str, notes: list[str]) -> list[dict[str, Any]]:
    try:
        grid = _grid_of(path, key)
        found = [*grid.notes]
        rows = _records(grid, key, found, path.absolute().parent)
    except (DataError, LimitError) as error:
        problem = f"{error.origin}: {error.problem}" if error.origin else error.problem
        raise type(error)(problem, key=key, fix=error.fix, origin=origin) from None
    notes.extend(Note(getattr(note, "problem", note), key=key) for note in found)
    return rows


def _grid_of(path: Path, key: str) -> Grid:
    """A file's one table, or the sheet of a workbook that is called `sites` or `links`."""
    from sourcesim.scenarios.history.reader.formats.files import open_grids

    grids = open_grids(History(history=str(path)))
    named = [grid for grid in grids if (grid.sheet or "").strip().casefold() == key]
    if not named and len(grids) > 1:
        raise DataError(
            f"has {len(grids)} sheets, and none is called '{key}'",
            fix="rename the one to read",
            origin=str(path),
        )
    grid = (named or grids)[0]
    if grid.uncalculated:
        raise DataError(grid.uncalculated.problem, fix=grid.uncalculated.fix, origin=grid.origin)
    if len(grid.rows) - 1 > LIMITS[key]:
        raise LimitError(
            f"{len(grid.rows) - 1:,} rows is over the limit of {LIMITS[key]:,}", origin=grid.origin
        )
    return grid


def _records(grid: Grid, key: str, notes: list[str], folder: Path) -> list[dict[str, Any]]:
    from sourcesim.scenarios.history.reader.grid import cell_at

    headers = _headers(grid, key)
    lines = grid.lines[1:]
    columns = {}
    for index, header in headers.items():
        cells = [
            grid.merged.get((line, index), cell_at(row, index))
            for line, row in zip(lines, grid.rows[1:], strict=True)
        ]
        columns[header] = _values(header, cells, grid, notes, folder)
    # A list grows one entry at a time, so contracts.0 must come before contracts.1.
    order = sorted(columns, key=lambda name: [part.zfill(9) for part in name.split(".")])
    records = []
    for row, line in enumerate(lines):
        given = {name: columns[name][row] for name in order if columns[name][row] is not None}
        try:
            records.append(overridden({}, given, grid.origin))
        except ScenarioError as error:
            problem = f"line {line}, {error.key}: {error.problem}"
            raise DataError(problem, fix=error.fix, origin=grid.origin) from None
    return records


def _headers(grid: Grid, key: str) -> dict[int, str]:
    """The dotted key of each column that holds anything."""
    from sourcesim.scenarios.history.reader.grid import cell_at, quoted, text_of

    headers: dict[int, str] = {}
    for index in range(max(map(len, grid.rows))):
        header = text_of(cell_at(grid.rows[0], index)).strip().lower().replace(" ", "_")
        if header in headers.values():
            raise DataError(f"has two columns headed {quoted([header])}", origin=grid.origin)
        if header:
            headers[index] = header
        elif any(text_of(cell_at(row, index)).strip() for row in grid.rows):
            raise DataError(
                f"column {index + 1} has no header", fix="give it its key", origin=grid.origin
            )
    for required in _REQUIRED[key]:
        if required not in headers.values():
            raise DataError(
                f"has no column '{required}' among {quoted(headers.values())}",
                fix="put the keys in the first row",
                origin=grid.origin,
            )
    return headers


def _values(
    header: str, cells: Sequence[Cell], grid: Grid, notes: list[str], folder: Path
) -> list[Any]:
    """A column as scenario values, with None for an empty cell."""
    from sourcesim.scenarios.history.reader.grid import text_of
    from sourcesim.scenarios.history.reader.number_parser import parse_number, read_numbers

    texts = [text_of(cell).strip() for cell in cells]
    last = header.rpartition(".")[2]
    if last == "history":
        return [str(folder / user_path(text)) if text else None for text in texts]
    if last in _TEXT_KEYS:
        return [text or None for text in texts]
    lines = grid.lines[1:]
    amounts: list[Cell] = []
    for cell, text, line in zip(cells, texts, lines, strict=True):
        form = None if text.startswith(("[", "{")) else parse_number(cell)
        # "2 weeks" or "5%" would otherwise pass as 2 periods or a cost of 5.
        if form and ("%" in text or any(letter.isalpha() for letter in form.unit)):
            raise DataError(
                f"line {line}, {header}: {text!r} has a unit",
                fix="write a plain number, in the scenario's own units and periods",
                origin=grid.origin,
            )
        amounts.append(cell if form else "")
    numbers = read_numbers(amounts, lines, grid, None, "write it without a thousands separator")
    notes.extend(numbers.notes)
    return [
        _written(text) if math.isnan(number) else int(number) if number.is_integer() else number
        for text, number in zip(texts, map(float, numbers.values), strict=True)
    ]


def _written(text: str) -> Any:
    """A cell that is no number: a truth value, a list or table as TOML writes it, or text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith(("[", "{")):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            return text
    return text or None
