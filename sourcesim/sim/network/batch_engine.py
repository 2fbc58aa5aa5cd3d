"""The batch engine: a network's periods for many replications at once, with NumPy."""

from __future__ import annotations

from collections.abc import Sequence

from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.network.accounting import ledger_of, site_accounts
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.policy import fresh_copy
from sourcesim.sim.random_streams import BLOCK
from sourcesim.sim.results import Ledger

# Numbers held at once, in pipelines and in drawn periods.
_MOST_NUMBERS = 25_000_000


def simulate_batch(
    scenario: Network, policies: Sequence[PreparedPolicy], seed: int, span: range, periods: int
) -> list[Ledger]:
    """Run each policy through the same draws, as many replications at a time as memory allows."""
    warm_up = max(prepared.warm_up for prepared in policies)
    drawing = sum(bool(site.demand or site.has_market) for site in scenario.sites)
    stocks = sum(link.lead_time + 8 for link in scenario.links) + 12 * len(scenario.sites)
    numbers = 2 * drawing * (warm_up + 64) + len(policies) * stocks
    # Streams are drawn in whole blocks, so a narrower tile would only draw them again.
    width = BLOCK * max(1, _MOST_NUMBERS // numbers // BLOCK)
    tiles = [
        _simulate_tile(
            scenario, policies, seed, range(start, min(start + width, span.stop)), periods
        )
        for start in range(span.start, span.stop, width)
    ]
    return [Ledger.joined(parts) for parts in zip(*tiles, strict=True)]


def _simulate_tile(
    scenario: Network, policies: Sequence[PreparedPolicy], seed: int, span: range, periods: int
) -> list[Ledger]:
    width = len(span)
    chains = [SupplyChain(NetworkTerms.of(scenario, each.policy), width) for each in policies]
    copies = [fresh_copy(prepared.policy) for prepared in policies]
    sampler = NetworkSampler(scenario, seed, span, periods)
    for block in sampler.blocks(max(prepared.warm_up for prepared in policies)):
        for prepared, policy, chain in zip(policies, copies, chains, strict=True):
            for draws in block.rows(1 - prepared.warm_up):
                state = chain.observe(draws)
                chain.step(chain.terms.decide(policy, state, width), draws.demands)
    return [ledger_of(site_accounts(chain), width) for chain in chains]
