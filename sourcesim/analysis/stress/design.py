"""The design of a study: its instances, and the variants of each."""

from __future__ import annotations

import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sourcesim._shared import Array
from sourcesim.analysis.stress.factors import (
    Cases,
    Range,
    flattened,
    levels_of,
    read_cases,
    read_factors,
)
from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.analysis.stress.labels import described
from sourcesim.analysis.stress.study import MAX_INSTANCES, Study
from sourcesim.errors import LimitError, ScenarioError, SourcesimError
from sourcesim.scenarios.base import Scenario, histories_of
from sourcesim.scenarios.history.options import Provenance
from sourcesim.scenarios.input_files import user_path
from sourcesim.scenarios.loading import bundled, from_data, load, locate, read_document
from sourcesim.sim.random_streams import generator


@dataclass(frozen=True)
class Variant:
    """A scenario with changes that are not yet validated.

    `base` is an error if a history for it could not be read.
    """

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
    name = os.fspath(source)
    path = folder / user_path(source)
    if not path.is_file() and not path.suffix:
        path = bundled().get(name) or locate(name)
    # The origin is as the study writes it, so that results do not depend on the current folder.
    return from_data(read_document(path), changes, name, path.parent)


def as_change(key: str, value: Any, folder: Path) -> Any:
    """A study's value as a change: empty text removes the key, and paths start in `folder`."""
    if isinstance(value, Mapping) and "history" in value:
        return {**value, "history": as_change(".history", value["history"], folder)}
    if isinstance(value, str) and not value:
        return None
    if key.endswith(".history") and isinstance(value, str | os.PathLike):
        return str((folder / user_path(value)).absolute())
    return value


ACTUAL = "actual"
Values = dict[str, Any]


@dataclass(frozen=True)
class Instance:
    """One point of a study, with `values` as its columns in the results.

    Policies are built for `planned`, and run in `actual` if there is one.
    """

    values: Values
    planned: Variant
    actual: Variant | None

    @property
    def identity(self) -> list[Any]:
        return [self.planned.identity, self.actual and self.actual.identity]


@dataclass(frozen=True)
class World:
    """What actually happens, where that differs from what the policies were built for."""

    name: str | None
    template: Template
    changes: Values


class Design:
    """A study with its files read. `keys` are the varied scenario keys."""

    def __init__(self, study: Study, origin: str, folder: Path, changes: Mapping[str, Any]) -> None:
        self.study = study
        self.origin = origin
        self.folder = folder
        self._fixed = _changes(flattened(study.set), folder) | _changes(changes, Path())
        self.template = self._template(study.scenario)
        table = "search" if study.search else "vary"
        self.factors = read_factors(study.search or study.vary, f"{origin}: {table}")
        self.cases: Cases | None = None
        if study.cases:
            path = folder / user_path(study.cases)
            self.cases = read_cases(path, study.sheet, study.encoding, self.template.scenario)
        self.labels = self.cases.labels if self.cases else []
        self.keys = [*(self.cases.keys if self.cases else []), *self.factors]
        self.worlds = [self._world(table, number) for number, table in enumerate(study.actual, 1)]
        if not self.worlds and any(key.startswith(f"{ACTUAL}.") for key in self.keys):
            self.worlds = [World(None, self.template, {})]
        self.overridden = list(changes)

    @property
    def kind(self) -> str:
        if self.study.search:
            return "worst case"
        return "wrong assumptions" if self.worlds else "sweep"

    @property
    def settings(self) -> Sequence[World | None]:
        """The worlds to run in, where None is the one that was planned for."""
        return list(self.worlds) if self.worlds else [None]

    def instances(self) -> list[Instance]:
        """Every combination of a case, a sampled point, the listed levels and an actual world."""
        rows = self.cases.rows if self.cases else [{}]
        samples = self.study.samples
        ranges = {k: f for k, f in self.factors.items() if samples and isinstance(f, Range)}
        lists = {key: factor for key, factor in self.factors.items() if key not in ranges}
        for key in (key for key, factor in lists.items() if factor.count == math.inf):
            raise ScenarioError(
                "a range needs a step, or a count such as samples = 200 above the first [table]",
                key=key,
                origin=f"{self.origin}: vary",
            )
        if samples and not ranges:
            raise ScenarioError(
                "needs a range in [vary], such as { low = 1, high = 2 }",
                key="samples",
                origin=self.origin,
            )
        counts = [len(rows), samples or 1, len(self.settings)]
        self.require_size(math.prod([*counts, *(int(f.count) for f in lists.values())]))
        levels = [[{key: level} for level in levels_of(factor)] for key, factor in lists.items()]
        return [
            self.instance({key: value for part in parts for key, value in part.items()}, world)
            for parts in itertools.product(rows, self._sampled(ranges), *levels)
            for world in self.settings
        ]

    def instance(self, given: Values, world: World | None = None) -> Instance:
        values = {name: given[name] for name in (*self.labels, *self.keys)}
        changes = {}
        for key in (key for key in self.keys if values[key] is not None):
            home = self.cases.path.parent if self.cases and key in self.cases.keys else self.folder
            changes[key] = as_change(key, values[key], home)
        shared = {k: value for k, value in changes.items() if not k.startswith(f"{ACTUAL}.")}
        planned = self.template.variant(shared)
        if world is None:
            return Instance(values, planned, None)
        own = {k.removeprefix(f"{ACTUAL}."): changes[k] for k in changes if k not in shared}
        actual = world.template.variant({**shared, **world.changes, **own})
        return Instance({**values, ACTUAL: world.name} if world.name else values, planned, actual)

    def require_size(self, count: int) -> None:
        if count > MAX_INSTANCES:
            cure = (
                "lower evaluations" if self.study.search else "use fewer levels, or fewer samples"
            )
            raise LimitError(
                f"{count:,} instances, over the limit of {MAX_INSTANCES:,}",
                fix=cure,
                origin=self.origin,
            )

    def _sampled(self, ranges: Mapping[str, Range]) -> list[Values]:
        if not self.study.samples:
            return [{}]
        shares = sample_unit_cube(
            self.study.design, self.study.samples, len(ranges), self.study.seed
        )
        return [
            {key: ranges[key].at(share) for key, share in zip(ranges, point, strict=True)}
            for point in shares.tolist()
        ]

    def _template(self, source: Any) -> Template:
        try:
            return Template(source, self._fixed, self.folder)
        except SourcesimError as error:
            where = "scenario" if not self._fixed else "scenario, with what is set"
            # A scenario that is written inside the study has no origin of its own to name.
            inner = None if error.origin == "scenario" else error.origin
            raise relocated(error, self.origin, where, inner) from None

    def _world(self, table: Values, number: int) -> World:
        keys = {key: value for key, value in table.items() if key not in ("name", "scenario")}
        template = self._template(table["scenario"]) if "scenario" in table else self.template
        if template.scenario.model != self.template.scenario.model:
            raise ScenarioError(
                "must be of the same model", key="scenario", origin=f"{self.origin}: actual"
            )
        changes = flattened(keys)
        name = table.get("name") or described(changes) or table.get("scenario")
        name = name if isinstance(name, str) else f"world {number}"
        return World(name, template, _changes(changes, self.folder))


def relocated(error: SourcesimError, *places: str | None) -> SourcesimError:
    """The same error, with these places in the study as its origin."""
    origin = ": ".join(filter(None, places))
    return type(error)(error.problem, key=error.key, fix=error.fix, origin=origin)


def _changes(table: Mapping[str, Any], folder: Path) -> Values:
    return {key: as_change(key, value, folder) for key, value in table.items()}


def sample_unit_cube(design: str, count: int, dimensions: int, seed: int) -> Array:
    """Points that fill the unit cube evenly."""
    from scipy.stats import qmc

    kind = qmc.Sobol if design == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties of Sobol")
        points: Array = kind(dimensions, seed=generator(seed, "design", 0)).random(count)
    return points
