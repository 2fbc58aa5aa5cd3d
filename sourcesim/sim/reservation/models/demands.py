"""Models of demand: independent, correlated with its past or with the price, or drifting."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.forecasting.demand_model import DemandForecast
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.base import DemandDraws, DemandModel, Integers, Streams
from sourcesim.sim.reservation.models.steady_forecasts import (
    AutoregressiveForecast,
    IndependentForecast,
)
from sourcesim.sim.reservation.models.stochastic_processes import from_normal_score


class IndependentDemand(DemandModel):
    """Each period's demand is a new draw from the distribution of its season."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario

    def draws(self, streams: Streams) -> DemandDraws:
        return _SteadyDraws(self.scenario, streams)

    def total(self, first: int, count: int = 1) -> RandomVariable:
        return self.scenario.demand_over(first, count)


class CorrelatedDemand(IndependentDemand):
    """The normal score of demand is linked to the one before it, or to the price's."""

    def opening_forecast(self) -> DemandForecast:
        return AutoregressiveForecast(self.scenario, IndependentForecast(self.scenario, 1, 0))

    def total(self, first: int, count: int = 1) -> RandomVariable:
        key = "autocorrelation" if self.scenario.demand.autocorrelation else "price_correlation"
        raise NoExactValueError(f"the chain does not track what demand.{key} would need")


class SmoothedDemand(DemandModel):
    """Each demand is drawn around its forecast, and then changes the next forecast."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario

    def draws(self, streams: Streams) -> DemandDraws:
        return _SmoothedDraws(self.scenario, streams)

    def opening_forecast(self) -> DemandForecast:
        return self.scenario.demand.opening_forecast()

    def total(self, first: int, count: int = 1) -> RandomVariable:
        raise NoExactValueError("drifting demand has too large a state")


class _Scores:
    """Standard normal scores with the stated autocorrelation and correlation with the price."""

    def __init__(self, scenario: Reservation, streams: Streams) -> None:
        demand = scenario.demand
        self.streams = {False: streams("demand"), True: streams("demand past")}
        self.link = demand.price_correlation
        self.coefficient = 0.0
        if demand.autocorrelation:
            # The price's share of the score brings autocorrelation of its own.
            own = demand.autocorrelation - self.link**2 * scenario.spot.autocorrelation
            self.coefficient = min(max(own / (1 - self.link**2), -0.999), 0.999)
            opening = streams("demand opening").normal(1)[0]
            self.last = {False: opening, True: opening}

    def next(self, rows: int, price_scores: Callable[[], Array], backward: bool) -> Array:
        scores = self.streams[backward].normal(rows)
        if self.coefficient:
            scores *= math.sqrt(1 - self.coefficient**2)
            if backward:
                scores[0] = self.last[backward]
            for row in scores[1:] if backward else scores:
                row += self.coefficient * self.last[backward]
                self.last[backward] = row.copy()
        if self.link:
            scores = self.link * price_scores() + math.sqrt(1 - self.link**2) * scores
        return scores


class _SteadyDraws(DemandDraws):
    def __init__(self, scenario: Reservation, streams: Streams) -> None:
        self.demand = scenario.demand
        self.scores = _Scores(scenario, streams)

    def next(self, seasons: Integers, price_scores: Callable[[], Array], backward: bool) -> Array:
        laws = self.demand.season_laws
        if len(laws) == 1 and self.demand.is_independent:
            return self.scores.streams[backward].draw(laws[0].sample, len(seasons))
        demands = self.scores.next(len(seasons), price_scores, backward)
        for season in np.unique(seasons):
            in_season = seasons == season
            demands[in_season] = from_normal_score(laws[season], demands[in_season])
        return demands


class _SmoothedDraws(DemandDraws):
    def __init__(self, scenario: Reservation, streams: Streams) -> None:
        self.forecast = scenario.demand.opening_forecast()
        self.scores = _Scores(scenario, streams)

    def next(self, seasons: Integers, price_scores: Callable[[], Array], backward: bool) -> Array:
        demands = self.scores.next(len(seasons), price_scores, backward)
        for row in demands:
            row[:] = self.forecast.at_score(1, row)
            self.forecast = self.forecast.after(row)
        return demands
