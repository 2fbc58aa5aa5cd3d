"""The result of a backtest, and its accounts."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sourcesim.analysis.backtesting import summary
from sourcesim.analysis.backtesting.forecasts import forecast_table
from sourcesim.analysis.backtesting.replay import Replayed, ReplayedPath
from sourcesim.analysis.backtesting.summary import BASELINE
from sourcesim.analysis.backtesting.training_windows import Schedule
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_text,
    envelope,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.page import Block, Page
from sourcesim.scenarios.base import files_of
from sourcesim.scenarios.history.resampling import period_label
from sourcesim.scenarios.reservation.scenario import Reservation


def valued_costs(trace: pd.DataFrame, opening_stock: float) -> pd.Series[float]:
    """Each period's payments, less the rise in what stock and orders are worth at the spot price.

    The sum is all payments, plus opening stock at the first price, less closing stock at the last.
    """
    worth = (trace["inventory"] + trace["in_transit"]) * trace["spot_price"]
    rise = np.diff(worth, prepend=opening_stock * trace["spot_price"].iloc[0])
    return pd.Series(trace["cost"].to_numpy() - rise, trace.index)


def years_of(periods: pd.Index, year: int) -> tuple[list[int], list[int]]:
    """Each period's year, by the calendar or counted from 1; and the years that are whole."""
    years = np.arange(len(periods)) // year + 1
    if isinstance(periods, pd.PeriodIndex):
        years = np.asarray(periods.year)
    labels, sizes = np.unique(years, return_counts=True)
    return years.tolist(), labels[sizes >= 0.98 * year].tolist()


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """What each policy would have cost. Costs count stock at the spot price of the day.

    Attributes
    ----------
    seed : int or None
        For what had no history and was drawn.
    bound : float
        The least total cost with perfect foresight; NaN where the terms allow no such bound.
    notes : sequence of str
        What was skipped, drawn or left out.

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> list(test.table.index)
    ['contract-only', 'spot-only']
    >>> bool(test.bound <= test.table["cost"].min())
    True
    """

    scenario: Reservation
    seed: int | None
    bound: float
    notes: Sequence[str]
    _schedule: Schedule
    _world: ReplayedPath
    _replays: Mapping[str, Replayed]
    _refusals: Mapping[str, str]

    @property
    def _traces(self) -> dict[str, pd.DataFrame]:
        return {name: replay.trace for name, replay in self._replays.items()}

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """For each policy and whole term: the cost as forecast at its renewal, and as it came.

        `low`, `median` and `bad` are the forecast's 5%, 50% and 95% quantiles.
        """
        return forecast_table(self._world, self._replays)

    @cached_property
    def trace(self) -> pd.DataFrame:
        """One row for each policy and period: what was seen, reserved, ordered and paid."""
        periods = self._schedule.periods
        opening_stock = self._world.scenario.inventory.initial
        costs = {name: valued_costs(t, opening_stock) for name, t in self._traces.items()}
        labels = {"date": list(map(period_label, periods)), "year": self._years[0]}
        frames = [
            pd.concat([pd.DataFrame({"policy": name, **labels}), trace], axis=1).assign(
                valued_cost=costs[name], saving=costs.get(BASELINE, math.nan) - costs[name]
            )
            for name, trace in self._traces.items()
        ]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def years(self) -> pd.DataFrame:
        """One row for each policy and year; `whole` is False for a part of one."""
        groups = self.trace.groupby(["policy", "year"], sort=False)
        sums = groups[["valued_cost", "demand", "saving"]].sum(min_count=1).reset_index()
        return sums.rename(columns={"valued_cost": "cost"}).assign(
            cost_per_unit=sums["valued_cost"] / sums["demand"].where(sums["demand"] > 0),
            whole=sums["year"].isin(self._years[1]),
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per policy."""
        rows = [self._row(name) for name in self._traces]
        rows += [{"policy": name, "error": error} for name, error in self._refusals.items()]
        return pd.DataFrame(rows, index=[row["policy"] for row in rows])

    @property
    def headline(self) -> list[str]:
        """The outcome in words."""
        return summary.headline(self)

    def to_dict(self) -> dict[str, Any]:
        """What `backtest --json` prints."""
        schedule = self._schedule
        policies = []
        for name, trace in self._traces.items():
            reserved = trace.filter(like="_capacity").to_numpy()[:: schedule.renew]
            years = self.years[self.years["policy"] == name].drop(columns="policy")
            row = {key: value for key, value in self._row(name).items() if key != "policy"}
            details = {"commitments": reserved, "years": years.to_dict("records")}
            exceeded = self.forecasts.loc[self.forecasts["policy"] == name, "exceeded"]
            record = {"terms": len(exceeded), "bad_terms_exceeded": int(exceeded.sum())}
            policies.append({"name": name, **row, **record, **details})
        body = {
            "seed": self.seed,
            "period": self.scenario.period,
            "first": period_label(schedule.periods[0]),
            "last": period_label(schedule.periods[-1]),
            "periods": len(schedule.periods),
            "train": schedule.train,
            "renew": schedule.renew,
            "window": schedule.window,
            "from_today": self._world.from_today,
            "renewals": list(map(period_label, schedule.renewals)),
            "bound": {"cost": self.bound, "cost_per_unit": self._per_unit(self.bound)},
            "headline": self.headline,
            "notes": self.notes,
            "policies": [*policies, *({"name": n, "error": e} for n, e in self._refusals.items())],
        }
        return {**envelope(self.scenario), **to_jsonable(body)}

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json`, `trace.csv`, `years.csv` and `forecasts.csv`."""
        from sourcesim.analysis.backtesting.plots import pictures

        blocks: list[Block] = [summary.main_table(self), *pictures(self), summary.year_table(self)]
        page = Page(f"Backtest: {self.scenario.title}", self.headline, blocks, self.notes)
        contents = {
            "report.html": page.html(),
            "summary.json": json_text(self.to_dict()),
            "trace.csv": csv_text(self.trace),
            "years.csv": csv_text(self.years),
            "forecasts.csv": csv_text(self.forecasts),
        }
        return write_files(folder, contents, files_of(self.scenario))

    def __repr__(self) -> str:
        return "\n".join([*self.headline, "", summary.main_table(self).text()])

    def _repr_html_(self) -> str:
        return Page("", self.headline, [summary.main_table(self)], self.notes).fragment()

    @cached_property
    def _years(self) -> tuple[list[int], list[int]]:
        return years_of(self._schedule.periods, self.scenario.year)

    def _per_unit(self, cost: float) -> float:
        return cost / float(next(iter(self._traces.values()))["demand"].sum())

    def _row(self, name: str) -> dict[str, Any]:
        years = self.years[self.years["policy"] == name]
        trace = self._traces[name]
        cost = float(years["cost"].sum())
        saving = float(years["saving"].sum(min_count=1))
        counted = years[years["whole"]] if years["whole"].any() else years
        worst = counted.sort_values("cost_per_unit", ascending=False).iloc[0]
        over_bound = (cost - self.bound) / (abs(self.bound) or math.nan)
        is_loss = counted["saving"] < -1e-9 * counted["cost"].abs()
        return {
            "policy": name,
            "cost": cost,
            "cost_per_unit": self._per_unit(cost),
            "saving": saving,
            "saving_percent": 100 * saving / (abs(cost + saving) or math.nan),
            "worst_year": int(worst["year"]),
            "worst_year_cost_per_unit": float(worst["cost_per_unit"]),
            "years_lost": int(is_loss.sum()) if BASELINE in self._traces else None,
            "over_bound_percent": round(100 * over_bound, 4) + 0.0,
            "fill_rate": 1 - self._per_unit(float(trace["unmet"].sum())),
            "error": None,
        }
