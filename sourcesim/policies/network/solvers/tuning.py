"""Tuning an echelon policy's settings by simulation.

Continuous settings follow L-BFGS-B on sample-path gradients. Whole levels move a unit at a time.
Either way, all candidates of a step run as one batch, on the same draws.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.policies.network.echelon_policy import EchelonPolicy, Settings
from sourcesim.policies.network.solvers.trials import PERIODS, REPLICATIONS, Trials, trial_length
from sourcesim.sim.elementwise import Amount

MOST_BATCHES = 30
# Past this many settings, those of one kind and tier move together.
MOST_KNOBS = 32
_DIFFERENCE = 0.05
# Work is counted in updates of one site or link in one replication and period. NumPy's call
# overhead makes each period cost as much as this many replications more.
_OVERHEAD = 1500
_BATCH_WORK = 5e7
_TOTAL_WORK = 1.2e9
_FEWEST_BATCHES = 4


@dataclass(frozen=True)
class Knob:
    """Settings of one kind that move together. `scales` has the move of each, for one turn."""

    kind: str
    scales: Mapping[int, float]


def tuned(policy: EchelonPolicy, unit_steps: Mapping[int, float] | None = None) -> EchelonPolicy:
    """The policy with better settings. `unit_steps` keeps each supply's level on whole steps."""
    knobs = _knobs(policy, unit_steps)
    scenario = policy.scenario
    periods, warm_up = trial_length(policy)
    updates = (len(scenario.sites) + len(scenario.links)) * (periods + warm_up)
    width = (2 * len(knobs) + 1) * min(REPLICATIONS * PERIODS / periods, 1024)
    share = min(1.0, max(_BATCH_WORK / updates - _OVERHEAD, _OVERHEAD / 2) / width)
    batches = min(MOST_BATCHES, int(_TOTAL_WORK / (updates * (width * share + _OVERHEAD))))
    if batches < _FEWEST_BATCHES:
        result = policy.with_settings(policy.settings)
        result.notes += (Note("the network is too large to tune, so its levels are a first guess"),)
        result.details["evaluations"] = 0
        return result
    search = _KnobSearch(policy, knobs, Trials(policy, share), batches)
    turns = search.by_units() if unit_steps else search.by_gradient()
    result = policy.with_settings(_turned(policy.settings, knobs, turns.tolist()))
    result.details["evaluations"] = search.batches
    return result


class _KnobSearch:
    def __init__(
        self, policy: EchelonPolicy, knobs: list[Knob], trials: Trials, most_batches: int
    ) -> None:
        self.policy = policy
        self.knobs = knobs
        self.trials = trials
        self.most_batches = most_batches
        self.batches = 0
        count = len(knobs)
        self.stencil = np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])

    def costs(self, candidates: Array) -> Array:
        """Candidates in rows, replications in columns."""
        self.batches += 1
        turns = list(np.repeat(candidates.T, self.trials.replications, axis=1))
        policy = self.policy.with_settings(_turned(self.policy.settings, self.knobs, turns))
        return self.trials.run(policy, len(candidates)).costs

    def by_gradient(self) -> Array:
        from scipy import optimize

        count = len(self.knobs)
        scale = _cost_scale(self.policy)
        # Lots make a path's cost jump, so they need a wider difference.
        lumpy = self.policy.settings.lots or any(
            market.problem.costs.order or market.problem.has_lots
            for market in self.policy.markets.values()
        )
        difference = _DIFFERENCE * (4 if lumpy else 1)
        tried: list[tuple[float, Array]] = []

        def objective(turns: Array) -> tuple[float, Array]:
            if self.batches >= self.most_batches:
                raise StopIteration
            costs = self.costs(turns + difference * self.stencil).mean(axis=1) / scale
            tried.append((float(costs[0]), turns.copy()))
            gradient = (costs[1 : count + 1] - costs[count + 1 :]) / (2 * difference)
            return float(costs[0] - tried[0][0]), gradient

        bounds = [(-3, 3) if "weights" in knob.kind else (None, None) for knob in self.knobs]
        options = {"ftol": 1e-4, "gtol": 1e-3, "maxls": 6}
        best: tuple[float, Array] = (0.0, np.zeros(count))
        with suppress(StopIteration):
            while True:
                before = best[0] if tried else math.inf
                result = optimize.minimize(
                    objective, best[1], jac=True, method="L-BFGS-B", bounds=bounds, options=options
                )
                best = min(tried, key=lambda found: found[0])
                # Far from the optimum the cost is nearly linear, and a line search can give up.
                if result.success or best[0] > before - 0.01:
                    break
        return min(tried, key=lambda found: found[0])[1]

    def by_units(self) -> Array:
        """Take the best single step, for as long as its gain is more than chance."""
        turns = np.zeros(len(self.knobs))
        while self.batches < self.most_batches:
            costs = self.costs(turns + self.stencil)
            gains = costs[0] - costs
            sure = gains.mean(axis=1) - 2 * gains.std(axis=1) / math.sqrt(gains.shape[1])
            if sure.max() <= 1e-12 * abs(costs[0].mean()):
                break
            turns = turns + self.stencil[sure.argmax()]
        return turns


def _turned(settings: Settings, knobs: list[Knob], turns: list[Amount]) -> Settings:
    turned = copy.deepcopy(settings)
    for knob, turn in zip(knobs, turns, strict=True):
        values = getattr(turned, knob.kind)
        for key, scale in knob.scales.items():
            if "weights" in knob.kind:
                values[key] = values[key] * math.e**turn
            else:
                values[key] = values[key] + scale * turn
                if knob.kind != "levels":
                    values[key] = values[key] * (values[key] > 0)
    return turned


def _knobs(policy: EchelonPolicy, unit_steps: Mapping[int, float] | None) -> list[Knob]:
    single = list(_single_knobs(policy, unit_steps))
    if len(single) <= MOST_KNOBS:
        return [Knob(kind, {key: scale}) for kind, key, scale, _ in single]
    graph = policy.scenario.graph
    tiers = [0] * len(graph.order)
    for site in reversed(graph.order):
        below = [tiers[graph.receivers[link]] + 1 for link in graph.outbound[site]]
        tiers[site] = max(below, default=0)
    # Deep networks share a knob among neighbouring tiers.
    merged = math.ceil((max(tiers) + 1) / 6)
    groups: dict[tuple[str, int, bool], dict[int, float]] = {}
    for kind, key, scale, site in single:
        if "weights" not in kind:
            tier = math.ceil(tiers[site] / merged)
            groups.setdefault((kind, tier, not graph.inbound[site]), {})[key] = scale
    return [Knob(kind, scales) for (kind, _, _), scales in groups.items()]


def _single_knobs(
    policy: EchelonPolicy, unit_steps: Mapping[int, float] | None
) -> Iterator[tuple[str, int, float, int]]:
    """Each setting's kind, key, scale and site."""
    scenario = policy.scenario
    graph = scenario.graph
    settings = policy.settings
    for index, supply in enumerate(policy.supplies):
        site = supply.site
        least = 0.05 * graph.flows[site]
        spread = max(float(scenario.spreads[site]), least)
        if math.isfinite(settings.levels[index]):
            scale = (
                unit_steps[index] if unit_steps else max(float(policy.coverage.sds[index]), least)
            )
            yield "levels", index, scale, site
        if index in settings.caps:
            yield "caps", index, spread, site
        if index in settings.lots:
            yield "lots", index, max(spread, settings.lots[index] / 3), site
    if unit_steps:
        return
    for site, weight in settings.reserve_weights.items():
        yield "reserves", site, weight, site
        yield "reserve_weights", site, 1.0, site
    for site, links in enumerate(graph.outbound):
        # Only the ratios of weights matter, so the first stays.
        for link in links[1:]:
            yield "weights", link, 1.0, site


def _cost_scale(policy: EchelonPolicy) -> float:
    """About what one turn of a level costs, so that the first step of the search is a fair one."""
    sites = policy.scenario.sites
    rates = [sites[supply.site].holding_rate for supply in policy.supplies]
    return float(np.mean(policy.coverage.sds * rates)) or 1.0
