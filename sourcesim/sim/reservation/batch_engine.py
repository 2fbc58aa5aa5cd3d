"""The batch engine: the periods of many replications at once, with NumPy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.policy import fresh_copy
from sourcesim.sim.reservation.accounting import Tally
from sourcesim.sim.reservation.sample_paths import PathBlock, PathSampler
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.supply_terms import Terms


class Batch:
    """One policy's stock and accounts, one entry per replication."""

    def __init__(self, scenario: Reservation, player: PreparedPolicy, draws: PathSampler) -> None:
        width = len(draws.span)
        self.scenario, self.policy = scenario, fresh_copy(player.policy)
        self.first_period = 1 - player.warm_up
        self._last_start = self.first_period + player.stagger - 1
        self._starts = self.first_period + (
            player.stagger > 1 and draws.late_starts(player.stagger)
        )
        self.terms = Terms.of(scenario, player.policy)
        self.inventory = np.full(width, scenario.inventory.initial if scenario.horizon else 0.0)
        self.pipeline: list[Amount] = [np.zeros(width)] * max(self.terms.leads)
        self.tally = Tally([0.0] * len(scenario.sources))
        # NumPy compares two arrays faster than an array and a number.
        self._zero = np.zeros(width)

    def play(self, stretch: PathBlock) -> None:
        discount = self.scenario.discount
        for row in range(max(self.first_period - stretch.first, 0), len(stretch.prices)):
            period = stretch.first + row
            price, demand = stretch.prices[row], stretch.demands[row]
            amounts = self.terms.decide_many(self.policy, self._state(stretch, row))
            net = self._deliver(amounts) - demand
            held = np.maximum(net, self._zero)
            self.inventory = held if self.scenario.lost_sales else net
            if period < self._last_start:
                started = period >= self._starts
                self.inventory = self.inventory * started
                self.pipeline = [due * started for due in self.pipeline]
            if period >= 1:
                self._record(amounts, price, demand, held, held - net, discount ** (period - 1))

    @property
    def position(self) -> Array:
        return sum(self.pipeline, self.inventory)

    def _state(self, stretch: PathBlock, row: int) -> State:
        position = self.position
        for amount in (self.inventory, position, *self.pipeline):
            amount.flags.writeable = False
        return State(
            stretch.first + row,
            stretch.seasons[row] if stretch.seasons.ndim > 1 else int(stretch.seasons[row]),
            self.inventory,
            position,
            tuple(self.pipeline),
            stretch.prices[row],
            tuple(True if flags is None else flags[row] for flags in stretch.available),
        )

    def _deliver(self, amounts: Sequence[Amount]) -> Array:
        due = [*self.pipeline, self._zero] if self.pipeline else []
        stock = self.inventory + due[0] if due else self.inventory
        for amount, lead in zip(amounts, self.terms.leads, strict=True):
            if lead:
                due[lead] = due[lead] + amount
            elif amount.ndim or amount:
                stock = stock + amount
        self.pipeline = due[1:]
        return stock

    def _record(
        self,
        amounts: Sequence[Amount],
        price: Array,
        demand: Array,
        held: Array,
        short: Array,
        weight: float,
    ) -> None:
        tally = self.tally
        if self.scenario.costs.order:
            tally.orders += weight * (sum(amounts) > self.terms.slack)
        if weight != 1:
            amounts = [amount * weight for amount in amounts]
            demand, held, short = demand * weight, held * weight, short * weight
        for source, amount in enumerate(amounts):
            if amount.ndim or amount:
                tally.bought[source] += amount
        if amounts[-1].ndim or amounts[-1]:
            tally.spot_spend += amounts[-1] * price
        tally.periods += weight
        tally.demand += demand
        tally.held += held
        tally.backlog += short
        tally.unmet += np.minimum(short, demand)


def play_batch(
    scenario: Reservation, players: Sequence[PreparedPolicy], draws: PathSampler
) -> list[Batch]:
    batches = [Batch(scenario, player, draws) for player in players]
    for stretch in draws.blocks(max(player.warm_up for player in players)):
        for batch in batches:
            batch.play(stretch)
    return batches
