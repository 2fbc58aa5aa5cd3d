"""From a file, an example's name or a dict to a validated scenario."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sourcesim._shared import MODELS, model_part, suggestion
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.documents import EXAMPLES, locate, read_document
from sourcesim.scenarios.history.resolve import resolve_histories
from sourcesim.scenarios.overrides import overridden

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    Parameters
    ----------
    source
        A `.toml` or `.json` path, an example's name, a dict, or a scenario.
    changes
        Dotted keys to set first, such as ``{"costs.holding": 2}``. None removes a key.

    Raises
    ------
    SourcesimError
        With the file, the key and the cure.
    """
    if isinstance(source, Scenario):
        return source.updated(changes) if changes else source
    if isinstance(source, Mapping):
        return from_data(source, changes or {}, "scenario", Path())
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"a scenario is a path, a name or a dict, not {type(source).__name__}")
    path = locate(os.fspath(source))
    origin = path.stem if path.parent == EXAMPLES else str(path)
    return from_data(read_document(path), _found(changes or {}, path.parent), origin, path.parent)


def _found(changes: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A history that is set from outside, and is not beside the scenario, is sought from here."""
    found = dict(changes)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            found[key] = _found(value, folder)
        elif key.split(".")[-1] == "history" and isinstance(value, str | os.PathLike):
            file = Path(value).expanduser()
            found[key] = value if (folder / file).exists() else file.absolute()
    return found


def from_data(
    data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path
) -> Scenario:
    """Validate raw keys; history files are relative to `folder`."""
    keys = overridden(data, changes, origin)
    model = keys.get("model", MODELS[0])
    if model not in MODELS:
        raise ScenarioError(f"{origin}: model: '{model}' is unknown; {suggestion(model, MODELS)}")
    provenance = resolve_histories(keys, changes, model, origin, folder)
    kind: type[Scenario] = model_part("scenarios", model, "SCENARIO")
    return kind.build(keys, provenance)
