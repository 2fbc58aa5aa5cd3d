"""Fitting a history on its own, outside any scenario."""

from __future__ import annotations

import os
from typing import Any, cast

import pandas as pd

from sourcesim._shared import suggestion
from sourcesim.analysis.files import PathLike
from sourcesim.analysis.fitting.result import Fit
from sourcesim.errors import DataError
from sourcesim.scenarios.history.fit.fitted_history import Fitted
from sourcesim.scenarios.history.observations import from_series
from sourcesim.scenarios.history.options import PERIODS, SERIES, History, Kind
from sourcesim.scenarios.history.reader.series import read_history
from sourcesim.scenarios.validation import validated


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
        The keys that go with `history` in a scenario, such as `column`, `since` and `fit`.

    Raises
    ------
    DataError
        If the file is unreadable or ambiguous, with the option that settles it.
    """
    for name, value, choices in (("kind", kind, ("price", "demand")), ("period", period, PERIODS)):
        if value is not None and value not in choices:
            raise DataError(f"{name} '{value}' is unknown; {suggestion(value, choices)}")
    stated = cast("Kind | None", kind)
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(history, pd.Series):
        keys = validated(History, {**given, "history": SERIES}, SERIES)
        observations = from_series(history, keys)
    elif isinstance(history, str | os.PathLike):
        keys = validated(History, {**given, "history": history}, os.fspath(history))
        observations = read_history(keys, stated)
    else:
        raise DataError(f"a history is a path or a pandas Series, not {type(history).__name__}")
    taken, evidence = (stated, None) if stated else observations.likely_kind()
    return Fit(Fitted.of(observations, taken, period, keys), evidence)
