"""A table of cases: which columns change the scenario, and which only name a row."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sourcesim.analysis.stress.factors import whole_if_it_is
from sourcesim.analysis.wording import listed
from sourcesim.errors import DataError
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.history.options import option
from sourcesim.scenarios.history.reader.records import Value, read_records
from sourcesim.scenarios.overrides import parse_assignment

_DOTTED = re.compile(r"[a-z_]+(\.[^.]+)+")


@dataclass(frozen=True)
class Cases:
    """An empty cell is None, and leaves the scenario's own value."""

    path: Path
    labels: list[str]
    keys: list[str]
    rows: list[dict[str, Any]]
    notes: list[str]


def read_cases(path: Path, sheet: str | None, encoding: str | None, scenario: Scenario) -> Cases:
    notes: list[str] = []
    plain_keys = type(scenario).model_fields.keys() - Scenario.model_fields.keys()
    records = read_records(path, sheet, encoding, notes, {*plain_keys, "actual"})
    keys = [header for header in records[0] if _DOTTED.fullmatch(header) or header in plain_keys]
    labels = [header for header in records[0] if header not in keys]
    numeric = [name for name in labels if any(isinstance(row[name], float) for row in records)]
    known = list(_dotted_keys(scenario.to_dict()))
    for header in numeric:
        if meant := _key_meant(header, known):
            raise DataError(
                f"{path}: the column '{header}' is no scenario key; head it {meant}, "
                "or rename it if it is only a label"
            )
    if not keys:
        raise DataError(f"{path}: no header is a scenario key; use dotted keys, as in {known[-1]}")
    rows = [
        {name: _parsed(name, cell, name in keys) for name, cell in record.items()}
        for record in records
    ]
    if numeric:
        notes.append(f"Not scenario keys, so only labels: {listed(numeric)}.")
    notes = [note.replace(option("encoding"), "the study an encoding key") for note in notes]
    return Cases(path, labels, keys, rows, [f"{path.name}: {note}" for note in notes])


def _dotted_keys(node: Any, prefix: str = "") -> Iterator[str]:
    for name, value in node.items() if isinstance(node, Mapping) else enumerate(node):
        tables = isinstance(value, list) and any(isinstance(item, Mapping) for item in value)
        if tables or isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{prefix}{name}.")
        elif prefix:
            yield f"{prefix}{name}"


def _key_meant(header: str, known: list[str]) -> str | None:
    """A column such as "Holding" or "demand_mean" would otherwise be ignored in silence."""

    def bare(text: str) -> str:
        return re.sub(r"[\W\d_]", "", text.lower())

    spellings = {bare(key.rpartition(".")[2]): key for key in known}
    spellings |= {bare(name): key for key in known for name in (key, key.removesuffix(".mean"))}
    nearest = difflib.get_close_matches(bare(header), spellings, n=1, cutoff=0.85)
    return spellings[nearest[0]] if nearest else None


def _parsed(header: str, cell: Value, is_key: bool) -> Any:
    if not isinstance(cell, str):
        return cell and whole_if_it_is(cell)
    if cell.lower() in ("true", "false") and is_key:
        return cell.lower() == "true"
    is_toml = is_key and cell[0] in "[{" and not header.endswith(".name")
    return parse_assignment(f"{header}={cell}")[1] if is_toml else cell
