"""Replacing each `history` table of a scenario with the distribution fitted to its file."""

from __future__ import annotations

import contextlib
import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim.errors import DataError, LimitError, Note, ScenarioError
from sourcesim.scenarios.history.options import (
    FITS,
    FITTED_KEYS,
    PERIODS,
    SERIES,
    History,
    HistoryUse,
    Kind,
    Provenance,
    adjustable,
)
from sourcesim.scenarios.validation import validated

if TYPE_CHECKING:
    from sourcesim.scenarios.history.fit.fitted_history import HistorySource

# Only these are series in time. Any other history, such as lead times, is a plain sample.
KINDS: dict[tuple[str, str], Kind] = {
    ("reservation", "spot"): "price",
    ("reservation", "demand"): "demand",
}


def resolve_histories(
    data: dict[str, Any], changes: Mapping[str, Any], model: str, origin: str, folder: Path
) -> Provenance:
    """Fit each history in `data`, in place, and return what was read. `data` holds `changes`."""
    tables = dict(_history_tables(data))
    sources = {}
    for key, table in tables.items():
        if f"{key}.history" in changes:
            # A history that is set from outside replaces the distribution in the file.
            for name in FITTED_KEYS:
                if f"{key}.{name}" not in changes:
                    table.pop(name, None)
        sources[key] = _source(table, KINDS.get((model, key)), key, origin, folder)
    period = data.get("period")
    notes = []
    if period is None and (period := _common_period(sources, origin)):
        data["period"] = period
        notes.append(f"No period is set, so a period is one {period}, to suit the history.")
    # A faulty period is left for the scenario's own validation to report.
    period = period if period in PERIODS else None
    uses = {key: _fill(tables[key], sources[key], period, key, origin) for key in tables}
    return Provenance(origin, tuple(notes), uses, folder.absolute() if uses else folder)


def _history_tables(node: Any, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(node, dict) and path and "history" in node:
        yield path, node
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _history_tables(child, f"{path}.{key}" if path else str(key))


def _source(
    table: dict[str, Any], kind: Kind | None, key: str, origin: str, folder: Path
) -> HistorySource:
    """Move the history's keys out of the table."""
    import pandas as pd

    from sourcesim.scenarios.history.fit.fitted_history import HistorySource

    given = {name: table.pop(name) for name in History.model_fields if name in table}
    if table.get("distribution") in FITS and not {"mean", "sd"} & set(table):
        given.setdefault("fit", table.pop("distribution"))
    for name in ("distribution", "seasons", "arrivals"):
        if name in table:
            raise ScenarioError(
                f"has both history and {name}", key=key, fix="keep one", origin=origin
            )
    for name in sorted(map(str, set(table) - set(FITTED_KEYS))):
        for meant in difflib.get_close_matches(name, History.model_fields, n=1, cutoff=0.75):
            raise ScenarioError(
                "unknown key", key=f"{key}.{name}", fix=f"did you mean '{meant}'?", origin=origin
            )
    series = given["history"].copy() if isinstance(given["history"], pd.Series) else None
    if series is not None:
        given["history"] = SERIES
    try:
        options = validated(History, given, key)
    except ScenarioError as error:
        at = f"{key}.{error.key}"
        raise ScenarioError(error.problem, key=at, fix=error.fix, origin=origin) from None
    if series is None:
        path = (folder / Path(options.history).expanduser()).absolute()
        options = options.model_copy(update={"history": str(path)})
    return HistorySource.of(options, kind, series)


def _common_period(sources: Mapping[str, HistorySource], origin: str) -> str | None:
    periods = []
    for key, source in sources.items():
        with _errors_at(key, origin):
            periods.append(source.own_period())
    return max(filter(None, periods), key=PERIODS.index, default=None)


def _fill(
    table: dict[str, Any], source: HistorySource, period: str | None, key: str, origin: str
) -> HistoryUse:
    """Put the fit into the table. What the table says itself, such as a mean, stands."""
    with _errors_at(key, origin):
        fitted = source.fitted(period)
    keys = fitted.estimate.keys
    notes = [fitted.summary, *fitted.warnings]
    for name in (name for name in FITTED_KEYS if name in table):
        if name not in adjustable(keys):
            fix = "set seasonal = false" if "seasons" in keys else 'set fit = "gamma"'
            raise ScenarioError(
                f"is no part of the fit ({fitted.estimate.description()})",
                key=f"{key}.{name}",
                fix=f"remove it, or {fix}",
                origin=origin,
            )
        notes.append(f"{name} = {table[name]} is used as given, instead of the fitted value.")
    table.update({**keys, **table})
    keyed = tuple(_with_key(note, key) for note in notes)
    return HistoryUse(source.options, keys, keyed, source.series)


def _with_key(note: str, key: str) -> Note:
    if isinstance(note, Note):
        return Note(note.problem, key=key, fix=note.fix)
    return Note(note, key=key)


@contextlib.contextmanager
def _errors_at(key: str, origin: str) -> Iterator[None]:
    """Errors in reading a file gain the scenario and the key that name the file."""
    try:
        yield
    except (DataError, LimitError) as error:
        problem = f"{error.origin}: {error.problem}" if error.origin else error.problem
        raise type(error)(problem, key=f"{key}.history", fix=error.fix, origin=origin) from None
