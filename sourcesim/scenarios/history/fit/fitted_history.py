"""A history with the model fitted to it, and the cache of such fits."""

from __future__ import annotations

import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from sourcesim.scenarios.forecasting.price_model import FittedPrice
from sourcesim.scenarios.history.fit import shorter_periods
from sourcesim.scenarios.history.fit.diagnostics import data_warnings, model_warnings
from sourcesim.scenarios.history.fit.distribution_fit import Estimate, estimate
from sourcesim.scenarios.history.fit.drift_fit import DriftEstimate, estimate_drift
from sourcesim.scenarios.history.fit.seasonality import CYCLES, calendar_seasons
from sourcesim.scenarios.history.frequency import DAYS, FREQUENCIES
from sourcesim.scenarios.history.observations import Observations, from_series
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader.series import read_history
from sourcesim.scenarios.history.resampling import (
    Resampled,
    own_period,
    own_step,
    period_label,
    resampled,
)

_STEPS_REPEATED = 100


@dataclass(frozen=True, eq=False)
class Fitted:
    """A history at each stage: as read, by period, and as a model.

    Where prices are asked for by a `shorter_period` than their step, `periods` keeps that step.
    """

    options: History
    kind: Kind | None
    observations: Observations
    periods: Resampled
    shorter_period: str | None = None

    @classmethod
    def of(
        cls, observations: Observations, kind: Kind | None, period: str | None, options: History
    ) -> Fitted:
        """With no `kind`, as for lead times, the rows are fitted as they stand."""
        periods = Resampled(observations.values.reset_index(drop=True), None)
        step = own_step(observations) if kind == "price" else None
        if step and period and DAYS[period] < DAYS[step]:
            return cls(
                options, kind, observations, resampled(observations, "price", step, options), period
            )
        if kind:
            periods = resampled(observations, kind, period, options)
        return cls(options, kind, observations, periods)

    @cached_property
    def estimate(self) -> Estimate:
        """The steady model."""
        return estimate(self.periods.values, self.kind, self.periods.period, self.options)

    @cached_property
    def model(self) -> Estimate | DriftEstimate:
        """The model of the process that the options ask for."""
        model = self.model_of(self.periods.values) if self.drifts else self.estimate
        if self.shorter_period is None:
            return model
        share = DAYS[self.shorter_period] / DAYS[self.unit]
        if isinstance(model, Estimate):
            return shorter_periods.steady_for(model, share)
        assert isinstance(model.model, FittedPrice)
        converted = shorter_periods.drifting_for(model.model, share)
        return DriftEstimate(converted, self.shorter_period, model.notes)

    @property
    def period(self) -> str | None:
        """The period that the model is for."""
        return self.shorter_period or self.periods.period

    @cached_property
    def by_period(self) -> pd.Series[float]:
        """A value for each of the model's periods: that of the step which holds its middle."""
        values = self.periods.values
        if self.shorter_period is None:
            return values
        steps = pd.PeriodIndex(values.index[-_STEPS_REPEATED:])
        frequency = FREQUENCIES[self.shorter_period]
        short = pd.period_range(steps[0].start_time, steps[-1].end_time, freq=frequency)
        middles = short.start_time + pd.Timedelta(days=DAYS[self.shorter_period] / 2)
        return pd.Series(
            values.reindex(middles.to_period(steps.freqstr)).to_numpy(), short
        ).dropna()

    @property
    def drifts(self) -> bool:
        return self.options.process == "drifting"

    def model_of(self, values: pd.Series[float]) -> Estimate | DriftEstimate:
        """The same process, fitted to a part of the series."""
        fit = estimate_drift if self.drifts else estimate
        return fit(values, self.kind, self.periods.period, self.options)

    @property
    def unit(self) -> str:
        return self.periods.period or "value"

    @property
    def extent(self) -> str:
        """Such as "120 months, 2015-01 to 2024-12"."""
        values = self.periods.values
        count = f"{values.count():,} {self.unit}s"
        if self.observations.date_column is None or self.kind is None:
            return count
        return f"{count}, {period_label(values.index[0])} to {period_label(values.index[-1])}"

    @cached_property
    def doubts_about_reading(self) -> list[str]:
        read = self.observations
        doubts = [*read.notes, *data_warnings(read), *self.periods.notes]
        if self.shorter_period:
            doubts.append(
                f"The file has one price a {self.unit}, so the model was fitted by {self.unit} and "
                f"converted to {self.shorter_period}s. Swings within a {self.unit} are not in it."
            )
        return doubts

    @cached_property
    def warnings(self) -> list[str]:
        if isinstance(self.model, DriftEstimate):
            return [*self.doubts_about_reading, *self.model.notes]
        doubts = model_warnings(self.estimate, self.kind, self.unit, self.options)
        return [*self.doubts_about_reading, *doubts]

    @property
    def handling(self) -> list[str]:
        """What was skipped, and how the rest became periods."""
        return [*self.observations.account()[1:], *self.periods.steps]

    @cached_property
    def summary(self) -> str:
        """The model and its source, for the notes of a scenario."""
        name = Path(self.options.history).name
        source = f"{self.observations.column!r} in {name} ({self.extent})"
        is_listed = not self.drifts and self.estimate.best.family == "empirical"
        how = "drawn from the values of" if is_listed else "fitted to"
        return " ".join([f"{self.model.description()}; {how} {source}.", *self.handling])

    @property
    def next_season(self) -> int | None:
        """The calendar's season after the last period, if the periods have a calendar."""
        index = self.by_period.index
        period = self.period
        if period not in CYCLES or not isinstance(index, pd.PeriodIndex):
            return None
        return int(calendar_seasons(index[-1:] + 1, period)[0])


@dataclass(frozen=True)
class HistorySource:
    """A history to be read, as a cache key: two are equal if both would read the same rows."""

    identity: Hashable
    kind: Kind | None
    options: History = field(compare=False)
    series: pd.Series[float] | None = field(compare=False)

    @classmethod
    def of(
        cls, options: History, kind: Kind | None, series: pd.Series[float] | None = None
    ) -> HistorySource:
        version = _version(Path(options.history)) if series is None else object()
        return cls((options.model_dump_json(), version), kind, options, series)

    def own_period(self) -> str | None:
        return _own_period(self)

    def fitted(self, period: str | None) -> Fitted:
        return _fitted(self, period)


def _version(path: Path) -> Hashable:
    """A value that changes with the file. File times are coarse, so its first bytes count too."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return path.stat().st_mtime_ns, path.stat().st_size, zlib.crc32(file.read(2**18))
    except (OSError, ValueError):
        pass
    return object()


@lru_cache(maxsize=8)
def _observations(source: HistorySource) -> Observations:
    if source.series is None:
        return read_history(source.options, source.kind)
    return from_series(source.series, source.options)


@lru_cache(maxsize=32)
def _own_period(source: HistorySource) -> str | None:
    return source.kind and own_period(_observations(source), source.kind)


@lru_cache(maxsize=32)
def _fitted(source: HistorySource, period: str | None) -> Fitted:
    return Fitted.of(_observations(source), source.kind, period, source.options)
