"""A stock point: its stock, its orders in transit and its accounts, period by period.

Both simulators run on it. Its amounts are numbers on the event engine, and arrays with one
entry for each replication on the batch engine.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, is_nothing, larger, smaller
from sourcesim.sim.reservation.accounting import Tally
from sourcesim.sim.reservation.extra_charges import Closing, ExtraCharges
from sourcesim.sim.reservation.market_watch import MarketWatch, WatchReplay
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms


class StockPoint:
    """One buyer's store. A period is `observe`, then `step`.

    `step` is `buy`, `receive`, `serve` and `close` in turn. The event engine calls those itself,
    each from its own process. `width` is the number of replications held as arrays, if any.
    """

    def __init__(self, scenario: Reservation, terms: Terms, width: int | None = None) -> None:
        self.terms = terms
        # NumPy compares two arrays faster than an array and a number.
        self._zero: Amount = 0.0 if width is None else np.zeros(width)
        self._is_nothing = operator.not_ if width is None else is_nothing
        self._prompt_sources = [source for source, lead in enumerate(terms.leads) if not lead]
        self._discount = scenario.discount
        self._lost_sales = scenario.lost_sales
        self._counts_orders = scenario.costs.order > 0
        opening = scenario.inventory.initial if scenario.horizon else 0.0
        self.inventory: Amount = self._zero + opening
        # What is due this period, the next, and so on.
        self.pipeline: list[Amount] = [self._zero + due for due in scenario.opening_pipeline]
        # All that each contract has been asked for since period 1.
        self.bought: list[Amount] = [self._zero] * len(scenario.contracts)
        self.watch: MarketWatch | WatchReplay | None = MarketWatch.of(scenario)
        self.extras = ExtraCharges.of(terms)
        self.tally = Tally.empty(len(terms.leads))
        # The period's discount factor, or 0 during the warm-up.
        self.weight = 0.0
        self._elapsed = 0
        self._held = self._zero
        self._short = self._zero

    def renew(self, terms: Terms, elapsed: int) -> None:
        """Go on with the same stock under new terms, whose period 1 follows `elapsed` periods."""
        self.terms = terms
        self.bought = [self._zero] * len(self.bought)
        self.watch = MarketWatch.of(terms.scenario)
        self.extras = ExtraCharges.of(terms)
        self._elapsed = elapsed

    def restart(self, started: Any, stock: float) -> None:
        """Put the replications that have not `started` back to this stock, with none on order."""
        self.inventory = np.where(started, self.inventory, stock)
        self.pipeline = [due * started for due in self.pipeline]

    def observe(self, conditions: Conditions) -> State:
        """Open a period, and give what a policy may know in it."""
        period = conditions.period
        self.weight = self._discount ** (period - 1) if period >= 1 else 0.0
        if self._elapsed:
            conditions = replace(conditions, period=period - self._elapsed)
        if self.watch:
            conditions = self.watch.see(conditions)
        state = make_state(
            self.terms, conditions, self.inventory, self.pipeline, State, self.bought
        )
        if self.extras:
            self.extras.open(state)
        return state

    def step(self, state: State, amounts: Sequence[Amount], demand: Amount) -> None:
        """Play out the period that `observe` opened, given the order from each source."""
        arrivals = self.pipeline[:1]
        for source in self._prompt_sources:
            if not self._is_nothing(amounts[source]):
                arrivals.append(amounts[source])
        self.buy(state, amounts)
        for arrival in arrivals:
            self.receive(arrival)
        self.serve(demand)
        self.close()

    def buy(self, state: State, amounts: Sequence[Amount]) -> None:
        """Pay for an order, and move the pipeline on by a period with the order in it."""
        if self.weight:
            self._pay(state, amounts)
        if self.pipeline:
            later = [*self.pipeline[1:], self._zero]
            for amount, lead in zip(amounts, self.terms.leads, strict=True):
                if lead:
                    later[lead - 1] = later[lead - 1] + amount
            self.pipeline = later

    def receive(self, amount: Amount) -> None:
        self.inventory = self.inventory + amount

    def serve(self, demand: Amount) -> Amount:
        """Meet demand from stock. Returns the part that found none, or 0 during the warm-up."""
        net = self.inventory - demand
        self._held = larger(net, self._zero)
        self.inventory = self._held if self._lost_sales else net
        if self.watch:
            self.watch.learn(demand)
        if not self.weight:
            return 0.0
        weight = self.weight
        self.tally.demand += demand if weight == 1 else demand * weight
        unmet = self._short = self._held - net
        if not self._is_nothing(unmet):
            unmet = smaller(unmet, demand)
            self.tally.unmet += unmet if weight == 1 else unmet * weight
        if self.extras:
            self.extras.serve(demand, unmet)
        return unmet

    def close(self) -> None:
        """Charge for the stock or the backlog that `serve` left."""
        self.charge(self._held, self._short)

    def charge(self, held: Amount, backlog: Amount) -> dict[str, Amount]:
        """Close the period with a stock and a backlog that were measured in another way.

        Returns the costs beyond plain holding and shortage, by name.
        """
        extra_costs = {}
        if not self.terms.storable:
            held = self.inventory = self._zero
        if weight := self.weight:
            self.tally.periods += weight
            self.tally.held += held if weight == 1 else held * weight
            self.tally.backlog += backlog if weight == 1 else backlog * weight
            if self.extras:
                position = sum(self.pipeline, self.inventory)
                closing = Closing(held, backlog, position, self.bought)
                extra_costs = self.extras.close(closing, self.tally, weight)
        return extra_costs

    def _pay(self, state: State, amounts: Sequence[Amount]) -> None:
        tally = self.tally
        weight = self.weight
        if self._counts_orders:
            tally.orders += weight * (sum(amounts) > self.terms.slack)
        for source, amount in enumerate(amounts):
            if self._is_nothing(amount):
                continue
            units = amount if weight == 1 else amount * weight
            tally.bought[source] += units
            if source < len(self.bought):
                self.bought[source] = self.bought[source] + amount
            if self.terms.price_varies[source]:
                tally.spend[source] += units * self.terms.unit_prices(state)[source]
