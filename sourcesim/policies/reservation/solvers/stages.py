"""The stages of a dynamic programme, and the costs that both solvers charge in them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import LimitError
from sourcesim.policies.reservation.solvers.capacity_search import capacity_ranges
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.models.price_grids import PriceStates
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.supply_terms import Terms

MAX_SWEEPS = 50_000


def usable_leads(scenario: Reservation) -> list[int]:
    """The lead times of the sources that can supply anything, shortest first."""
    most = [*(high for _, high in capacity_ranges(scenario)), scenario.spot.capacity]
    leads = {s.lead_periods for s, size in zip(scenario.sources, most, strict=True) if size}
    return sorted(leads) or [0]


def stage_count(scenario: Reservation) -> int:
    """The periods that need a rule of their own: those of the horizon, or of one cycle."""
    return scenario.last_period or scenario.season_count


def stage_index(scenario: Reservation, state: State) -> Amount:
    """The stage of a state, from 0."""
    if scenario.last_period:
        if state.period > scenario.last_period:
            raise ValueError(
                f"it was solved for a horizon that ends in period {scenario.last_period}"
            )
        return max(state.period, 1) - 1
    if scenario.season_count == 1:
        return 0
    return (state.season - scenario.demand.initial_season) % scenario.season_count


def stage_key(scenario: Reservation, period: int, ahead: int) -> object:
    """Equal for periods that have the same demand and the same stock cost."""
    varies = scenario.shocks or scenario.demand.forecast or scenario.costs.follow_price
    if not scenario.last_period or varies:
        return period
    return period % scenario.season_count, period + ahead > scenario.last_period


def stock_cost(
    scenario: Reservation, states: PriceStates, period: int, ahead: int, stock: Array
) -> Array:
    """The scenario's stock cost, with a row for each price state if costs follow the price."""
    cost = scenario.stock_cost(period, ahead, stock)[None, :]
    rates = scenario.costs
    if not rates.follow_price or period + ahead > (scenario.last_period or math.inf):
        return cost
    prices = np.maximum(states.prices, 0)
    for _ in range(ahead):
        prices = states.transitions @ prices
    prices = prices * scenario.stage(period + ahead).price_factor * scenario.discount**ahead
    demand = scenario.demand_over(period, ahead + 1)
    short = demand.loss(stock)
    exposure = rates.holding_share * (stock - demand.mean + short) + rates.shortage_share * short
    return np.asarray(cost + np.outer(prices, exposure))


def price_states(scenario: Reservation) -> PriceStates:
    """The solvers' prices. Each is a state of its own if more than spot purchases rest on it."""
    states = price_model(scenario).states()
    matters = scenario.has_index or scenario.settles or scenario.costs.follow_price
    if not matters or len(states.transitions) > 1:
        return states
    prices = states.prices
    chances = states.transitions[0]
    if states.initial is not None and states.initial not in prices:
        place = int(np.searchsorted(prices, states.initial))
        prices = np.insert(prices, place, states.initial)
        chances = np.insert(chances, place, 0.0)
    return replace(states, prices=prices, transitions=np.tile(chances, (prices.size, 1)))


def opening_position(scenario: Reservation) -> float:
    if not scenario.horizon:
        return 0.0
    return scenario.inventory.initial + sum(scenario.opening_pipeline)


def fee_weight(scenario: Reservation) -> float:
    """What a charge of 1 in every period adds to the objective."""
    discount = scenario.discount
    last = scenario.last_period
    if discount == 1:
        return last or 1
    return (1 - (discount**last if last else 0)) / (1 - discount)


def total_fees(terms: Terms) -> float:
    """What the reservation fees add to the objective."""
    scenario = terms.scenario
    if not terms.is_seasonal or not scenario.horizon:
        return terms.fee * fee_weight(scenario)
    periods = np.arange(scenario.horizon.length)
    fees = terms.fee_in(scenario.demand.season_in(periods + 1))
    return float(np.sum(fees * scenario.discount**periods))


def unconverged(scenario: Reservation) -> LimitError:
    return LimitError(
        f"the optimum did not converge in {MAX_SWEEPS:,} sweeps",
        fix="supply may be too close to mean demand, or costs.holding too small for the period",
        origin=scenario.origin,
    )
