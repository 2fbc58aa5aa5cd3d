"""The stages of a dynamic programme, and the costs that both solvers charge in them."""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import LimitError
from sourcesim.policies.reservation.solvers.capacity_search import capacity_ranges
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State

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
    """Equal for periods that have the same demand and the same `stock_cost`."""
    if not scenario.last_period or scenario.shocks:
        return period
    return period % scenario.season_count, period + ahead > scenario.last_period


def stock_cost(scenario: Reservation, period: int, ahead: int, stock: Array) -> Array:
    """L(y): holding and shortage in the period `ahead` from now, discounted to now."""
    if scenario.last_period and period + ahead > scenario.last_period:
        return np.zeros(stock.size)
    demand = scenario.demand_over(period, ahead + 1)
    costs = scenario.costs
    short = demand.loss(stock)
    held = stock - demand.mean + short
    return np.asarray(scenario.discount**ahead * (costs.holding * held + costs.shortage * short))


def fee_weight(scenario: Reservation) -> float:
    """What a charge of 1 in every period adds to the objective."""
    discount = scenario.discount
    last = scenario.last_period
    if discount == 1:
        return last or 1
    return (1 - (discount**last if last else 0)) / (1 - discount)


def unconverged(scenario: Reservation) -> LimitError:
    return LimitError(
        f"the optimum did not converge in {MAX_SWEEPS:,} sweeps",
        fix="supply may be too close to mean demand, or costs.holding too small for the period",
        origin=scenario.origin,
    )
