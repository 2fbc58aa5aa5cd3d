"""Reading a forward curve or a demand forecast from a file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from sourcesim.errors import DataError
from sourcesim.scenarios.history.options import History, Kind

# For each kind of series, the key that may name a file of its future values.
CURVE_KEYS: dict[Kind, str] = {"price": "forward", "demand": "forecast"}


def names_a_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def read_curve(path: Path, kind: Kind, period: str | None, history_end: Any) -> list[float]:
    """One value a period: from the period after `history_end`, or else from the file's first.

    A file in longer steps than the period holds each price, and spreads each demand evenly.
    """
    import pandas as pd

    from sourcesim.scenarios.history.fit.fitted_history import HistorySource
    from sourcesim.scenarios.history.frequency import DAYS, FREQUENCIES

    source = HistorySource.of(History(history=str(path)), kind)
    own = source.own_period()
    if own and period and DAYS[own] > DAYS[period]:
        coarse = source.fitted(own).periods.values.ffill()
        steps = pd.PeriodIndex(coarse.index)
        fine = pd.period_range(steps[0].start_time, steps[-1].end_time, freq=FREQUENCIES[period])
        middles = fine.start_time + pd.Timedelta(days=DAYS[period] / 2)
        if kind == "demand":
            days = ((steps + 1).start_time - steps.start_time).days
            coarse = coarse * DAYS[period] / days.to_numpy()
        values = pd.Series(coarse.reindex(middles.to_period(steps.freqstr)).to_numpy(), fine)
    else:
        values = source.fitted(period).periods.values
    if isinstance(history_end, pd.Period) and isinstance(values.index, pd.PeriodIndex):
        if values.index[-1] <= history_end:
            raise DataError(
                f"ends in {values.index[-1]}, which the history covers already",
                fix="give the periods to come",
                origin=str(path),
            )
        values = values.reindex(pd.period_range(history_end + 1, values.index[-1]))
    return [float(value) for value in values.ffill().bfill()]
