"""The histories that a backtest replays, and the training window of each renewal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sourcesim.errors import DataError, LimitError, ScenarioError, SourcesimError, option
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.history.fit.fitted_history import Fitted, HistorySource
from sourcesim.scenarios.history.fit.seasonality import CYCLES, calendar_seasons
from sourcesim.scenarios.history.options import FITTED_KEYS, adjustable
from sourcesim.scenarios.history.resampling import period_label, resampled
from sourcesim.scenarios.history.resolve import kind_of
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import whole_count

# The keys that describe the day on which the scenario was written, and no day of the past.
KNOWN_ONLY_TODAY = ("initial", "initial_season", "previous", "forward", "forecast")


@dataclass(frozen=True, eq=False)
class Record:
    """`histories` has `spot`, `demand` or both; `periods` are those that all of them cover."""

    scenario: Reservation
    histories: Mapping[str, Fitted]
    periods: pd.Index

    @classmethod
    def of(cls, scenario: Reservation) -> Record:
        histories = {
            key: HistorySource.of(use.options, kind, use.series).fitted(scenario.period)
            for key, use in histories_of(scenario).items()
            if (kind := kind_of(scenario.model, key))
        }
        if not histories:
            raise ScenarioError(
                "has no history to replay",
                fix='put history = "prices.csv" under [spot], as in `sourcesim examples gas`',
                origin=scenario.origin,
            )
        for key, history in histories.items():
            if history.shorter_period:
                raise DataError(
                    f"has one price a {history.unit}, too few to replay by {history.period}",
                    key=f"{key}.history",
                    fix=f'set period to "{history.unit}", or use a file with more dates',
                    origin=scenario.origin,
                )
        return cls(scenario, histories, _shared_periods(histories, scenario.origin))

    def as_understood_at(self, date: Any) -> Record:
        """With the rows before `date` alone deciding how rows become periods.

        Otherwise later rows could turn an earlier month from unknown into one of no demand.
        """
        if not isinstance(date, pd.Period):
            return self
        histories = dict(self.histories)
        for key, history in self.histories.items():
            read = history.observations
            period = self.scenario.period
            known = max(int((read.rows.index < date.start_time).sum()), 2)
            assert history.kind is not None
            periods = resampled(read, history.kind, period, history.options, known)
            histories[key] = replace(history, periods=periods)
        return Record(self.scenario, histories, _shared_periods(histories, self.scenario.origin))

    def past(self, key: str, date: Any) -> pd.Series[float]:
        """All of a history before a period."""
        values = self.histories[key].periods.values
        return values.iloc[: values.index.searchsorted(date)]

    def replayed(self, key: str, periods: pd.Index) -> pd.Series[float] | None:
        """A history's values; an unknown one repeats the last that was known."""
        if key not in self.histories:
            return None
        return self.histories[key].periods.values.ffill().reindex(periods)

    def as_known_at(
        self, date: Any, window: int | None, elapsed: int, terms: Mapping[str, Any]
    ) -> Reservation:
        """The scenario fitted to what came before `date`. Keys that the user set stay as set.

        `elapsed` periods have been replayed by then, and `terms` has further changes.
        """
        tables = self.scenario.to_dict()
        changes: dict[str, Any] = {"horizon": None, "inventory.pipeline": None, **terms}
        if "spot" not in self.histories and not self.scenario.spot.drifts:
            changes["spot.initial"] = None
        for key, name in (("spot", "forward"), ("demand", "forecast")):
            if (curve := tables[key].get(name)) and key not in self.histories:
                changes[f"{key}.{name}"] = curve[min(elapsed, len(curve) - 1) :]
        for key, history in self.histories.items():
            past = self.past(key, date).iloc[-(window or 0) :]
            if past.count() < 2:
                raise DataError(
                    f"has too few values before {period_label(date)} to fit",
                    key=f"{key}.history",
                    fix=f"raise {option('train')} or {option('window')}",
                    origin=self.scenario.origin,
                )
            try:
                keys = history.model_of(past).keys
            except DataError as error:
                problem = f"before {period_label(date)}, it {error.problem}"
                fix = f"{error.fix}; or raise {option('train')}"
                origin = self.scenario.origin
                raise DataError(problem, key=f"{key}.history", fix=fix, origin=origin) from None
            pinned = histories_of(self.scenario)[key].pinned(tables[key])
            if {"distribution", "seasons"} & set(pinned) or set(pinned) - adjustable(keys):
                # What the user set has no place in this fit, so their model stands whole.
                changes |= {f"{key}.{name}": None for name in KNOWN_ONLY_TODAY}
                continue
            rest = {name: item for name, item in tables[key].items() if name not in FITTED_KEYS}
            table = {**rest, **keys, **pinned, **dict.fromkeys(KNOWN_ONLY_TODAY)}
            changes[key] = {name: item for name, item in table.items() if item is not None}
        try:
            return self.scenario.updated(changes)
        except ScenarioError as error:
            problem = f"{error.problem} (as fitted before {period_label(date)})"
            raise ScenarioError(
                problem, key=error.key, fix=error.fix, origin=error.origin
            ) from None

    def seasons(self, periods: pd.Index, plan: Reservation, elapsed: int, length: int) -> list[int]:
        """One term's: by the calendar where they fit it, else in turn from `initial_season`."""
        period = self.scenario.period or ""
        term = periods[elapsed : elapsed + length]
        if plan.demand.forecast:
            return [plan.stage(number + 1).season for number in range(len(term))]
        if isinstance(term, pd.PeriodIndex) and CYCLES.get(period) == plan.season_count:
            return [int(season) for season in calendar_seasons(term, period)]
        turns = self.scenario.demand.initial_season + elapsed + np.arange(len(term))
        return [int(season) for season in turns % plan.season_count]


def _shared_periods(histories: Mapping[str, Fitted], origin: str) -> pd.Index:
    first, *others = (history.periods.values.index for history in histories.values())
    extents = " and ".join(f"{key} ({history.extent})" for key, history in histories.items())
    for other in others:
        dated = [isinstance(index, pd.PeriodIndex) for index in (first, other)]
        if not all(dated) and (any(dated) or len(first) != len(other)):
            raise DataError(
                f"the histories of {extents} cannot be lined up",
                fix="give both dates, or neither dates and as many rows",
                origin=origin,
            )
        first = first[first.isin(other)]
    if len(first) < 2:
        raise DataError(
            f"the histories of {extents} do not overlap", fix="use the same years", origin=origin
        )
    return first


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
        origin = record.scenario.origin
        unit = record.scenario.period or "period"
        for name, value in (("train", train), ("renew", renew), ("window", window)):
            if value is not None and whole_count(name, value, 10**7) < 2 and name != "renew":
                raise SourcesimError(f"{name} must be 2 or more, since a fit needs two {unit}s")
        usual_train, usual_renew = _DEFAULTS[record.scenario.period]
        if record.scenario.has_own_horizon and (
            record.scenario.has_totals or record.scenario.settles
        ):
            usual_renew = record.scenario.last_period or usual_renew
        # One history may begin before the other, and its early part is there to learn from.
        known = min(len(record.past(key, record.periods[0])) for key in record.histories)
        total = known + len(record.periods)
        if train is None:
            train = usual_train if total > usual_train else max(total // 2, 2)
        if total <= train:
            raise DataError(
                f"the history has {total:,} {unit}s, which leaves none to replay "
                f"after {train:,} to learn from",
                fix=f"lower {option('train')}, or use a longer history",
                origin=origin,
            )
        schedule = cls(record.periods[max(train - known, 0) :], train, renew or usual_renew, window)
        if len(schedule.renewals) > MAX_RENEWALS:
            raise LimitError(
                f"{len(schedule.renewals):,} renewals are over the limit of {MAX_RENEWALS:,}",
                fix=f"raise {option('renew')}, or use longer periods",
                origin=origin,
            )
        return schedule

    @property
    def renewals(self) -> pd.Index:
        return self.periods[:: self.renew]
