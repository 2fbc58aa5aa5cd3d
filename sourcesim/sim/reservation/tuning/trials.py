"""Trying many policies on draws that are made once."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.policy import Policy, is_built_in
from sourcesim.sim.reservation.batch_engine import Batch, blocks_to_play
from sourcesim.sim.reservation.market_watch import MarketWatch, WatchReplay
from sourcesim.sim.reservation.sample_paths import PathSampler
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm, can_be_compiled

if TYPE_CHECKING:
    from sourcesim.sim.reservation.tuning.rule_kernel import CompiledPaths


class SharedDraws:
    """Plays each policy with the start that `prepared` has. A policy with a `form` is compiled."""

    def __init__(
        self, scenario: Reservation, prepared: PreparedPolicy, sampler: PathSampler
    ) -> None:
        self.scenario = scenario
        self.prepared = prepared
        self.sampler = sampler
        self.blocks = list(blocks_to_play(sampler, prepared.warm_up))
        # Only for built-in rules, which neither change what they see nor stop midway.
        watch = MarketWatch.of(scenario)
        self._watch = WatchReplay(watch) if watch else None

    def __call__(self, policy: Policy) -> Array:
        """Each replication's total cost."""
        scenario = self.scenario
        form = getattr(policy, "form", None)
        if isinstance(form, RuleForm) and can_be_compiled(scenario):
            return self._compiled.totals(Terms.of(scenario, policy), form)
        # Without storage, the check is what rules out a capacity that leaves demand unmet.
        checked = not (is_built_in(policy) and scenario.inventory.storable)
        prepared = replace(self.prepared, policy=policy, checked=checked)
        batch = Batch(scenario, prepared, self.sampler)
        if not checked:
            batch.stock.watch = self._watch
        for block in self.blocks:
            batch.simulate(block)
        return np.asarray(sum(batch.stock.tally.costs(scenario, batch.terms).values()))

    @cached_property
    def _compiled(self) -> CompiledPaths:
        from sourcesim.sim.reservation.tuning.rule_kernel import CompiledPaths

        delays = self.sampler.late_starts(self.prepared.stagger)
        return CompiledPaths(self.scenario, self.prepared, self.blocks, delays)
