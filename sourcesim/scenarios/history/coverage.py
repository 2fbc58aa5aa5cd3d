"""Which periods a file covers whole."""

from __future__ import annotations

import pandas as pd

from sourcesim.scenarios.history.observations import Span
from sourcesim.scenarios.history.spacing import FREQUENCIES, Spacing


def widened(every: pd.PeriodIndex, reach: Span) -> pd.PeriodIndex:
    """With the whole periods that the file covers before the first row and after the last."""
    (start, end), first, last = reach, every[0], every[-1]
    if start:
        opening = start.to_period(every.freqstr)
        first = min(first, opening + int(opening.start_time < start))
    if end:
        closing = end.to_period(every.freqstr)
        last = max(last, closing - int(closing.end_time > end))
    return pd.period_range(first, last)


def incomplete(
    dates: pd.Index, reach: Span, spacings: tuple[Spacing, Spacing], period: str
) -> list[pd.Period]:
    """The first and last period, if there was room in them for another row."""
    early, late = (
        None if each.unit == period or (period == "day" and not each.is_even) else each.step
        for each in spacings
    )
    first, last = (date.to_period(FREQUENCIES[period]) for date in (dates[0], dates[-1]))
    (start, end), partial = reach, []
    if early and dates[0] - early >= first.start_time and not (start and start <= first.start_time):
        partial.append(first)
    if late and dates[-1] + late <= last.end_time and not (end and end >= last.end_time):
        partial.append(last)
    return list(dict.fromkeys(partial))
