"""The keys that say how to read a history, and the record of how each was read.

Every scenario imports this module, so it must not import pandas.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from sourcesim._shared import suggestion
from sourcesim.scenarios.validation import Section

FITS = ("auto", "empirical", "lognormal", "gamma", "normal", "poisson", "negative_binomial")
PERIODS = ("hour", "day", "week", "month", "quarter", "year")
# Seasons: the hours of a day, the days of a week from Monday, and the rest of a year from January.
CYCLES = {"hour": 24, "day": 7, "week": 52, "month": 12, "quarter": 4}
# What stands for the file name when a history is a pandas Series.
SERIES = "the Series"
Kind = Literal["price", "demand"]


def _as_text(value: Any) -> Any:
    """TOML reads `since = 2020-01-01` as a date and `sheet = 2023` as a number."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, int | float) else value


def _as_conditions(value: Any) -> Any:
    if not isinstance(value, str | list | tuple):
        return value
    pairs = [str(item).partition("=") for item in ([value] if isinstance(value, str) else value)]
    if not all(key.strip() and equals for key, equals, _ in pairs):
        raise ValueError(f"must be COLUMN=VALUE, such as state=Ohio, not {value!r}")
    conditions = {key.strip(): wanted.strip() for key, _, wanted in pairs}
    if len(conditions) < len(pairs):
        raise ValueError("names a column twice; give each column one value")
    return conditions


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)]


class History(Section):
    """A distribution taken from a file. Each key is also an option of `sourcesim fit`."""

    history: Text
    """A CSV, TSV or Excel file, relative to the scenario file."""
    column: Text | None = None
    """The column of values: its header, a unique part of it, or its position from 1."""
    date_column: Text | None = None
    """The column of dates, named likewise; "none" takes the rows in order."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    where: Annotated[
        dict[str, Text],
        BeforeValidator(_as_conditions, json_schema_input_type=dict[str, Text] | list[str] | str),
    ] = Field(default_factory=dict)
    """Keep the rows that have these values, as in { state = "Ohio" }."""
    since: Text | None = None
    """The first day, month or year to keep."""
    until: Text | None = None
    """The last day, month or year to keep."""
    fit: Annotated[str, Field(json_schema_extra={"enum": list(FITS)})] = "auto"
    """"auto" for the best family, "empirical" for the values themselves, or a family."""
    process: Literal["steady", "drifting"] = "steady"
    """Whether to fit a steady level, or a model that drifts from where the history ends."""
    seasonal: bool | None = None
    """Whether demand gets seasons; by default, if the data show them."""
    level: Literal["average", "recent"] = "average"
    """Centre demand on the whole history's mean, or on that of its last year."""
    gaps: Literal["zero", "skip"] | None = None
    """Whether a period with no row had no demand or is unknown; by default zero for order lines."""
    readings: Literal["amount", "cumulative", "rate"] | None = None
    """What demand's numbers are: amounts used, a meter's running total, or a rate such as kW."""
    combine: bool = False
    """Sum (demand) or average (prices) several series that are stacked in one file."""
    missing: Annotated[
        tuple[Text, ...], BeforeValidator(_as_list, json_schema_input_type=list[Text] | Text)
    ] = ()
    """Numbers that stand for no value, such as 0 or -999."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February."""
    date_format: str | None = None
    """A strptime pattern such as "%y%m%d", for dates that are not recognised."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    separator: str | None = None
    """The character between fields, or "tab" or "space"."""
    encoding: str | None = None
    """The text encoding, such as "cp1250"."""

    @field_validator("fit")
    @classmethod
    def _known_fit(cls, name: str) -> str:
        if (name := name.lower()) not in FITS:
            raise ValueError(f"'{name}' is unknown; {suggestion(name, FITS)}")
        return name


# The keys that say which distribution a table has.
FITTED_KEYS = (
    *("distribution", "mean", "sd", "low", "high", "value", "values", "probabilities"),
    *("seasons", "arrivals", "order_size", "transitions", "autocorrelation"),
    *("process", "fitted"),
)


def adjustable(fitted: Mapping[str, Any]) -> set[str]:
    """The keys that a user can set beside a fit, which otherwise stands."""
    keys = {*fitted, "autocorrelation"}
    if "seasons" in fitted:
        keys.add("mean")
    if "fitted" in fitted:
        keys.add("sd")
    return keys


@dataclass(frozen=True)
class HistoryUse:
    """How one table of a scenario was fitted to a history.

    `fitted` has the keys that the fit gave. `series` stands in for a file, if there is none.
    `recent` has the last values, and `next_season` the calendar's season after them.
    """

    options: History
    fitted: Mapping[str, Any]
    notes: tuple[str, ...]
    series: Any = field(default=None, compare=False)
    recent: tuple[float, ...] = ()
    next_season: int | None = None

    def pinned(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a table that the user has changed from the fit; None for one removed."""
        return {
            key: table.get(key) for key in FITTED_KEYS if table.get(key) != self.fitted.get(key)
        }

    def written(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table as it was before the fit."""
        options = self.options.model_dump(exclude_unset=True)
        if self.series is not None:
            options["history"] = self.series
        kept = {key: value for key, value in table.items() if key not in FITTED_KEYS}
        pinned = {key: value for key, value in self.pinned(table).items() if value is not None}
        return {**kept, **pinned, **options}


@dataclass(frozen=True)
class Provenance:
    """Where a scenario came from. `histories` is keyed by the dotted key of each table."""

    origin: str = "scenario"
    notes: tuple[str, ...] = ()
    histories: Mapping[str, HistoryUse] = field(default_factory=dict)
    folder: Path = Path()

    def after(self, changes: Mapping[str, Any]) -> Provenance:
        """Without the histories whose tables the changes replace or remove."""
        kept = {
            key: use
            for key, use in self.histories.items()
            if not any(f"{key}.".startswith(f"{changed}.") for changed in changes)
        }
        return replace(self, histories=kept)

    def needs_fitting(self, changes: Mapping[str, Any]) -> bool:
        """Whether the changes bring a history, or alter how one is read."""
        starts = tuple(f"{key}.{name}." for key in self.histories for name in History.model_fields)
        return any(
            key.endswith(".history")
            or (key.endswith((".initial", ".forward", ".forecast")) and isinstance(value, str))
            or f"{key}.".startswith(starts)
            or (key == "period" and bool(self.histories))
            or (isinstance(value, Mapping) and "history" in value)
            for key, value in changes.items()
        )
