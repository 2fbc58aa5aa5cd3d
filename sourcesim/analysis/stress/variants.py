"""A scenario with changes. Files are read here, so that workers need no copy of them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.errors import ScenarioError, SourcesimError
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.documents import bundled, locate, read_document
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.loading import from_data, load


@dataclass(frozen=True)
class Variant:
    """Not yet validated. `base` is an error if a history for it could not be read."""

    base: Scenario | SourcesimError
    base_digest: str
    changes: Mapping[str, Any]

    def scenario(self) -> Scenario:
        if isinstance(self.base, SourcesimError):
            raise self.base
        return self.base.updated(self.changes)

    @property
    def identity(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.base_digest, list(self.changes.items())


class Template:
    """The scenario of a study, from which its variants are made."""

    def __init__(self, source: Any, fixed: Mapping[str, Any], folder: Path) -> None:
        self._data, self._origin, self._folder = _document(source, folder)
        self._fixed = dict(fixed)
        if isinstance(source, Scenario) and not any(map(concerns_history, fixed, fixed.values())):
            self.scenario = load(source, fixed)
        else:
            self.scenario = self._read({})
        self._bases: dict[str, Variant] = {digest({}): _unchanged(self.scenario)}

    def variant(self, changes: Mapping[str, Any]) -> Variant:
        reading = {key: value for key, value in changes.items() if concerns_history(key, value)}
        if (name := digest(reading)) not in self._bases:
            try:
                self._bases[name] = _unchanged(self._read(reading))
            except SourcesimError as error:
                self._bases[name] = Variant(error, str(error), {})
        rest = {key: value for key, value in changes.items() if key not in reading}
        return Variant(self._bases[name].base, self._bases[name].base_digest, rest)

    def _read(self, changes: Mapping[str, Any]) -> Scenario:
        return from_data(self._data, {**self._fixed, **changes}, self._origin, self._folder)


def _unchanged(scenario: Scenario) -> Variant:
    return Variant(scenario, digest([scenario.origin, scenario.to_dict()]), {})


def _document(source: Any, folder: Path) -> tuple[Mapping[str, Any], str, Path]:
    if isinstance(source, Scenario):
        return source.to_dict(), source.origin, Path()
    if isinstance(source, Mapping):
        return source, "scenario", folder
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"must be a path, an example's name or a table, not {source!r}")
    name, path = os.fspath(source), folder / Path(source).expanduser()
    if not path.is_file() and not path.suffix:
        path = bundled().get(name) or locate(name)
    # The origin is as the study writes it, so that results do not depend on the current folder.
    return read_document(path), name, path.parent


def concerns_history(key: str, value: Any) -> bool:
    options = key.split(".")[1:2]
    if isinstance(value, Mapping) and "history" in value:
        return True
    return bool(options) and options[0] in History.model_fields


def as_change(key: str, value: Any, folder: Path) -> Any:
    """Empty text removes a key, and a history's path starts where the file that names it is."""
    if isinstance(value, Mapping) and "history" in value:
        return {**value, "history": as_change(".history", value["history"], folder)}
    if isinstance(value, str) and not value:
        return None
    if key.endswith(".history") and isinstance(value, str | os.PathLike):
        return str((folder / Path(value).expanduser()).absolute())
    return value
