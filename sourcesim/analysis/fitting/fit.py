"""Fitting a model to a history file: `fit` and its result."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import pandas as pd

from sourcesim._shared import suggestion
from sourcesim.analysis.fitting import summary
from sourcesim.analysis.fitting.calibration import (
    PROCESSES,
    Score,
    as_process,
    recommended_process,
    walk_forward_score,
)
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_text,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.page import Block, Page, Table
from sourcesim.errors import DataError
from sourcesim.scenarios.base import FORMAT
from sourcesim.scenarios.history.fit.fitted_history import Fitted
from sourcesim.scenarios.history.observations import from_series
from sourcesim.scenarios.history.options import PERIODS, SERIES, History, Kind
from sourcesim.scenarios.history.reader.series import read_history
from sourcesim.scenarios.history.resampling import period_label
from sourcesim.scenarios.validation import validated


@dataclass(frozen=True, repr=False)
class Fit:
    """A history as it was read, and the model fitted to it. `fit` returns one.

    Examples
    --------
    >>> import pandas as pd
    >>> import sourcesim
    >>> usage = pd.Series([4, 6, 5, 7, 3, 5] * 6)
    >>> result = sourcesim.fit(usage, kind="demand", fit="poisson")
    >>> result.parameters
    {'distribution': 'poisson', 'mean': 5}
    """

    _fitted: Fitted
    _evidence_of_kind: str | None

    @property
    def kind(self) -> str:
        """``"price"`` or ``"demand"``."""
        return str(self._fitted.kind)

    @property
    def period(self) -> str | None:
        """The period that the model is for; None if the rows have no dates and none was given."""
        return self._fitted.period

    @property
    def parameters(self) -> dict[str, Any]:
        """The model, as the `spot` or `demand` table of a scenario."""
        return self._fitted.model.keys

    @property
    def block(self) -> str:
        """The same as TOML, to paste into a scenario file."""
        return summary.block(self._fitted)

    @property
    def observations(self) -> pd.Series[float]:
        """The values as they were read, in order of time."""
        return self._fitted.observations.values.rename(self.kind)

    @property
    def series(self) -> pd.Series[float]:
        """One value a period, with NaN where it is unknown."""
        return self._fitted.periods.values.rename(self.kind).copy()

    @property
    def warnings(self) -> list[str]:
        """What to check before trusting the fit."""
        return list(self._fitted.warnings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The distributions that were tried, the best first."""
        return pd.DataFrame(
            {"distribution": each.family, "autocorrelation": each.autocorrelation, "bic": each.bic}
            for each in self._fitted.estimate.candidates
        )

    @property
    def headline(self) -> list[str]:
        """What was fitted and what was read, in words."""
        read = summary.headline(self._fitted, self._evidence_of_kind)
        return [*read, summary.recommendation(self._fitted, self._scores)]

    @cached_property
    def _scores(self) -> list[Score]:
        scores = (walk_forward_score(as_process(self._fitted, each)) for each in PROCESSES)
        return [score for score in scores if score]

    @property
    def calibration(self) -> pd.DataFrame:
        """How each process fared when it was refitted along the history, one a row."""
        rows = [{**asdict(score), "fails": score.fails} for score in self._scores]
        return pd.DataFrame(rows, columns=[*(each.name for each in fields(Score)), "fails"])

    @property
    def recommended(self) -> str | None:
        """``"steady"`` or ``"drifting"``; None if the history is too short to tell."""
        return recommended_process(self._scores)

    def to_dict(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        read = self._fitted.observations
        values = self.observations
        body = {
            "format": FORMAT,
            "kind": self.kind,
            "column": read.column,
            "date_column": read.date_column,
            "observations": len(values),
            "skipped": read.skipped_count,
            "skipped_by_reason": {reason: len(lines) for reason, lines in read.skipped.items()},
            "first": read.span[0],
            "last": read.span[1],
            "mean": float(values.mean()),
            "min": float(values.min()),
            "max": float(values.max()),
            "period": self.period,
            "periods": int(self.series.count()),
            "period_mean": float(self.series.mean()),
            "criterion": "BIC",
            "candidates": self.table.to_dict("records"),
            "process": self._fitted.options.process,
            "calibration": self.calibration.to_dict("records"),
            "recommended": self.recommended,
            "parameters": self.parameters,
            "block": self.block,
            "warnings": self.warnings,
        }
        return dict(to_jsonable(body))

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html` with the diagnostics, `summary.json` and `series.csv`.

        Returns the paths of the files, which are in `folder`.
        """
        from sourcesim.analysis.fitting.plots import pictures

        blocks: list[Block] = [*pictures(self._fitted), *self._tables]
        title = f"Fit to {Path(self._fitted.options.history).name}"
        series = self.series.rename(index=period_label).rename_axis("period").reset_index()
        contents = {
            "report.html": Page(title, self.headline, blocks, self.warnings, self.block).html(),
            "summary.json": json_text(self.to_dict()),
            "series.csv": csv_text(series),
        }
        return write_files(folder, contents, [self._fitted.options.history])

    def __repr__(self) -> str:
        return "\n".join([*self.headline, *self.warnings, "", self.block])

    def _repr_html_(self) -> str:
        return Page("", self.headline, self._tables, self.warnings).fragment()

    @property
    def _tables(self) -> list[Table]:
        tested = summary.calibration_table(self._fitted, self._scores)
        return [*([tested] if tested else []), *summary.tables(self._fitted)]


def fit(
    history: PathLike | pd.Series[float],
    kind: str | None = None,
    period: str | None = None,
    **options: Any,
) -> Fit:
    """Read a price or demand history, and fit the best model that a scenario can hold.

    Parameters
    ----------
    history
        A CSV, TSV or XLSX file; or a pandas Series, dated if its index holds dates or periods.
    kind
        ``"price"`` or ``"demand"``. By default it is inferred, and the result says from what.
    period
        ``"hour"``, ``"day"``, ``"week"``, ``"month"``, ``"quarter"`` or ``"year"``. Prices are
        averaged over each, and demand is summed. By default, the one that suits the dates.
    **options
        The keys that go with `history` in a scenario, such as `column`, `since` and `process`.

    Returns
    -------
    Fit
        The model as `parameters` and as a TOML `block`, with the data and any `warnings`.

    Raises
    ------
    DataError
        If the file is unreadable or ambiguous, with the option that settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> import sourcesim
    >>> days = pd.date_range("2024-01-01", "2024-06-30")
    >>> result = sourcesim.fit(pd.Series(2.0, days), kind="demand", period="week")
    >>> result.parameters
    {'distribution': 'constant', 'value': 14.0}
    """
    kind, period = (word.lower() if isinstance(word, str) else word for word in (kind, period))
    for name, value, choices in (("kind", kind, ("price", "demand")), ("period", period, PERIODS)):
        if value is not None and value not in choices:
            raise DataError(f"{name} '{value}' is unknown", fix=suggestion(value, choices))
    stated = cast("Kind | None", kind)
    if stated is None and options.get("readings"):
        stated = "demand"
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(history, pd.Series):
        keys = validated(History, {**given, "history": SERIES}, SERIES)
        observations = from_series(history, keys)
    elif isinstance(history, str | os.PathLike):
        keys = validated(History, {**given, "history": history}, os.fspath(history))
        observations = read_history(keys, stated)
    else:
        raise DataError(f"a history is a path or a pandas Series, not {type(history).__name__}")
    if stated:
        result = Fit(Fitted.of(observations, stated, period, keys), None)
    else:
        inferred, evidence = observations.likely_kind()
        result = Fit(Fitted.of(observations, inferred, period, keys), evidence)
    # Fit now, so that a history which suits no model is refused here.
    _ = result.parameters
    return result
