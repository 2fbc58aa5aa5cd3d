"""The papers' tables beside freshly computed values.

A model joins by defining, in `sourcesim/analysis/<model>/published.py`,

    def reproduce(workers: Workers, progress: Progress, figures: bool) -> list[PublishedTable]

Figures are drawn only if `figures` is true.
"""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim._shared import MODELS, suggestion
from sourcesim.analysis.published_table import PublishedTable
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_text,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.page import Block, Page
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.base import FORMAT
from sourcesim.sim.parallel.workers import Progress, Workers, silent

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Reproduction:
    """Published results beside freshly computed ones: the result of `reproduce`.

    Attributes
    ----------
    models : mapping
        The published tables of each model.

    Examples
    --------
    >>> import sourcesim
    >>> table = sourcesim.reproduce("processor").table
    >>> {"published", "ours", "difference"} <= set(table.columns)
    True
    """

    models: Mapping[str, Sequence[PublishedTable]]

    @property
    def published_tables(self) -> list[PublishedTable]:
        """Every model's tables, in one list."""
        return [table for tables in self.models.values() for table in tables]

    @property
    def counts(self) -> dict[str, int]:
        """How many published results have each verdict: `match`, `close` or `differs`."""
        verdicts = [entry.verdict for table in self.published_tables for entry in table.entries]
        return {verdict: verdicts.count(verdict) for verdict in ("match", "close", "differs")}

    @property
    def headline(self) -> list[str]:
        """How many of the published results match, in sentences."""
        match, close, differs = self.counts.values()
        return [
            f"Of {match + close + differs:,} published results, {match:,} match to the digits "
            f"printed, {close:,} more are within 1%, and {differs:,} differ by more.",
            "A difference is ours less the published value. Known causes follow each table.",
        ]

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each published number."""
        import pandas as pd

        return pd.DataFrame(
            {"model": model, "table": table.title, **record, "case": _named(record["case"])}
            for model, tables in self.models.items()
            for table in tables
            for record in table.records()
        )

    def to_dict(self) -> dict[str, Any]:
        """What `reproduce --json` prints."""
        tables = [
            {
                "model": model,
                "title": table.title,
                "source": table.source,
                "causes": table.causes,
                "entries": table.records(),
            }
            for model, tables in self.models.items()
            for table in tables
        ]
        return {
            "format": FORMAT,
            "headline": self.headline,
            "counts": self.counts,
            "tables": to_jsonable(tables),
        }

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json`, `published.csv`, and each figure as a PNG."""
        from sourcesim.analysis.reporting.plot_style import rendered

        images = {
            f"{model}-{name}.png": rendered(picture.figure, "png")
            for model, tables in self.models.items()
            for table in tables
            for name, picture in table.figures.items()
        }
        texts = {
            "report.html": self._page().html(),
            "summary.json": json_text(self.to_dict()),
            "published.csv": csv_text(self.table),
        }
        return write_files(folder, {**texts, **images})

    def _page(self) -> Page:
        blocks: list[Block] = []
        for table in self.published_tables:
            blocks += [table.formatted(), *table.figures.values()]
        return Page("The papers reproduced", self.headline, blocks)

    def __repr__(self) -> str:
        tables = (table.formatted() for table in self.published_tables)
        texts = [f"{table.title}\n{table.text()}" for table in tables]
        return "\n\n".join([self.headline[0], *texts])

    def _repr_html_(self) -> str:
        return self._page().fragment()


def _named(case: Mapping[str, str]) -> str:
    return "; ".join(f"{label}: {value}" if label else value for label, value in case.items())


def reproduce(
    models: str | Sequence[str] | None = None,
    *,
    figures: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Reproduction:
    """Compute the papers' tables afresh, and set them beside the published values.

    Parameters
    ----------
    models : str or list of str, optional
        A model's name, or several; by default all of them.
    figures : bool
        Whether to draw the papers' figures too.
    jobs, scheduler, progress
        As for `compare`.

    Returns
    -------
    Reproduction
        Each published number, our value, and the known causes of any difference.

    Examples
    --------
    >>> import sourcesim
    >>> list(sourcesim.reproduce("processor").models)
    ['processor']
    """
    workers = Workers(jobs, scheduler)
    found = {}
    for model in chosen_models(models):
        published = importlib.import_module(f"sourcesim.analysis.{model}.published")
        found[model] = published.reproduce(workers, progress, figures)
    return Reproduction(found)


def chosen_models(models: str | Sequence[str] | None) -> list[str]:
    """The names of the models asked for, checked and without repeats."""
    names = [models] if isinstance(models, str) else list(models or MODELS)
    for name in names:
        if name not in MODELS:
            raise SourcesimError(f"model '{name}' is unknown", fix=suggestion(name, MODELS))
    return list(dict.fromkeys(names))
