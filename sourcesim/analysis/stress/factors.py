"""The factors that a study varies, and the cases that it lists."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from sourcesim.analysis.reporting.formatting import listed
from sourcesim.errors import DataError, Note, ScenarioError, option
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.history.reader.records import Value, read_records
from sourcesim.scenarios.overrides import parse_assignment
from sourcesim.scenarios.validation import KeyProblem, Number, Positive, Section, validated


@dataclass(frozen=True)
class FactorLevels:
    values: Sequence[Any]

    @property
    def count(self) -> float:
        return len(self.values)

    def at(self, share: float) -> Any:
        return self.values[min(int(share * self.count), len(self.values) - 1)]


class Range(Section):
    low: Number
    high: Number
    step: Positive | None = None
    """Keep to `low` plus multiples of this."""
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.high <= self.low:
            raise KeyProblem("high", f"must be above low ({self.low:g})")
        if self.scale == "log" and self.low <= 0:
            raise KeyProblem("low", "must be above 0 on a log scale")
        if self.scale == "log" and self.step:
            raise KeyProblem("step", "cannot be combined with a log scale", "keep one")
        if self.step and not 1 - 1e-9 <= (self.high - self.low) / self.step < 1e15:
            raise KeyProblem("step", "must fit between low and high, from 1 to 1e15 times")
        return self

    @property
    def count(self) -> float:
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1 if self.step else math.inf

    def at(self, share: float) -> float:
        """The value a share of the way up, in few enough digits to be typed again."""
        if self.step:
            steps = min(int(share * self.count), self.count - 1)
            return whole_if_it_is(_rounded(self.low + steps * self.step, self.step, 9))
        if share in (0, 1):
            return whole_if_it_is(self.high if share else self.low)
        if self.scale == "log":
            value = self.low * (self.high / self.low) ** share
            value = _rounded(value, min(value, self.high - self.low), 6)
        else:
            value = _rounded(self.low + share * (self.high - self.low), self.high - self.low, 6)
        return whole_if_it_is(min(max(value, self.low), self.high))


Factor = FactorLevels | Range


def _rounded(value: float, size: float, digits: int) -> float:
    return round(value, digits - math.floor(math.log10(size)))


def whole_if_it_is(value: float) -> float:
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value


def levels_of(factor: Factor) -> list[Any]:
    return [factor.at((index + 0.5) / factor.count) for index in range(int(factor.count))]


def read_factors(table: Mapping[str, Any], where: str, prefix: str = "") -> dict[str, Factor]:
    """The factors by dotted key. TOML reads a dotted key without quotes as nested tables."""
    factors: dict[str, Factor] = {}
    for name, given in table.items():
        key = f"{prefix}{name}"
        if isinstance(given, Mapping) and given and not _is_range(given):
            found = read_factors(given, where, f"{key}.")
        else:
            found = {key: _factor(given, key, where)}
        for twice in found.keys() & factors.keys():
            raise ScenarioError("appears twice", key=twice, fix="keep one", origin=where)
        factors |= found
    return factors


def _is_range(table: Mapping[str, Any]) -> bool:
    ends = table.keys() & {"low", "high", "min", "max", "from", "to"}
    return any(not isinstance(table[end], list | tuple | Mapping) for end in ends)


def _factor(given: Any, key: str, where: str) -> Factor:
    if isinstance(given, Mapping):
        return validated(Range, given, f"{where}: {key}")
    values = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(values, list | tuple | range) or not values:
        raise ScenarioError(
            "must be a list such as [1, 2], or a range such as { low = 1, high = 2 }",
            key=key,
            fix="a single value goes under [set]",
            origin=where,
        )
    return FactorLevels(values)


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Fixed changes as dotted keys. A table is merged, unless its own key is dotted."""
    changes: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, Mapping) and "." not in name:
            changes |= flattened(value, f"{prefix}{name}.")
        else:
            changes[f"{prefix}{name}"] = value
    return changes


_DOTTED = re.compile(r"[a-z_]+(\.[^.]+)+")


@dataclass(frozen=True)
class Cases:
    """A table of cases. An empty cell is None, and leaves the scenario's own value."""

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
                f"the column '{header}' is no scenario key",
                fix=f"head it {meant}, or rename it if it is only a label",
                origin=str(path),
            )
    if not keys:
        raise DataError(
            "no header is a scenario key",
            fix=f"use dotted keys, as in {known[-1]}",
            origin=str(path),
        )
    rows = [
        {name: _parsed(name, cell, name in keys) for name, cell in record.items()}
        for record in records
    ]
    if numeric:
        notes.append(f"Not scenario keys, so only labels: {listed(numeric)}.")
    return Cases(path, labels, keys, rows, [f"{path.name}: {_for_a_study(note)}" for note in notes])


def _for_a_study(note: str) -> str:
    """A study takes its table's encoding as a key of its own, not as an argument."""
    if isinstance(note, Note) and option("encoding") in (note.fix or ""):
        return Note(note.problem, fix="if names look wrong, give the study an encoding key.")
    return note


def _dotted_keys(node: Any, prefix: str = "") -> Iterator[str]:
    for name, value in node.items() if isinstance(node, Mapping) else enumerate(node):
        tables = isinstance(value, list) and any(isinstance(item, Mapping) for item in value)
        if tables or isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{prefix}{name}.")
        elif prefix:
            yield f"{prefix}{name}"


def _key_meant(header: str, known: list[str]) -> str | None:
    """The scenario key that a header such as "Holding" or "demand_mean" probably means."""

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
