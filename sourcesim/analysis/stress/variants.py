"""A scenario with changes. Files are read here, so that workers need no copy of them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.errors import ScenarioError, SourcesimError
from sourcesim.scenarios.base import Scenario, histories_of
from sourcesim.scenarios.history.options import Provenance
from sourcesim.scenarios.loading import bundled, from_data, load, locate, read_document


@dataclass(frozen=True)
class Variant:
    """Not yet validated. `base` is an error if a history for it could not be read."""

    base: Scenario | SourcesimError
    base_digest: str
    changes: Mapping[str, Any]

    @classmethod
    def of(cls, scenario: Scenario) -> Variant:
        return cls(scenario, digest([scenario.origin, scenario.to_dict()]), {})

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
        self.scenario = _loaded(source, fixed, folder)
        self._provenance = Provenance(histories=histories_of(self.scenario))
        self._bases = {digest({}): Variant.of(self.scenario)}

    def variant(self, changes: Mapping[str, Any]) -> Variant:
        brought = tuple(key.removesuffix("history") for key in changes if key.endswith(".history"))
        fitting = {
            key: value
            for key, value in changes.items()
            if key.startswith(brought) or self._provenance.needs_fitting({key: value})
        }
        if (name := digest(fitting)) not in self._bases:
            try:
                self._bases[name] = Variant.of(self.scenario.updated(fitting))
            except SourcesimError as error:
                self._bases[name] = Variant(error, str(error), {})
        rest = {key: value for key, value in changes.items() if key not in fitting}
        return replace(self._bases[name], changes=rest)


def _loaded(source: Any, changes: Mapping[str, Any], folder: Path) -> Scenario:
    if isinstance(source, Scenario):
        return load(source, changes)
    if isinstance(source, Mapping):
        return from_data(source, changes, "scenario", folder)
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"must be a path, an example's name or a table, not {source!r}")
    name, path = os.fspath(source), folder / Path(source).expanduser()
    if not path.is_file() and not path.suffix:
        path = bundled().get(name) or locate(name)
    # The origin is as the study writes it, so that results do not depend on the current folder.
    return from_data(read_document(path), changes, name, path.parent)


def as_change(key: str, value: Any, folder: Path) -> Any:
    """Empty text removes a key, and a history's path starts where the file that names it is."""
    if isinstance(value, Mapping) and "history" in value:
        return {**value, "history": as_change(".history", value["history"], folder)}
    if isinstance(value, str) and not value:
        return None
    if key.endswith(".history") and isinstance(value, str | os.PathLike):
        return str((folder / Path(value).expanduser()).absolute())
    return value
