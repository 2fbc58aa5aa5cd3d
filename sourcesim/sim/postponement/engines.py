"""The postponement model's draws, and its expectation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.policy import Policy
from sourcesim.sim.postponement.pieces import Pieces, PiecewiseLinear
from sourcesim.sim.postponement.play import PostponementPlay
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.results import Evaluation
from sourcesim.sim.two_stage.engines import MAX_ERROR, TwoStageEngines, relative_error
from sourcesim.sim.two_stage.policy_probe import Probe
from sourcesim.sim.two_stage.quadrature import expect

_TOLERANCE = 1e-9
# Each point of a nested integral is a call of the policy, so the finer one is used only if needed.
_NESTED_TOLERANCES = (1e-5, 1e-6)


class PostponementEngines(TwoStageEngines[Postponement]):
    ratios: ClassVar[Mapping[str, tuple[Sequence[str], Sequence[str]]]] = {
        "fill_rate": (["sold", "sold_late"], ["demand"]),
        "capacity_use": (["sold"], ["built"]),
        "late_share": (["sold_late"], ["sold", "sold_late"]),
    }

    def play(self, scenario: Postponement, policy: Policy) -> PostponementPlay:
        return PostponementPlay(scenario, policy)

    def worlds(self, scenario: Postponement, seed: int, span: range) -> Array:
        laws = enumerate(scenario.market_sizes)
        return np.vstack([Stream(seed, f"market {i}", span).draw(law.sample, 1) for i, law in laws])

    def expectation(self, scenario: Postponement, policy: Policy, budget: int | None) -> Evaluation:
        play = self.play(scenario, policy)
        switches = policy.switches_in(scenario) if isinstance(policy, PiecewiseLinear) else None
        probe = self.probe(play, budget)
        judged = len(probe.components)
        if switches is not None:
            columns, errors = Pieces(scenario).expect(probe, switches, _TOLERANCE, judged)
            return self.evaluation(probe, columns[:, 0], errors[0], "quadrature")
        for tolerance in _NESTED_TOLERANCES:
            means, error = _nested(scenario, probe, tolerance)
            if relative_error(error, means[:judged].tolist()) <= MAX_ERROR:
                break
        return self.evaluation(probe, means, error, "quadrature")


def _nested(scenario: Postponement, probe: Probe, tolerance: float) -> tuple[Array, float]:
    """For a policy whose form is unknown: one adaptive integral inside another."""
    first, second = scenario.market_sizes
    judged = len(probe.components)

    def along_first(_: Indices, seconds: Array) -> Array:
        def heights(lines: Indices, firsts: Array) -> Array:
            return probe(np.array([firsts, seconds[lines]]))

        return np.vstack(expect(first, heights, tolerance / 3, judged, seconds.size))

    means, errors = expect(second, along_first, tolerance, judged)
    return means[:-1, 0], float(errors[0] + means[-1, 0])
