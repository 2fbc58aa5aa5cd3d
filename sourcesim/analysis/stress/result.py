"""The result of `stress`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sourcesim._shared import suggestion
from sourcesim.analysis.reporting.export import PathLike
from sourcesim.analysis.stress import export, frames, summary, tables
from sourcesim.analysis.stress.checkpoint import Scored
from sourcesim.analysis.stress.design import ACTUAL, Design
from sourcesim.analysis.stress.frames import results_frame
from sourcesim.analysis.stress.scoring import Scorer
from sourcesim.analysis.stress.worst_case import WorstCase
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.base import Scenario


@dataclass(frozen=True, repr=False)
class StressTest:
    """A finished study. `stress` returns one.

    Attributes
    ----------
    table : DataFrame
        One row per instance and policy, as in `results.csv`.
    worst_cases : dict
        After a search, each policy's `values`, `scenario` and `gap_percent`.
    headline, notes : list of str
        The answer in words, and what to know when reading it.
    files : list of Path
        What was written to `out`.

    Examples
    --------
    >>> import sourcesim
    >>> study = {"scenario": "offshore", "vary": {"costs.onshore": [20, 25]}}
    >>> result = sourcesim.stress(study, policies=["offshore-only"])
    >>> result.worst(1)["costs.onshore"].tolist()
    [20]
    """

    design: Design
    scorer: Scorer
    scored: Sequence[Scored]
    worst_cases: Mapping[str, WorstCase] = field(default_factory=dict)
    progress_notes: Sequence[str] = ()
    files: Sequence[Path] = ()
    release_notes: Sequence[str] = ()

    @property
    def scenario(self) -> Scenario:
        """The scenario that the study varies."""
        return self.design.template.scenario

    @property
    def title(self) -> str:
        """The study's name, or one made from its scenario's."""
        return self.design.study.name or f"Stress test of {self.scenario.title}"

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per instance and policy, as in `results.csv`."""
        return results_frame(self.scored, with_regret=bool(self.design.worlds))

    @property
    def measures(self) -> list[str]:
        """The columns that say how far a policy falls behind."""
        return ["gap_percent", "regret_percent"] if self.design.worlds else ["gap_percent"]

    @cached_property
    def measure(self) -> str:
        """The column that plots and rankings show: the gap, unless only regrets could be had."""
        return "gap_percent" if self.table["gap"].notna().any() else self.measures[-1]

    @cached_property
    def factors(self) -> list[str]:
        """The columns that were varied."""
        varied = [key for key in (*self.design.keys, ACTUAL) if key in self.table]
        return [key for key in varied if self.table[key].nunique(dropna=False) > 1]

    @cached_property
    def contenders(self) -> list[str]:
        """The policies that have something to show; the optimum's own gap is always 0."""
        measured = set(self.table.loc[self.table[self.measure].notna(), "policy"])
        if not self.design.worlds:
            measured.discard(self.scorer.optimum.name)
        return [builder.name for builder in self.scorer.builders if builder.name in measured]

    @property
    def failed(self) -> int:
        """The number of instances in which some policy has an error."""
        return self.table.loc[self.table["error"].notna(), "instance"].nunique()

    @cached_property
    def headline(self) -> list[str]:
        """The answer in words."""
        return summary.headline(self)

    @cached_property
    def notes(self) -> list[str]:
        """What to know when reading the answer."""
        return [*self.release_notes, *summary.notes(self)]

    def quartiles(self, by: str | None = None, of: str | None = None) -> pd.DataFrame:
        """The quartiles, ends and mean of each policy's gap.

        Parameters
        ----------
        by
            A varied key or a label, for a row at each of its levels.
        of
            Another column of `table`, such as ``"regret_percent"`` or ``"expected"``.

        Returns
        -------
        DataFrame
            One row for each policy, or for each policy and level.
        """
        numbers = [name for name in self.table if frames.is_numeric(self.table[name])]
        if of is not None and of not in numbers:
            raise SourcesimError(
                f"'{of}' is no column of numbers", fix=suggestion(of, map(str, numbers))
            )
        return frames.quartiles(self.table, of or self.measure, by and self.column(by))

    def worst(self, count: int = 5) -> pd.DataFrame:
        """The rows of `table` in which each policy does worst, the worst first."""
        ranked = self.table.dropna(subset=self.measure)
        ranked = ranked.sort_values(self.measure, ascending=False, kind="stable")
        parts = [ranked[ranked["policy"] == name].head(count) for name in self.contenders]
        return pd.concat(parts) if parts else ranked.head(0)

    def column(self, name: str) -> str:
        """Check that `name` is a varied key or a label, and return it."""
        if name not in (known := self.scored[0][0].values):
            raise SourcesimError(
                f"'{name}' is not varied in this study", fix=suggestion(name, known)
            )
        return name

    def to_dict(self) -> dict[str, Any]:
        """What `stress --json` prints."""
        return export.summary(self)

    def save(self, folder: PathLike) -> list[Path]:
        """Write `results.csv`, `summary.json`, `report.html` and each worst case's scenario."""
        return export.save(self, folder)

    def __repr__(self) -> str:
        return "\n".join([*self.headline, *(f"\n{table.text()}" for table in tables.leading(self))])

    def _repr_html_(self) -> str:
        from sourcesim.analysis.reporting.page import Page

        return Page(self.title, self.headline, tables.leading(self), self.notes).fragment()
