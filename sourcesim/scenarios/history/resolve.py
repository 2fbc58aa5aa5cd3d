"""Replacing each `history` table of a scenario with the distribution fitted to its file."""

from __future__ import annotations

import contextlib
import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim.errors import DataError, LimitError, Note, ScenarioError
from sourcesim.scenarios.history.curves import CURVE_KEYS, names_a_file, read_curve
from sourcesim.scenarios.history.latest import is_latest, latest_of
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
from sourcesim.scenarios.input_files import user_path
from sourcesim.scenarios.validation import validated

if TYPE_CHECKING:
    from sourcesim.scenarios.history.fit.fitted_history import HistorySource

# Only these are series in time. Any other history, such as lead times, is a plain sample.
_KINDS: dict[str, Kind] = {"spot": "price", "demand": "demand"}
_MODELS_IN_TIME = ("reservation", "network")
# Enough of a price history for the longest lag of an index.
_RECENT = 400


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
                if f"{key}.{name}" not in changes and name != "process":
                    table.pop(name, None)
        sources[key] = _source(table, kind_of(model, key), key, origin, folder)
    period = data.get("period")
    notes = []
    if period is None and (period := _common_period(sources, origin)):
        data["period"] = period
        notes.append(f"No period is set, so a period is one {period}, to suit the history.")
    # A faulty period is left for the scenario's own validation to report.
    period = period if period in PERIODS else None
    uses = {key: _fill(tables[key], sources[key], period, key, origin) for key in tables}
    for key, table, kind in _series_tables(data, model):
        name = CURVE_KEYS[kind]
        if names_a_file(table.get(name)):
            end = sources[key].fitted(period).by_period.index[-1] if key in sources else None
            with _errors_at(key, origin, name):
                table[name] = read_curve(folder / user_path(table[name]), kind, period, end)
        if kind == "price" and is_latest(table.get("initial")):
            _start_at_latest(table, uses.get(key), data, origin)
    return Provenance(origin, tuple(notes), uses, folder.absolute() if uses else folder)


def kind_of(model: str, key: str) -> Kind | None:
    """What the history under a dotted key is a series of, if it is a series in time."""
    return _KINDS.get(key.rpartition(".")[2]) if model in _MODELS_IN_TIME else None


def _series_tables(node: Any, model: str, path: str = "") -> Iterator[tuple[str, Any, Kind]]:
    if isinstance(node, dict) and (kind := kind_of(model, path)):
        yield path, node, kind
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _series_tables(child, model, f"{path}.{key}" if path else str(key))


def _start_at_latest(
    spot: dict[str, Any], use: HistoryUse | None, data: dict[str, Any], origin: str
) -> None:
    """Open at the history's last price, and in the season after it unless another is stated."""
    demand = data.get("demand")
    demand = demand if isinstance(demand, dict) else {}
    seasons = demand.get("seasons")
    count = len(seasons) if isinstance(seasons, list) else 1
    latest = latest_of(use, data.get("period"), count, origin)
    spot["initial"] = latest.price
    if latest.next_season is not None:
        demand.setdefault("initial_season", latest.next_season)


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
    if "forecast" in table:
        given.setdefault("process", "drifting")
    if table.get("distribution") in FITS and not {"mean", "sd"} & set(table):
        given.setdefault("fit", table.pop("distribution"))
    for name in ("distribution", "seasons", "arrivals"):
        if name in table:
            raise ScenarioError(
                f"has both history and {name}", key=key, fix="keep one", origin=origin
            )
    for name in sorted(map(str, set(table) - {*FITTED_KEYS, *CURVE_KEYS.values()})):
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
        path = (folder / user_path(options.history)).absolute()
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
        keys = fitted.model.keys
    notes = [fitted.summary, *fitted.warnings]
    for name in (name for name in FITTED_KEYS if name in table):
        if name not in adjustable(keys):
            fix = "set seasonal = false" if "seasons" in keys else 'set fit = "gamma"'
            fix = 'set process = "steady"' if fitted.drifts else fix
            raise ScenarioError(
                f"is no part of the fit ({fitted.model.description()})",
                key=f"{key}.{name}",
                fix=f"remove it, or {fix}",
                origin=origin,
            )
        notes.append(f"{name} = {table[name]} is used as given, instead of the fitted value.")
    table.update({**keys, **table})
    keyed = tuple(_with_key(note, key) for note in notes)
    recent = tuple(fitted.by_period.ffill().iloc[-_RECENT:].tolist())
    return HistoryUse(source.options, keys, keyed, source.series, recent, fitted.next_season)


def _with_key(note: str, key: str) -> Note:
    if isinstance(note, Note):
        return Note(note.problem, key=key, fix=note.fix)
    return Note(note, key=key)


@contextlib.contextmanager
def _errors_at(key: str, origin: str, name: str = "history") -> Iterator[None]:
    """Errors in reading a file gain the scenario and the key that name the file."""
    try:
        yield
    except (DataError, LimitError) as error:
        problem = f"{error.origin}: {error.problem}" if error.origin else error.problem
        raise type(error)(problem, key=f"{key}.{name}", fix=error.fix, origin=origin) from None
