"""The batch engine: the periods of many replications at once, with NumPy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.policy import fresh_copy
from sourcesim.sim.reservation.sample_paths import PathBlock, PathSampler
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms


class Batch:
    """One policy at a stock point that holds an entry for each replication."""

    def __init__(
        self, scenario: Reservation, prepared: PreparedPolicy, sampler: PathSampler
    ) -> None:
        self.policy = fresh_copy(prepared.policy)
        self.terms = Terms.of(scenario, prepared.policy)
        self.stock = StockPoint(scenario, self.terms, len(sampler.span))
        self._opening_stock = prepared.opening_stock
        self.stock.receive(prepared.opening_stock)
        self.first_period = 1 - prepared.warm_up
        self._last_start = self.first_period + prepared.stagger - 1
        delays = sampler.late_starts(prepared.stagger) if prepared.stagger > 1 else 0
        self._starts = self.first_period + delays

    def simulate(self, block: PathBlock) -> None:
        stock = self.stock
        for row in range(max(self.first_period - block.first, 0), len(block.prices)):
            state = stock.observe(block.conditions(row))
            # A policy that wrote into these arrays would change the stock itself.
            for amount in (state.inventory, state.position, *state.pipeline, *state.bought):
                amount.flags.writeable = False
            amounts = self.terms.decide_many(self.policy, state)
            stock.step(state, amounts, block.demands[row])
            if state.period < self._last_start:
                self._reset_those_yet_to_start(state.period)

    def _reset_those_yet_to_start(self, period: int) -> None:
        started = period >= self._starts
        self.stock.inventory = np.where(started, self.stock.inventory, self._opening_stock)
        self.stock.pipeline = [due * started for due in self.stock.pipeline]


def simulate_batch(
    scenario: Reservation, policies: Sequence[PreparedPolicy], sampler: PathSampler
) -> list[Batch]:
    """Run each policy through the same sample paths."""
    batches = [Batch(scenario, prepared, sampler) for prepared in policies]
    for block in sampler.blocks(max(prepared.warm_up for prepared in policies)):
        for batch in batches:
            batch.simulate(block)
    return batches
