"""What the scenarios of all models share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

from pydantic import PrivateAttr, field_validator

from sourcesim.scenarios.overrides import overridden
from sourcesim.scenarios.schema import Section, validated

FORMAT = 1


@dataclass(frozen=True)
class Provenance:
    """Where a scenario came from. `histories` maps a dotted key to its history options."""

    origin: str = "scenario"
    notes: tuple[str, ...] = ()
    histories: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


class Scenario(Section):
    """A validated, immutable problem. Its attributes mirror the keys of the scenario file."""

    objective: ClassVar[Literal["cost", "profit"]]

    format: int = FORMAT
    """The version of the file format."""
    model: str
    name: str | None = None
    """A title for reports."""

    _provenance: Provenance = PrivateAttr(default_factory=Provenance)

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this sourcesim reads format {FORMAT}, not {version}; upgrade it")
        return version

    @classmethod
    def build(cls, data: Mapping[str, Any], provenance: Provenance) -> Self:
        scenario = validated(cls, data, provenance.origin)
        scenario._provenance = provenance
        return scenario

    @property
    def origin(self) -> str:
        """The file or example that this scenario was loaded from."""
        return self._provenance.origin

    @property
    def title(self) -> str:
        return self.name or self.origin

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the scenario was read or is treated."""
        return self._provenance.notes

    def to_dict(self) -> dict[str, Any]:
        """The keys as `load` takes them, with histories replaced by what was fitted."""
        return {"model": self.model, **_plain(self)}

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted keys changed; None removes a key."""
        return self.build(overridden(self.to_dict(), changes, self.origin), self._provenance)

    def __deepcopy__(self, memo: Any = None) -> Self:
        # Policies are copied for each replication; what is immutable can be shared.
        return self


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        given = [key for key in type(value).model_fields if key in value.model_fields_set]
        return {key: _plain(item) for key in given if (item := getattr(value, key)) is not None}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return "unlimited" if value == math.inf else int(value) if value.is_integer() else value
    return value
