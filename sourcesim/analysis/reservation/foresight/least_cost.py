"""The least cost of a known future, as a linear programme with switches for rebates.

Lot sizes and order costs are left out, and so are minimum takes that the terms may waive. That
can only lower the result, so it stays a bound.
"""

from __future__ import annotations

import math

import numpy as np

from sourcesim._shared import Array
from sourcesim.analysis.reservation.foresight.known_future import KnownFuture, KnownOffer
from sourcesim.analysis.reservation.foresight.linear_programme import (
    Entries,
    Indices,
    LinearProgramme,
    lagged,
    summed,
)
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.scenario import Reservation


def least_cost(scenario: Reservation, future: KnownFuture) -> float:
    """No plan that keeps to the scenario's terms costs less on this path. NaN if none is found."""
    plan = _Plan(scenario, future)
    offers = zip(scenario.contracts, future.offers, strict=True)
    orders = [plan.contract_orders(contract, offer) for contract, offer in offers]
    most = min(scenario.spot.capacity, plan.plenty)
    orders.append(plan.programme.variables(future.weights * future.prices, high=most))
    if scenario.inventory.storable:
        plan.add_stock(orders)
    else:
        plan.add_use(orders)
    return plan.programme.minimum()


class _Plan:
    def __init__(self, scenario: Reservation, future: KnownFuture) -> None:
        self.scenario = scenario
        self.future = future
        self.count = future.prices.size
        self.programme = LinearProgramme(float(future.demands.mean()))
        # More than any order needs to be. It keeps a negative price from paying without end.
        self.plenty = 3 * float(future.demands.sum()) + abs(future.opening_stock)
        self.plenty += scenario.closing_cover
        self._takes: list[Entries] = []

    def contract_orders(self, contract: Contract, offer: KnownOffer) -> Indices:
        future = self.future
        programme = self.programme
        fees = np.bincount(future.terms, future.weights * offer.fees)
        ordered = programme.variables(
            future.weights * offer.prices, high=self.plenty * offer.available
        )
        if offer.least < math.inf:
            capacity = programme.variables(fees, offer.least, offer.most)[future.terms]
            usable = offer.shape * offer.available
            programme.require(
                self.count, -math.inf, 0, Entries(ordered), Entries(capacity, -usable)
            )
            if contract.minimum_take:
                self._takes.append(Entries(capacity, -contract.minimum_take * usable))
            may_be_waived = min(self.scenario.inventory.capacity, contract.total_maximum) < math.inf
            if contract.minimum_take and not may_be_waived:
                programme.require(self.count, 0, math.inf, Entries(ordered), self._takes[-1])
        if contract.has_totals:
            for term in range(future.terms[-1] + 1):
                self._add_totals(contract, offer, ordered, np.flatnonzero(future.terms == term))
        return ordered

    def _add_totals(
        self, contract: Contract, offer: KnownOffer, ordered: Indices, periods: Indices
    ) -> None:
        programme = self.programme
        share = self.future.term_shares[self.future.terms[periods[0]]]
        total = summed(ordered[periods])
        weight = self.future.weights[periods[-1]]
        minimum = contract.total_minimum * share
        tiers = [tier.threshold * share for tier in contract.rebates]
        most = min(contract.total_maximum * share, max([self.plenty, minimum, *tiers]))
        signed = programme.switches(1)
        programme.require(1, -math.inf, 0, total, summed(signed, -most))
        if offer.least:
            programme.require(1, 1, 1, summed(signed))
        if minimum:
            price = contract.shortfall_price
            price = offer.prices[periods[-1]] if price is None else price
            short = programme.variables([weight * price], high=minimum)
            programme.require(1, 0, math.inf, total, summed(short), summed(signed, -minimum))
        if tiers:
            count = len(tiers)
            reached = programme.switches(count)
            rebated = programme.variables([-weight * tier.per_unit for tier in contract.rebates])
            programme.require(1, 0, most, summed(reached, most))
            programme.require(1, 0, math.inf, total, summed(rebated, -1.0))
            programme.require(count, -math.inf, 0, Entries(rebated), Entries(reached, -most))
            programme.require(
                count, 0, math.inf, Entries(rebated), Entries(reached, -np.array(tiers))
            )

    def add_use(self, orders: list[Indices]) -> None:
        """Without storage: each period's orders meet its demand, and a surplus is sold or lost."""
        scenario = self.scenario
        future = self.future
        programme = self.programme
        short = self._shortages(future.demands if scenario.prices_shortage else 0.0)
        supply = [Entries(ordered) for ordered in (*orders, short)]
        if scenario.spot.sell_share and self._takes:
            income = scenario.spot.sell_share * future.weights * future.prices
            sold = programme.variables(-income)
            programme.require(self.count, -math.inf, 0, Entries(sold), *self._takes)
            supply.append(Entries(sold, -1.0))
        programme.require(self.count, future.demands, math.inf, *supply)
        self._limit_unmet(short)

    def add_stock(self, orders: list[Indices]) -> None:
        scenario = self.scenario
        future = self.future
        programme = self.programme
        count = self.count
        lost_sales = scenario.lost_sales
        held = programme.variables(future.weights * scenario.costs.holding_at(future.prices))
        short = self._shortages(future.demands if lost_sales else math.inf)
        inflow = -future.demands
        inflow[0] += future.opening_stock
        due = np.append(future.pipeline, np.zeros(count))[:count]
        backlog = [Entries(short, -1.0)] if lost_sales else _change(short, -1.0)
        sources = zip(orders, scenario.sources, strict=True)
        arrivals = [lagged(ordered, source.lead_periods, -1.0) for ordered, source in sources]
        programme.require(count, inflow + due, inflow + due, *_change(held), *backlog, *arrivals)
        if scenario.costs.overflow:
            over = programme.variables(future.weights * scenario.costs.overflow)
            room = scenario.inventory.storage
            programme.require(count, -math.inf, room, Entries(held), Entries(over, -1.0))

        # The position is net stock plus all that is on order.
        ceiling = np.append(np.full(count - 1, math.inf), future.most_closing)
        position = programme.variables(np.zeros(count), -math.inf, ceiling)
        lost = [Entries(short, -1.0)] if lost_sales else []
        inflow[0] += sum(future.pipeline)
        placed = [Entries(ordered, -1.0) for ordered in orders]
        programme.require(count, inflow, inflow, *_change(position), *lost, *placed)
        if scenario.inventory.capacity < math.inf:
            room_left = scenario.inventory.capacity - future.demands
            programme.require(count, -math.inf, room_left, Entries(position), *lost)
        if future.closing_price:
            worth = future.weights[-1] * future.closing_price
            credited = programme.variables([-worth], -math.inf, future.most_credited)
            slack = math.inf if future.closing_price > 0 else 0.0
            programme.require(1, 0, slack, summed(position[-1:]), summed(credited, -1.0))

        if not lost_sales and future.unmet_allowed < math.inf:
            # Whatever a period adds to the backlog went unmet in it.
            unmet = programme.variables(np.zeros(count))
            opening = np.append(min(future.opening_stock, 0), np.zeros(count - 1))
            programme.require(count, opening, math.inf, Entries(unmet), *_change(short, -1.0))
            short = unmet
        self._limit_unmet(short)

    def _shortages(self, most: Array | float) -> Indices:
        future = self.future
        costs = future.weights * self.scenario.costs.shortage_at(future.prices)
        return self.programme.variables(costs, high=most)

    def _limit_unmet(self, unmet: Indices) -> None:
        if (allowed := self.future.unmet_allowed) < math.inf:
            limit = allowed + 1e-7 * self.future.demands.sum()
            self.programme.require(1, 0, limit, summed(unmet, self.future.weights))


def _change(columns: Indices, sign: float = 1.0) -> list[Entries]:
    """Each period's variable less the one before."""
    return [Entries(columns, sign), lagged(columns, 1, -sign)]
