"""Choosing a network policy's warm-up, so that recorded periods are a sample of the steady state.

A run that starts empty some periods before period 1 is compared with one that starts twice as
early, on the same draws. The warm-up is long enough once the two hold the same stock in period 1,
or differ by no more than chance.
"""

from __future__ import annotations

import math

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.policy import Policy, fresh_copy, is_vectorized

_PILOT_SEED = 2011
_LONGEST = 2048
# Sites and links times periods, in the longest run of a pilot.
_MOST_WORK = 100_000
# Two runs have merged once their mean distance is below this share of a period's flow.
_MERGED = 0.01


def shortest_warm_up(scenario: Network) -> int:
    """Time for the first purchase to reach the last site, and for the first surge to clear."""
    return 16 + 2 * max(scenario.graph.ready_times)


def with_warm_up(scenario: Network, policy: Policy) -> PreparedPolicy:
    """The policy with the warm-up that it needs."""
    length = shortest_warm_up(scenario)
    if getattr(policy, "settles_at_once", False):
        return PreparedPolicy(policy, length)
    size = len(scenario.sites) + len(scenario.links)
    longest = max(min(_LONGEST, _MOST_WORK // size), 2 * length)
    flows = np.array(scenario.graph.flows)[:, None]
    late = _opening_stocks(scenario, policy, length) / flows
    while 2 * length <= longest:
        early = _opening_stocks(scenario, policy, 2 * length) / flows
        gaps = early - late
        chance = 2.5 * gaps.std(axis=1) / math.sqrt(gaps.shape[1])
        if np.abs(gaps).mean(axis=1).max() <= _MERGED:
            # The slowest of many replications takes longer than the slowest of the pilot.
            return PreparedPolicy(policy, length * 3 // 2)
        if length >= 128 and (np.abs(gaps.mean(axis=1)) <= _MERGED + chance).all():
            return PreparedPolicy(policy, 2 * length)
        late = early
        length *= 2
    note = Note("its stock settles slowly or never, so the mean may depend on periods")
    return PreparedPolicy(policy, length, notes=(note,))


def _opening_stocks(scenario: Network, policy: Policy, warm_up: int) -> Array:
    """Each site's echelon position as period 1 opens: sites in rows, paths in columns."""
    terms = NetworkTerms.of(scenario, policy)
    width = 24 if is_vectorized(policy) else None
    sampler = NetworkSampler(scenario, _PILOT_SEED, range(width or 4), 1)
    found = []
    for path in [sampler.rows(warm_up)] if width else sampler.paths(warm_up):
        chain = SupplyChain(terms, width)
        player = fresh_copy(policy)
        for draws in path:
            state = chain.observe(draws)
            if draws.period < 1:
                chain.step(terms.decide(player, state, width), draws.demands)
        found.append([site.echelon for site in state.sites.values()])
    return np.array(found[0]) if width else np.array(found).T
