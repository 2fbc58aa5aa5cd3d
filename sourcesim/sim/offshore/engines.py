"""The offshore model's draws, and its expectation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.offshore.play import OffshorePlay
from sourcesim.sim.policy import Policy
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.results import Evaluation
from sourcesim.sim.two_stage.engines import TwoStageEngines
from sourcesim.sim.two_stage.quadrature import integrate, normal_density
from sourcesim.sim.two_stage.stages import World

_TOLERANCE = 1e-10


class _AveragedPlay(OffshorePlay):
    """Settles for what the sale brings on average, given the level at the top-up."""

    def meet_demand(self, world: World, stock: Amount) -> tuple[Amount, Amount]:
        process = self.scenario.demand
        remaining = self.scenario.timing.remaining
        demand = process.loss(world[0], remaining, 0.0)
        return demand, demand - process.loss(world[0], remaining, stock)


class OffshoreEngines(TwoStageEngines[Offshore]):
    ratios: ClassVar[Mapping[str, tuple[Sequence[str], Sequence[str]]]] = {
        "fill_rate": (["sold"], ["demand"]),
        "onshore_share": (["bought_onshore"], ["bought_offshore", "bought_onshore"]),
    }

    def play(self, scenario: Offshore, policy: Policy) -> OffshorePlay:
        return OffshorePlay(scenario, policy)

    def worlds(self, scenario: Offshore, seed: int, span: range) -> Array:
        process = scenario.demand
        timing = scenario.timing
        before, after = Stream(seed, "demand", span).normal(2)
        seen = process.step(process.initial, timing.onshore_order, before)
        return np.array([seen, process.step(seen, timing.remaining, after)])

    def expectation(self, scenario: Offshore, policy: Policy, budget: int | None) -> Evaluation:
        process = scenario.demand
        wait = scenario.timing.onshore_order
        probe = self.probe(_AveragedPlay(scenario, policy), budget)

        def weighted(_: Indices, scores: Array) -> Array:
            seen = process.step(process.initial, wait, scores)
            return probe(np.array([seen])) * normal_density(scores)

        # Geometric demand has its weight further up than its probability.
        top = 8.5 + (process.spread(wait) if process.geometric else 0)
        edges = np.linspace(-8.5, top, 35)[None]
        means, errors = integrate(weighted, edges, _TOLERANCE, len(probe.components))
        return self.evaluation(probe, means[:, 0], errors[0], "quadrature")
