"""A history from its rows to its model, with all that the user should be told."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sourcesim.scenarios.history.doubts import doubts_about_model, doubts_about_rows
from sourcesim.scenarios.history.estimating import Estimate, estimate
from sourcesim.scenarios.history.observations import Observations
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.resampling import Resampled, period_label, resampled


@dataclass(frozen=True, eq=False)
class Fitted:
    options: History
    kind: Kind | None
    observations: Observations
    periods: Resampled
    estimate: Estimate

    @classmethod
    def of(
        cls, observations: Observations, kind: Kind | None, period: str | None, options: History
    ) -> Fitted:
        """With no `kind`, as for lead times, the rows are fitted as they stand."""
        periods = Resampled(observations.values.reset_index(drop=True), None)
        if kind:
            periods = resampled(observations, kind, period, options)
        model = estimate(periods.values, kind, periods.period, options)
        return cls(options, kind, observations, periods, model)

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
        return [*read.notes, *doubts_about_rows(read), *self.periods.notes]

    @cached_property
    def warnings(self) -> list[str]:
        doubts = doubts_about_model(self.estimate, self.kind, self.unit, self.options)
        return [*self.doubts_about_reading, *doubts]

    @property
    def handling(self) -> list[str]:
        """What was skipped, and how the rest became periods."""
        return [*self.observations.account()[1:], *self.periods.steps]

    @cached_property
    def summary(self) -> str:
        """For the notes of a scenario."""
        name = Path(self.options.history).name
        source = f"{self.observations.column!r} in {name} ({self.extent})"
        how = (
            "drawn from the values of" if self.estimate.best.family == "empirical" else "fitted to"
        )
        return " ".join([f"{self.estimate.description()}; {how} {source}.", *self.handling])
