"""The batch engine: the periods of many replications at once, with NumPy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.policy import fresh_copy
from sourcesim.sim.reservation.sample_paths import PathBlock, PathSampler
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.timed_draws import with_timing
from sourcesim.sim.reservation.timed_stock_point import TimedStockPoint


class Batch:
    """One policy at a stock point that holds an entry for each replication."""

    def __init__(
        self, scenario: Reservation, prepared: PreparedPolicy, sampler: PathSampler
    ) -> None:
        self.policy = fresh_copy(prepared.policy)
        self.terms = Terms.of(scenario, prepared.policy)
        self._orders = self.terms.decide_many if prepared.checked else self.terms.ask_many
        kind = TimedStockPoint if scenario.timed_terms else StockPoint
        self.stock = kind(scenario, self.terms, len(sampler.span))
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
            amounts = self._orders(self.policy, state)
            if block.timing and isinstance(stock, TimedStockPoint):
                stock.step_in_time(state, amounts, block.timing, row)
            else:
                stock.step(state, amounts, block.demands[row])
            if state.period < self._last_start:
                stock.restart(state.period >= self._starts, self._opening_stock)


def blocks_to_play(sampler: PathSampler, warm_up: int) -> Iterator[PathBlock]:
    """All the draws that a `Batch` needs."""
    blocks = sampler.blocks(warm_up)
    return with_timing(sampler, blocks) if sampler.scenario.timed_terms else blocks


def simulate_batch(
    scenario: Reservation, policies: Sequence[PreparedPolicy], sampler: PathSampler
) -> list[Batch]:
    """Run each policy through the same sample paths."""
    batches = [Batch(scenario, prepared, sampler) for prepared in policies]
    for block in blocks_to_play(sampler, max(prepared.warm_up for prepared in policies)):
        for batch in batches:
            batch.simulate(block)
    return batches
