"""What the scenarios of all models share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, PrivateAttr

from sourcesim._notebook import keys_as_html
from sourcesim.scenarios.history.options import HistoryUse, Provenance
from sourcesim.scenarios.history.resolve import resolve_histories
from sourcesim.scenarios.overrides import overridden
from sourcesim.scenarios.validation import Section, validated

FORMAT = 1


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this sourcesim reads format {FORMAT}, not {version}; upgrade it")
    return version


FormatVersion = Annotated[int, AfterValidator(_known_format)]


class Scenario(Section):
    """A validated, immutable problem. Its attributes mirror the keys of the scenario file.

    `load` makes one, and `updated` makes a changed copy.

    Examples
    --------
    >>> import sourcesim
    >>> scenario = sourcesim.load("resin")
    >>> scenario.title, scenario.demand.mean, scenario.contracts[0].price
    ('Resin', 40.0, 1050.0)
    >>> scenario.updated({"costs.holding": 75}).costs.holding
    75.0
    """

    objective: ClassVar[Literal["cost", "profit"]]

    format: FormatVersion = FORMAT
    """The version of the file format."""
    model: str
    name: str | None = None
    """A title for reports."""

    _provenance: Provenance = PrivateAttr(default_factory=Provenance)

    @classmethod
    def build(cls, data: Mapping[str, Any], provenance: Provenance) -> Self:
        """Validate keys whose histories are already fitted. Users call `load` instead."""
        scenario = validated(cls, data, provenance.origin)
        scenario._provenance = provenance
        return scenario

    @classmethod
    def expanded(
        cls, data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path
    ) -> tuple[Mapping[str, Any], Mapping[str, Any], tuple[str, ...]]:
        """The keys with any tables that they name read in, the changes to make, and notes."""
        return data, changes, ()

    @property
    def origin(self) -> str:
        """The file or example that this scenario was loaded from."""
        return self._provenance.origin

    @property
    def title(self) -> str:
        """The scenario's `name`, or else its origin."""
        return self.name or self.origin

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scenario was read or is treated."""
        uses = self._provenance.histories.values()
        return (*self._provenance.notes, *(note for use in uses for note in use.notes))

    def to_dict(self) -> dict[str, Any]:
        """The keys as `load` takes them, with histories replaced by what was fitted."""
        return {"model": self.model, **_plain(self)}

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted keys changed; None removes a key."""
        data = self.to_dict()
        provenance = self._provenance.after(changes)
        if not provenance.needs_fitting(changes):
            return self.build(overridden(data, changes, self.origin), provenance)
        unfitted = {key: use.written(_at(data, key)) for key, use in provenance.histories.items()}
        data = overridden(overridden(data, unfitted, self.origin), changes, self.origin)
        provenance = resolve_histories(data, changes, self.model, self.origin, provenance.folder)
        return self.build(data, provenance)

    def _repr_html_(self) -> str:
        return keys_as_html(self.title, self.to_dict(), self.notes)

    def __deepcopy__(self, memo: Any = None) -> Self:
        # Policies are copied for each replication; what is immutable can be shared.
        return self


def histories_of(scenario: Scenario) -> Mapping[str, HistoryUse]:
    """The histories that a scenario was fitted to, by the dotted key of their tables."""
    return scenario._provenance.histories


def files_of(scenario: Scenario) -> list[str]:
    """The paths that a scenario may have been read from: its own, and its histories'."""
    return [scenario.origin, *(use.options.history for use in histories_of(scenario).values())]


def _at(data: Any, key: str) -> Any:
    parts = (int(part) if part.isdecimal() else part for part in key.split("."))
    return reduce(lambda node, part: node[part], parts, data)


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return {
            field.alias or key: _plain(item)
            for key, field in type(value).model_fields.items()
            if key in value.model_fields_set and (item := getattr(value, key)) is not None
        }
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        if value == math.inf:
            return "unlimited"
        return int(value) if value.is_integer() else value
    return value
