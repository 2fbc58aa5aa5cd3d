"""Adding one period's expected purchases and stock to a tally, over a distribution of states."""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.accounting import Tally, cost_of_totals, unreachable_periods
from sourcesim.sim.reservation.exact.policy_probe import PolicyProbe
from sourcesim.sim.reservation.state import State


def record_orders(
    probe: PolicyProbe, state: State, amounts: Array, mass: Array, tally: Tally
) -> None:
    """Add the period's fees and purchases, and at the end of the term its totals."""
    terms = probe.terms
    prices = terms.unit_prices(state)
    for source, amount in enumerate(amounts):
        tally.bought[source] += float(mass @ amount)
        if terms.price_varies[source]:
            tally.spend[source] += float(mass @ (amount * prices[source]))
    weight = float(mass.sum())
    tally.periods += weight
    tally.orders += float(mass @ (amounts.sum(axis=0) > terms.slack))
    if terms.is_seasonal:
        tally.sums["fees"] += weight * terms.fee_in(state.season)
        tally.sums["reserved"] += weight * sum(terms.capacities_in(state.season))
    if probe.totals and state.period == probe.scenario.last_period:
        bought = [total + amount for total, amount in zip(state.bought, amounts, strict=False)]
        for name, cost in cost_of_totals(terms, bought, state.contract_prices).items():
            tally.sums[name] += float(np.sum(mass * cost))


def record_stock(
    probe: PolicyProbe,
    period: int,
    ahead: int,
    covered: Array,
    mass: Array,
    tally: Tally,
    prices: Array | None,
) -> None:
    """Add period `period + ahead`, whose demand meets stock that is already `covered` now.

    `prices` has each state's expectation of that period's price, where costs follow it.
    """
    scenario = probe.scenario
    if scenario.last_period and period + ahead > scenario.last_period:
        return
    mass = mass * scenario.discount**ahead
    through = probe.demand.total(period, ahead + 1)
    before = probe.demand.total(period, ahead)
    short = through.loss_interpolated(covered)
    held = covered - through.mean + short
    unmet = short - before.loss_interpolated(covered)
    demand = float(mass.sum()) * (through.mean - before.mean)
    tally.backlog += float(mass @ short)
    tally.held += float(mass @ held)
    tally.unmet += float(mass @ unmet)
    tally.demand += demand
    if prices is not None:
        tally.sums["value_held"] += float(mass @ (prices * held))
        tally.sums["value_short"] += float(mass @ (prices * short))
    if scenario.costs.overflow:
        over = covered - scenario.inventory.storage
        tally.sums["overflow"] += float(
            mass @ (over - through.mean + through.loss_interpolated(over))
        )
    if period + ahead <= unreachable_periods(scenario):
        tally.sums["early_demand"] += demand
        tally.sums["early_unmet"] += float(mass @ unmet)


def expected_cover(scenario: Reservation, on_hand: Array, position: Array) -> Array:
    """E min(x, K) for the closing position x, from the last period's stock after ordering."""
    demand = scenario.demand_over(scenario.last_period or 1)
    cover = scenario.closing_cover
    if not scenario.lost_sales:
        return cover - demand.loss_interpolated(position - cover)
    on_order = position - on_hand
    room = np.maximum(cover - on_order, 0)
    kept = room + demand.loss_interpolated(on_hand) - demand.loss_interpolated(on_hand - room)
    return np.asarray(np.minimum(on_order, cover) + kept)
