"""The keys of a study file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sourcesim.errors import ScenarioError
from sourcesim.scenarios.base import FORMAT, FormatVersion
from sourcesim.scenarios.loading import locate, read_document
from sourcesim.scenarios.validation import Count, KeyProblem, Section, validated

STUDIES = Path(__file__).parent / "studies"
MAX_INSTANCES = 100_000
# A scenario has these keys too, so they are in place under any table.
_SHARED_KEYS = {"format", "name", "scenario", "actual"}

StudyLike = Mapping[str, Any] | str | os.PathLike[str]
AtLeastOne = Annotated[Count, Field(ge=1)]
Keys = dict[str, Any]


class Study(Section):
    """What to vary, and which policies to try."""

    format: FormatVersion = FORMAT
    """The version of the file format."""
    name: str | None = None
    """A title for the report."""
    scenario: Any
    """A file relative to the study, an example's name, or a table of scenario keys."""
    policies: Annotated[list[Any], Field(min_length=1)] | None = None
    """Built-in names or file.py:Name; by default, those that suit the scenario."""
    set: Keys = Field(default_factory=dict)
    """Changes to the scenario that hold in every instance."""
    vary: Keys = Field(default_factory=dict)
    """Dotted keys, each with a list of levels or a range."""
    samples: AtLeastOne | None = None
    """Points to draw from the ranges in `vary`."""
    design: Literal["latin-hypercube", "sobol"] = "latin-hypercube"
    """How those points are spread."""
    cases: str | Path | None = None
    """A table with a row for each case, and dotted keys as its headers."""
    sheet: str | None = None
    """The sheet of cases, in a workbook."""
    encoding: str | None = None
    """The table's text encoding, such as "cp1250"; detected by default."""
    actual: list[Keys] = Field(default_factory=list)
    """Worlds that differ from the scenario that the policies are built for."""
    search: Keys = Field(default_factory=dict)
    """Dotted keys, each with the range or the levels to search for a worst case."""
    evaluations: Annotated[Count, Field(ge=20)] = 600
    """The most instances that the search tries for each policy."""
    seed: Count = 0
    """Fixes the samples, the search and any simulation."""
    replications: Annotated[Count, Field(ge=2)] = 1000
    """Runs to simulate where there is no exact value."""
    periods: AtLeastOne | None = None
    """Periods in each of those runs."""
    engine: Literal["auto", "batch", "events"] = "auto"

    @field_validator("actual", mode="before")
    @classmethod
    def _one_or_several(cls, worlds: Any) -> Any:
        return [worlds] if isinstance(worlds, Mapping) else worlds

    @field_validator("cases", mode="before")
    @classmethod
    def _a_path(cls, path: Any) -> Any:
        if not isinstance(path, str | Path | None):
            raise ValueError('must be the path of a table, such as "items.csv"')
        return path

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        self._check_placement()
        parts = [key for key in ("vary", "cases", "actual", "search") if getattr(self, key)]
        if not parts:
            raise KeyProblem("vary", "missing", "add [vary], cases, [[actual]] or [search]")
        if self.search and len(parts) > 1:
            raise KeyProblem(parts[0], "cannot be combined with [search]", "make it a second study")
        needs = {
            "samples": "vary",
            "design": "samples",
            "sheet": "cases",
            "encoding": "cases",
            "evaluations": "search",
        }
        for key, needed in needs.items():
            if key in self.model_fields_set and not getattr(self, needed):
                raise KeyProblem(key, f"has no use without {needed}", "add that, or remove this")
        return self

    def _check_placement(self) -> None:
        """TOML puts a key that follows a table's header inside that table."""
        tables = [("set", self.set), ("vary", self.vary), ("search", self.search)]
        for name, table in [*tables, *(("actual", world) for world in self.actual)]:
            for key in sorted(table.keys() & type(self).model_fields.keys() - _SHARED_KEYS):
                raise KeyProblem(f"{name}.{key}", "belongs above the first [table]", "move it up")


def read_study(source: StudyLike, settings: Mapping[str, Any]) -> tuple[Study, str, Path]:
    """The study with some of its keys replaced, its origin, and the folder its paths start in."""
    if isinstance(source, Mapping):
        return validated(Study, {**source, **settings}, "study"), "study", Path()
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"a study is a path, a name or a dict, not {type(source).__name__}")
    path = locate(os.fspath(source), STUDIES)
    origin = path.stem if path.parent == STUDIES else str(path)
    data = read_document(path)
    if "scenario" not in data and not data.keys() & {"vary", "cases", "actual", "search"}:
        raise ScenarioError(
            "is not a study",
            fix="for one to copy, see `sourcesim examples factorial`",
            origin=origin,
        )
    return validated(Study, {**data, **settings}, origin), origin, path.parent
