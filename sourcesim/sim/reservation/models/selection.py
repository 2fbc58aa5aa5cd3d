"""Choosing the price model and the demand model that a scenario describes."""

from __future__ import annotations

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.base import DemandModel, PriceModel
from sourcesim.sim.reservation.models.demands import (
    CorrelatedDemand,
    IndependentDemand,
    SmoothedDemand,
)
from sourcesim.sim.reservation.models.drifting_prices import FittedPrices, RandomWalkPrices
from sourcesim.sim.reservation.models.steady_prices import (
    AutoregressivePrices,
    IndependentPrices,
    MarkovPrices,
)


def price_model(scenario: Reservation) -> PriceModel:
    spot = scenario.spot
    if spot.drifts:
        return FittedPrices(scenario) if spot.fitted else RandomWalkPrices(scenario)
    if spot.transitions:
        return MarkovPrices(spot)
    if spot.persistent:
        return AutoregressivePrices(spot, long_run=not scenario.horizon)
    return IndependentPrices(spot)


def demand_model(scenario: Reservation) -> DemandModel:
    if scenario.demand.is_smoothed:
        return SmoothedDemand(scenario)
    if scenario.demand.is_independent:
        return IndependentDemand(scenario)
    return CorrelatedDemand(scenario)
