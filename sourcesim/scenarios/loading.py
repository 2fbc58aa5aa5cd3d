"""Loading a scenario from a TOML or JSON file, a bundled example or a dictionary."""

from __future__ import annotations

import contextlib
import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sourcesim._shared import MODELS, model_part, suggestion
from sourcesim.errors import DataError, ScenarioError, UnknownKeyError
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.history.resolve import resolve_histories
from sourcesim.scenarios.input_files import record_input, user_path
from sourcesim.scenarios.overrides import copied, overridden
from sourcesim.scenarios.syntax import require_shallow_keys, syntax_error, too_deep

EXAMPLES = Path(__file__).parent / "examples"
MAX_DOCUMENT_BYTES = 50_000_000


def bundled(folder: Path = EXAMPLES) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(source: str | Path, folder: Path = EXAMPLES) -> Path:
    """The user's file, or else the bundled document of that name."""
    names = bundled(folder)
    try:
        path = user_path(source)
        is_file, exists = path.is_file(), path.exists()
    except OSError as error:
        raise _unreadable(str(source), error) from None
    if str(source) in names and not is_file:
        return names[str(source)]
    if not path.suffix and not exists:
        raise ScenarioError(
            "no such file or example", fix=suggestion(source, names), origin=str(source)
        )
    return path


def read_document(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    if not text.strip():
        raise ScenarioError("is empty", fix="see `sourcesim examples resin`", origin=str(path))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json:
        require_shallow_keys(text, str(path))
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except RecursionError:
        raise too_deep(str(path)) from None
    except ValueError as error:
        raise syntax_error(text, error, is_json, str(path)) from None
    if not isinstance(data, dict):
        raise ScenarioError(
            "must hold a table of keys", fix="see `sourcesim examples mid`", origin=str(path)
        )
    # Editors use this key to find the JSON Schema.
    data.pop("$schema", None)
    return dict(copied(data, str(path)))


def _read_text(path: Path) -> str:
    record_input(path)
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except (OSError, ValueError) as error:
        raise _unreadable(str(path), error) from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise ScenarioError(f"over the limit of {MAX_DOCUMENT_BYTES // 10**6} MB", origin=str(path))
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = _other_encoding(raw, str(path))
    if "\0" in text:
        text = _other_encoding(raw, str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _other_encoding(raw: bytes, origin: str) -> str:
    """UTF-16 or a Windows code page, recognised as in a history file."""
    from sourcesim.scenarios.history.options import History
    from sourcesim.scenarios.history.reader.formats.text_encoding import decoded

    try:
        return decoded(raw, origin, History(history=origin))[0]
    except DataError:
        raise ScenarioError(
            "is not a text file",
            fix="a scenario is TOML or JSON, as in `sourcesim examples resin`",
            origin=origin,
        ) from None


def _unreadable(origin: str, error: Exception) -> ScenarioError:
    reason = getattr(error, "strerror", error)
    return ScenarioError(f"cannot be read ({reason})", fix="check the path", origin=origin[:300])


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key '{key}' appears twice")
        table[key] = value
    return table


ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    Parameters
    ----------
    source
        A `.toml` or `.json` path, an example's name, a dict, or a scenario.
    changes
        Dotted keys to set first, such as ``{"costs.holding": 2}``. None removes a key.

    Returns
    -------
    Scenario
        With any histories read and fitted.

    Raises
    ------
    SourcesimError
        With the file, the key and the fix.

    Examples
    --------
    >>> import sourcesim
    >>> scenario = sourcesim.load("resin", {"contracts.0.price": 1100})
    >>> scenario.contracts[0].price
    1100.0
    """
    if isinstance(source, Scenario):
        return source.updated(changes) if changes else source
    if isinstance(source, Mapping):
        return from_data(source, changes or {}, "scenario", Path())
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"a scenario is a path, a name or a dict, not {type(source).__name__}")
    path = locate(os.fspath(source))
    origin = path.stem if path.parent == EXAMPLES else str(path)
    return from_data(
        read_document(path),
        _with_histories_located(copied(changes or {}, origin), path.parent),
        origin,
        path.parent,
    )


def _with_histories_located(changes: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The changes, with each history looked for beside the scenario, then in the working folder."""
    found = dict(changes)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            found[key] = _with_histories_located(value, folder)
        elif str(key).split(".")[-1] == "history" and isinstance(value, str | os.PathLike):
            # The reader reports a path that cannot be used.
            with contextlib.suppress(OSError):
                file = user_path(value)
                found[key] = value if (folder / file).exists() else file.absolute()
    return found


def from_data(
    data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path
) -> Scenario:
    """Validate raw keys; history files are relative to `folder`."""
    chosen = {key: value for key, value in changes.items() if key == "model"}
    model = overridden(data, chosen, origin).get("model", MODELS[0])
    if model not in MODELS:
        raise UnknownKeyError(
            f"'{model}' is unknown", key="model", fix=suggestion(model, MODELS), origin=origin
        )
    kind: type[Scenario] = model_part("scenarios", model, "SCENARIO")
    data, changes, notes = kind.expanded(data, changes, origin, folder)
    keys = overridden(data, changes, origin)
    provenance = resolve_histories(keys, changes, model, origin, folder)
    return kind.build(keys, replace(provenance, notes=(*notes, *provenance.notes)))
