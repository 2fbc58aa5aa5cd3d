"""Forecasts of demand that keeps a steady level."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.forecasting.demand_model import DemandForecast
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.stochastic_processes import from_normal_score, normal_score


class IndependentForecast(DemandForecast):
    """The past has no bearing, so totals have the laws that the scenario states."""

    __slots__ = ("period", "scenario", "season")

    def __init__(self, scenario: Reservation, period: int, season: Any) -> None:
        self.scenario = scenario
        self.period = period
        self.season = season

    def mean(self, count: int) -> Any:
        return self.by_season(lambda first, _: self.scenario.mean_over(first, count))

    def at_score(self, count: int, score: Any) -> Any:
        def total(first: int, chosen: Any) -> Any:
            scores = np.asarray(score[chosen] if np.ndim(score) else score, dtype=float)
            law = self.scenario.demand_over(first, count)
            return from_normal_score(law, scores) if scores.ndim else float(law.at_score(scores))

        return self.by_season(total)

    def after(self, demand: Any) -> DemandForecast:
        return self

    def by_season(self, figure: Callable[[int, Any], Any]) -> Any:
        """`figure(period, replications)`, where replications may be in different seasons."""
        if np.ndim(self.season) == 0:
            return figure(self._period_in(self.season), slice(None))
        figures = np.empty(self.season.shape)
        for season in np.unique(self.season).tolist():
            chosen = self.season == season
            figures[chosen] = figure(self._period_in(season), chosen)
        return figures

    def _period_in(self, season: int) -> int:
        """A period of the scenario's own calendar that is in this season."""
        scenario = self.scenario
        if scenario.last_period and scenario.demand.season_in(self.period) == season:
            return self.period
        return 1 + (season - scenario.demand.initial_season) % scenario.season_count


@dataclass(frozen=True)
class AutoregressiveForecast(DemandForecast):
    """Moves and scales the independent total, taking demand to be linear in its normal score.

    `score` is that of the last demand, or None before any has been seen.
    """

    scenario: Reservation
    independent: IndependentForecast
    score: Any = None

    def placed(self, period: int, season: Any) -> DemandForecast:
        return replace(self, independent=IndependentForecast(self.scenario, period, season))

    def mean(self, count: int) -> Any:
        mean = self.independent.mean(count)
        if self.score is None:
            return mean
        reach = self.scenario.demand.autocorrelation ** np.arange(1, count + 1)
        response = self.independent.by_season(lambda first, _: self._sds(first, count) @ reach)
        return np.maximum(mean + response * self.score, 0)

    def at_score(self, count: int, score: Any) -> Any:
        widening = self.independent.by_season(lambda first, _: self._widening(first, count))
        deviation = self.independent.at_score(count, score) - self.independent.mean(count)
        return np.maximum(self.mean(count) + widening * deviation, 0)

    def after(self, demand: Any) -> DemandForecast:
        def score(first: int, chosen: Any) -> Any:
            seen = np.asarray(demand[chosen] if np.ndim(demand) else demand, dtype=float)
            return normal_score(self._law(first), seen)[()]

        return replace(self, score=self.independent.by_season(score))

    def _law(self, period: int) -> RandomVariable:
        return self.scenario.demand_over(period)

    def _sds(self, first: int, count: int) -> Array:
        return np.array([self._law(first + ahead).sd for ahead in range(count)])

    def _widening(self, first: int, count: int) -> float:
        """The total's sd, over what it would be if periods were independent."""
        coefficient = self.scenario.demand.autocorrelation
        steps = np.arange(1, count + 1)
        covariance = coefficient ** np.abs(np.subtract.outer(steps, steps))
        if self.score is not None:
            covariance = covariance - coefficient ** np.add.outer(steps, steps)
        sds = self._sds(first, count)
        return math.sqrt(max(float(sds @ covariance @ sds), 0) / (float(sds @ sds) or 1))
