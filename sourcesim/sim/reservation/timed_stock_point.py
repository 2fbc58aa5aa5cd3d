"""Events within a period, for many replications at once. `TimedReplication` is the reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, is_nothing
from sourcesim.sim.reservation.sample_paths import PeriodEvents
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms


@dataclass
class _Shipments:
    """One period's orders from one source. `ordered` falls to 0 where they have arrived."""

    ordered: Array
    arrival: Amount
    share: Amount
    expected_period: int


class TimedStockPoint(StockPoint):
    """Sorts each replication's deliveries and customers by time, and sums along them."""

    def __init__(self, scenario: Reservation, terms: Terms, width: int) -> None:
        super().__init__(scenario, terms, width)
        self._continuous = scenario.accrues_continuously
        self._slots = max(*terms.leads, 1)
        self._shipments = [
            _Shipments(self._zero + amount, wait + 1.0, 1.0, wait + 1)
            for wait, amount in enumerate(scenario.opening_pipeline)
            if amount
        ]
        self._expect(1)

    def step_in_time(
        self, state: State, amounts: Sequence[Amount], timing: PeriodEvents, row: int
    ) -> None:
        """As `step`, where the period is this row of `timing`."""
        period = state.period
        self.buy(state, amounts)
        for source, amount in enumerate(amounts):
            if not is_nothing(amount):
                arrival = period + timing.leads[source][row]
                share = timing.yields[source][row]
                expected = period + self.terms.leads[source]
                self._shipments.append(_Shipments(self._zero + amount, arrival, share, expected))
        times, delivered, demanded = self._events(period, timing.times[row], timing.sizes[row])
        levels = self._meet(delivered, demanded)
        if self._continuous:
            lasting = np.diff(times, axis=1, prepend=period, append=period + 1)
            held = (np.maximum(levels, 0) * lasting).sum(axis=1)
            backlog = (np.maximum(-levels, 0) * lasting).sum(axis=1)
        else:
            held = np.maximum(self.inventory, 0)
            backlog = held - self.inventory
        self._expect(period + 1)
        self.charge(held, backlog)

    def restart(self, started: Any, stock: float) -> None:
        super().restart(started, stock)
        for each in self._shipments:
            each.ordered = each.ordered * started

    def _events(self, period: int, visits: Array, sizes: Array) -> tuple[Array, Array, Array]:
        """The period's events in columns, in order: their times, what comes and what is wanted."""
        end = period + 1
        due = [each for each in self._shipments if np.min(each.arrival) < end]
        times = np.empty((len(sizes), len(due) + sizes.shape[1]))
        changes = np.empty(times.shape)
        for column, each in enumerate(due):
            arriving = each.ordered * (each.arrival < end)
            each.ordered = each.ordered - arriving
            times[:, column] = np.clip(each.arrival, period, end)
            changes[:, column] = arriving * each.share
        self._shipments = [each for each in self._shipments if np.max(each.arrival) >= end]
        times[:, len(due) :] = visits
        changes[:, len(due) :] = -sizes
        # A stable sort keeps a delivery before a customer who comes at the same instant.
        order = np.argsort(times, axis=1, kind="stable")
        changes = np.take_along_axis(changes, order, axis=1)
        delivered = changes * (order < len(due))
        return np.take_along_axis(times, order, axis=1), delivered, delivered - changes

    def _meet(self, delivered: Array, demanded: Array) -> Array:
        """Serve the customers. Returns net stock at the opening, and then after each event."""
        levels = np.column_stack([self.inventory, delivered - demanded]).cumsum(axis=1)
        if self._lost_sales:
            lost = np.maximum.accumulate(np.maximum(-levels, 0), axis=1)
            levels += lost
            unmet = lost[:, -1]
        else:
            unmet = np.minimum(np.maximum(-levels[:, 1:], 0), demanded).sum(axis=1)
        self.inventory = levels[:, -1].copy()
        demand = demanded.sum(axis=1)
        if self.watch:
            self.watch.learn(demand)
        if self.weight:
            self.tally.demand += demand * self.weight
            self.tally.unmet += unmet * self.weight
            if self.extras:
                self.extras.serve(demand, unmet)
        return levels

    def _expect(self, period: int) -> None:
        """The buyer knows only the mean lead time, and counts what is late as due now."""
        self.pipeline = [self._zero] * self._slots
        for each in self._shipments:
            slot = min(max(each.expected_period - period, 0), self._slots - 1)
            self.pipeline[slot] = self.pipeline[slot] + each.ordered
