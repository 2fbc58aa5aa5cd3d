"""When a backtest starts, and when it fits and reserves again."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from sourcesim.analysis.backtesting.record import Record
from sourcesim.errors import DataError, LimitError, SourcesimError
from sourcesim.sim.experiment import whole_count

MAX_RENEWALS = 1000
# For each period: how many to learn from before starting, and how many a reservation lasts.
_DEFAULTS = {
    "hour": (672, 672),
    "day": (365, 91),
    "week": (104, 52),
    "month": (36, 12),
    "quarter": (12, 4),
    "year": (10, 1),
    None: (36, 12),
}


@dataclass(frozen=True, eq=False)
class Schedule:
    """`periods` are those replayed. `window` limits each fit to so many recent periods."""

    periods: pd.Index
    train: int
    renew: int
    window: int | None

    @classmethod
    def of(
        cls, record: Record, train: int | None, renew: int | None, window: int | None
    ) -> Schedule:
        origin, unit = record.scenario.origin, record.scenario.period or "period"
        for name, value in (("train", train), ("renew", renew), ("window", window)):
            if value is not None and whole_count(name, value, 10**7) < 2 and name != "renew":
                raise SourcesimError(f"{name} must be 2 or more, since a fit needs two {unit}s")
        usual_train, usual_renew = _DEFAULTS[record.scenario.period]
        # One history may begin before the other, and its early part is there to learn from.
        known = min(len(record.past(key, record.periods[0])) for key in record.histories)
        total = known + len(record.periods)
        if train is None:
            train = usual_train if total > usual_train else max(total // 2, 2)
        if total <= train:
            raise DataError(
                f"{origin}: the history has {total:,} {unit}s, which leaves none to replay "
                f"after {train:,} to learn from; lower --train, or use a longer history"
            )
        schedule = cls(record.periods[max(train - known, 0) :], train, renew or usual_renew, window)
        if len(schedule.renewals) > MAX_RENEWALS:
            raise LimitError(
                f"{origin}: {len(schedule.renewals):,} renewals are over the limit of "
                f"{MAX_RENEWALS:,}; raise --renew, or use longer periods"
            )
        return schedule

    @property
    def renewals(self) -> pd.Index:
        return self.periods[:: self.renew]
