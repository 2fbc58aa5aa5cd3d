"""Demand that keeps a steady level."""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.base import DemandModel, Integers
from sourcesim.sim.reservation.models.stochastic_processes import from_normal_score


class IndependentDemand(DemandModel):
    """Each period's demand is a new draw from the distribution of its season."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario

    def sample(self, stream: Stream, seasons: Integers) -> Array:
        laws = self.scenario.demand.season_laws
        if len(laws) == 1:
            return stream.draw(laws[0].sample, len(seasons))
        demands = stream.normal(len(seasons))
        for season in np.unique(seasons):
            in_season = seasons == season
            demands[in_season] = from_normal_score(laws[season], demands[in_season])
        return demands

    def total(self, first: int, count: int = 1) -> RandomVariable:
        return self.scenario.demand_over(first, count)
