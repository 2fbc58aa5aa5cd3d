"""Choosing the price model and the demand model that a scenario describes."""

from __future__ import annotations

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.base import DemandModel, PriceModel
from sourcesim.sim.reservation.models.steady_demand import IndependentDemand
from sourcesim.sim.reservation.models.steady_prices import (
    AutoregressivePrices,
    IndependentPrices,
    MarkovPrices,
)


def price_model(scenario: Reservation) -> PriceModel:
    spot = scenario.spot
    if spot.transitions:
        return MarkovPrices(spot)
    if spot.persistent:
        return AutoregressivePrices(spot, long_run=not scenario.horizon)
    return IndependentPrices(spot)


def demand_model(scenario: Reservation) -> DemandModel:
    return IndependentDemand(scenario)
