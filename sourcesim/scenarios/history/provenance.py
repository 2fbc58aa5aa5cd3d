"""What a scenario remembers of its histories. It needs neither their files nor pandas."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sourcesim.scenarios.history.options import History

# The keys that say which distribution a table has.
FITTED_KEYS = (
    *("distribution", "mean", "sd", "low", "high", "value", "values", "probabilities"),
    *("seasons", "arrivals", "order_size", "transitions", "autocorrelation"),
)


def adjustable(fitted: Mapping[str, Any]) -> set[str]:
    """The keys that a user can set beside a fit, which otherwise stands."""
    return {*fitted, "autocorrelation", *["mean"] * ("seasons" in fitted)}


@dataclass(frozen=True)
class HistoryUse:
    """`fitted` has the keys that the fit gave. `series` stands in for a file, if there is none."""

    options: History
    fitted: Mapping[str, Any]
    notes: tuple[str, ...]
    series: Any = field(default=None, compare=False)

    def pinned(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a table that the user has changed from the fit; None for one removed."""
        return {
            key: table.get(key) for key in FITTED_KEYS if table.get(key) != self.fitted.get(key)
        }

    def written(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table as it was before the fit."""
        options = self.options.model_dump(exclude_unset=True)
        if self.series is not None:
            options["history"] = self.series
        kept = {key: value for key, value in table.items() if key not in FITTED_KEYS}
        pinned = {key: value for key, value in self.pinned(table).items() if value is not None}
        return {**kept, **pinned, **options}


@dataclass(frozen=True)
class Provenance:
    """Where a scenario came from. `histories` is keyed by the dotted key of each table."""

    origin: str = "scenario"
    notes: tuple[str, ...] = ()
    histories: Mapping[str, HistoryUse] = field(default_factory=dict)
    folder: Path = Path()

    def after(self, changes: Mapping[str, Any]) -> Provenance:
        """Without the histories whose tables the changes replace or remove."""
        kept = {
            key: use
            for key, use in self.histories.items()
            if not any(f"{key}.".startswith(f"{changed}.") for changed in changes)
        }
        return replace(self, histories=kept)

    def needs_fitting(self, changes: Mapping[str, Any]) -> bool:
        """Whether the changes bring a history, or alter how one is read."""
        starts = tuple(f"{key}.{name}." for key in self.histories for name in History.model_fields)
        return any(
            key.endswith(".history")
            or f"{key}.".startswith(starts)
            or (key == "period" and bool(self.histories))
            or (isinstance(value, Mapping) and "history" in value)
            for key, value in changes.items()
        )
