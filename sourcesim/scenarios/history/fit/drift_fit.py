"""Fitting a drifting model to a series: its calendar, its gaps, and what it cannot take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sourcesim._shared import Indices, counted
from sourcesim.errors import DataError, option
from sourcesim.scenarios.forecasting.demand_fit import FEWEST_DEMANDS, fit_demand
from sourcesim.scenarios.forecasting.demand_model import FittedDemand
from sourcesim.scenarios.forecasting.price_fit import FEWEST_PRICES, fit_price
from sourcesim.scenarios.forecasting.price_model import FittedPrice
from sourcesim.scenarios.history.fit.distribution_fit import figure
from sourcesim.scenarios.history.fit.seasonality import CYCLES, calendar_seasons
from sourcesim.scenarios.history.frequency import DAYS
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.resampling import period_label

# Prices have the hours of a day, or else the months or quarters of a year, as their seasons.
_PRICE_CYCLES = {"hour": 24, "day": 365, "week": 52, "month": 12, "quarter": 4}
# A rare price of zero or less is passed over. More of them mean that prices are not lognormal.
_MOST_NON_POSITIVE = 0.005


@dataclass(frozen=True)
class DriftEstimate:
    """A drifting model, with what the reader should know about its fit."""

    model: FittedPrice | FittedDemand
    unit: str
    notes: tuple[str, ...] = ()

    @property
    def keys(self) -> dict[str, Any]:
        """The model as a scenario writes it."""
        fitted = self.model.model_dump(exclude_unset=True, mode="json")
        return {"process": "drifting", "fitted": _with_whole_numbers(fitted)}

    def description(self) -> str:
        model = self.model
        each = f"{'an' if self.unit == 'hour' else 'a'} {self.unit}"
        if isinstance(model, FittedPrice):
            seasons = " and seasons" if any(model.seasonal) else ""
            return (
                f"drifting from {figure(model.last)}, with a volatility of "
                f"{model.volatility:.1%} {each}{seasons}"
            )
        count = len(model.factors)
        seasons = f" and {count} seasons" if count > 1 else ""
        if model.method == "intermittent":
            return (
                f"drifting and lumpy, with a chance of {model.chance:.0%} {each}, "
                f"a usual size of {figure(model.levels[0])}{seasons}"
            )
        level = float(np.dot(model.weights, model.levels))
        return (
            f"drifting from a level of {figure(level)}, with a forecast error of "
            f"{model.errors[0]:.1%} {each}{seasons}"
        )


def estimate_drift(
    series: pd.Series[float], kind: Kind | None, period: str | None, options: History
) -> DriftEstimate:
    """Fit the drifting model of a price or a demand. The series has NaN where it is unknown."""
    origin = options.history
    if kind is None:
        raise DataError("only the spot price and demand can drift", key="process", origin=origin)
    for key, default in (("fit", "auto"), ("level", "average")):
        if getattr(options, key) != default:
            problem = f"{option(key)} does not apply with {option('process', 'drifting')}"
            raise DataError(problem, fix="leave it out", origin=origin)
    unit = period or "period"
    fewest = FEWEST_PRICES if kind == "price" else FEWEST_DEMANDS
    if series.count() < fewest:
        raise DataError(
            f"has {counted(int(series.count()), unit)}, and a drifting model needs {fewest}",
            fix=f"use a longer history, or {option('process', 'steady')}",
            origin=origin,
        )
    per_month = DAYS["month"] / DAYS[period or "month"]
    if kind == "price":
        return _price(series, period, per_month, options)
    return DriftEstimate(_demand(series, period, per_month, options), unit)


def _price(
    series: pd.Series[float], period: str | None, per_month: float, options: History
) -> DriftEstimate:
    notes = []
    if (is_bad := series <= 0).any():
        first = period_label(series.index[is_bad][0])
        count = counted(int(is_bad.sum()), "price")
        if is_bad.sum() > _MOST_NON_POSITIVE * series.count():
            raise DataError(
                f"has {count} of zero or less, the first in {first}, "
                "and a drifting price moves in proportion to itself",
                fix=f"use a longer period, or {option('process', 'steady')}",
                origin=options.history,
            )
        notes.append(f"The drifting fit passes over {count} of zero or less, from {first}.")
    # A day without trading repeats the price before it, as it does in a backtest.
    prices = series.mask(is_bad).ffill().dropna()
    seasons, cycle = np.zeros(len(prices), np.intp), np.zeros(1, np.intp)
    is_dated = isinstance(prices.index, pd.PeriodIndex)
    if is_dated and period in _PRICE_CYCLES and options.seasonal is not False:
        following = pd.period_range(prices.index[-1] + 1, periods=_PRICE_CYCLES[period])
        seasons, cycle = (_price_seasons(index, period) for index in (prices.index, following))
    model = fit_price(prices.to_numpy(), seasons, cycle, per_month)
    return DriftEstimate(model, period or "period", tuple(notes))


def _price_seasons(periods: Any, period: str) -> Indices:
    return calendar_seasons(periods, "month" if period in ("day", "week") else period)


def _demand(
    series: pd.Series[float], period: str | None, per_month: float, options: History
) -> FittedDemand:
    if not series.any():
        raise DataError("has no demand at all", fix="check the file", origin=options.history)
    seasons, count, following = np.zeros(len(series), np.intp), 1, 0
    is_dated = isinstance(series.index, pd.PeriodIndex)
    if is_dated and period in CYCLES and options.seasonal is not False:
        periods = pd.period_range(series.index[0], periods=len(series) + 1)
        numbers = calendar_seasons(periods, period)
        seasons, count, following = numbers[:-1], CYCLES[period], int(numbers[-1])
    if series.hasnans:
        # An unknown period takes the value of its season in the cycle before, or else the last.
        series = series.groupby(seasons).ffill().ffill().bfill()
    return fit_demand(series.to_numpy(), seasons, count, following, per_month)


def _with_whole_numbers(value: Any) -> Any:
    """As `Scenario.to_dict` writes them, so that a fit can be told from a user's change."""
    if isinstance(value, dict):
        return {key: _with_whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
