"""The processor model's engines behind the common interface."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.policy import Policy
from sourcesim.sim.processor.closed_form import CheapestFirst, expected_book
from sourcesim.sim.processor.draws import random_worlds, spread_worlds
from sourcesim.sim.processor.play import ProcessorPlay
from sourcesim.sim.processor.shortfalls import MAX_EXACT_OUTPUTS
from sourcesim.sim.results import Evaluation, margin
from sourcesim.sim.two_stage.engines import MAX_ERROR, TwoStageEngines, relative_error


class ProcessorEngines(TwoStageEngines[Processor]):
    ratios: ClassVar[Mapping[str, tuple[Sequence[str], Sequence[str]]]] = {
        "fill_rate": (["sold"], ["demand"]),
        "capacity_use": (["drawn"], ["reserved"]),
        "spot_share": (["bought_spot"], ["processed"]),
    }

    def play(self, scenario: Processor, policy: Policy) -> ProcessorPlay:
        return ProcessorPlay(scenario, policy)

    def worlds(self, scenario: Processor, seed: int, span: range) -> Array:
        return random_worlds(scenario, seed, span)

    def expectation(self, scenario: Processor, policy: Policy, budget: int | None) -> Evaluation:
        if len(scenario.outputs) > MAX_EXACT_OUTPUTS:
            raise NoExactValueError("with more than two outputs, the profit is an estimate")
        play = self.play(scenario, policy)
        if not (isinstance(policy, CheapestFirst) and policy.is_right_in(scenario)):
            return self._by_cubature(play, budget)
        book, error = expected_book(play, scenario.spot.capacity if policy.buys_spot else 0.0)
        share = relative_error(error, list(book.money.values()))
        return Evaluation(book.money, self.metrics(book.quantities), "quadrature", share)

    def _by_cubature(self, play: ProcessorPlay, budget: int | None) -> Evaluation:
        """In three dimensions, fixed Sobol points need far fewer decisions than panels do."""
        probe = self.probe(play, budget)
        split = len(probe.components)
        for power in (14, 16, 19) if probe.together and not budget else (11, 13, 16):
            sets = spread_worlds(play.scenario, "cubature", power)
            means = np.array([probe(worlds).mean(axis=1) for worlds in sets])
            error = margin(means[:, :split].sum(axis=1), confidence=0.999)
            if relative_error(error, means[:, :split].mean(axis=0).tolist()) <= MAX_ERROR:
                break
        return self.evaluation(probe, means.mean(axis=0), error, "cubature")
