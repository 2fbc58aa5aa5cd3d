"""One table of a paper, with our value beside each of its numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sourcesim.analysis.reporting.formatting import NO_VALUE
from sourcesim.analysis.reporting.page import Picture, Table


@dataclass(frozen=True)
class Entry:
    """One published number. `case` says which, with one label for each of the table's `labels`."""

    case: Sequence[str]
    published: float
    ours: float
    decimals: int = 2

    @property
    def difference(self) -> float:
        return self.ours - self.published

    @property
    def verdict(self) -> str | None:
        """Whether ours rounds to the printed digits, is within 1%, or differs."""
        if math.isnan(self.published):
            return None
        if abs(self.difference) <= 0.5 * 10**-self.decimals + 1e-9:
            return "match"
        return "close" if abs(self.difference) <= 0.01 * abs(self.published) else "differs"

    def shown(self, value: float, sign: str = "") -> str:
        if math.isnan(value):
            return NO_VALUE
        return f"{round(value, self.decimals) + 0:{sign},.{self.decimals}f}"

    def cells(self) -> list[str]:
        difference = self.shown(
            self.difference, "+" if round(self.difference, self.decimals) else ""
        )
        return [self.shown(self.published), self.shown(self.ours), difference]


@dataclass(frozen=True)
class PublishedTable:
    """A paper's table. `causes` explains the differences, and `figures` are keyed by file stem.

    With `across`, the last label runs across the page, and each row of the paper takes three
    lines: published, ours and the difference.
    """

    title: str
    source: str
    labels: Sequence[str]
    entries: Sequence[Entry]
    causes: str
    figures: Mapping[str, Picture] = field(default_factory=dict)
    across: bool = False

    def formatted(self) -> Table:
        caption = f"{self.source}. {self.causes}"
        if not self.across:
            rows = [[*entry.case, *entry.cells()] for entry in self.entries]
            columns = [*self.labels, "Published", "Ours", "Difference"]
            return Table(self.title, columns, rows, caption, len(self.labels))
        heads = list(dict.fromkeys(entry.case[-1] for entry in self.entries))
        cells = {tuple(entry.case): entry.cells() for entry in self.entries}
        blank = [""] * max(len(self.labels), 3)
        rows = [
            [
                *(blank[: len(stub)] if line else stub),
                kind,
                *(cells.get((*stub, head), blank)[line] for head in heads),
            ]
            for stub in dict.fromkeys(case[:-1] for case in cells)
            for line, kind in enumerate(("published", "ours", "difference"))
        ]
        return Table(self.title, [*self.labels, *heads], rows, caption, len(self.labels))

    def records(self) -> list[dict[str, Any]]:
        return [
            {
                "case": dict(zip(self.labels, entry.case, strict=True)),
                "published": entry.published,
                "ours": entry.ours,
                "difference": entry.difference,
                "verdict": entry.verdict,
            }
            for entry in self.entries
        ]
