"""The echelon policy that tuning starts from, for any network."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.network.echelon_policy import EchelonPolicy, Settings
from sourcesim.policies.network.markets import EchelonCost, MarketRule, stand_in_shortage
from sourcesim.policies.network.solvers.distribution import TreeSolution
from sourcesim.policies.network.supplies import Coverage, supplies_of
from sourcesim.scenarios.network.scenario import Network

# Entries in the tables by which whole units are rationed.
_MOST_ENTRIES = 2_000_000


def from_trees(name: str, trees: list[TreeSolution], whole_units: bool) -> EchelonPolicy:
    """The levels of the lower bound, in a network in which no site has two inputs."""
    scenario = trees[0].scenario
    coverage = Coverage(scenario, supplies_of(scenario))
    by_site = {site: level for tree in trees for site, level in tree.levels().items()}
    costs = {
        tree.root: EchelonCost(tree.curves[tree.root], tree.step, tree.demands[tree.root])
        for tree in trees
    }
    levels = np.array([by_site[supply.site] for supply in coverage.supplies])
    policy = with_levels(name, coverage, levels, costs)
    if whole_units and sum(_entries(tree, by_site) for tree in trees) <= _MOST_ENTRIES:
        policy.tables = {
            site: tree.cuts(site, by_site)
            for tree in trees
            for site, customers in tree.customers.items()
            if len(customers) > 1
        }
    return policy


def from_newsvendors(name: str, scenario: Network) -> EchelonPolicy:
    coverage = Coverage(scenario, supplies_of(scenario))
    return with_levels(name, coverage, coverage.newsvendor_levels())


def with_levels(
    name: str, coverage: Coverage, levels: Array, costs: Mapping[int, EchelonCost] | None = None
) -> EchelonPolicy:
    """A policy with these levels. `costs` has the stock cost below each buyer, if known."""
    scenario = coverage.scenario
    graph = scenario.graph
    settings = Settings(dict(enumerate(levels.tolist())))
    moves = coverage.calendar_moves(levels)
    markets = {}
    for index, supply in enumerate(coverage.supplies):
        site = scenario.sites[supply.site]
        sd = float(coverage.sds[index])
        for link in supply.links:
            settings.weights[link] = scenario.links[link].quantity * _weight(
                scenario, supply.site, sd
            )
        if site.has_market:
            shortage = stand_in_shortage(scenario, supply.site)
            cost = (costs or {}).get(supply.site)
            cost = cost or EchelonCost.of_newsvendor(site.holding_rate, shortage, levels[index], sd)
            own_moves = None if moves is None else moves[index]
            markets[site.name] = MarketRule(scenario, supply.site, cost, own_moves)
            settings.levels[index] = cost.best
    for store, sd in zip(graph.stores, scenario.demand_sds.tolist(), strict=True):
        if graph.outbound[store]:
            site = scenario.sites[store]
            fractile = site.shortage_rate / (site.shortage_rate + site.holding_rate or 1)
            law = scenario.typical_laws[store]
            settings.reserves[store] = float(law.quantile(min(fractile, 0.999)))
            settings.reserve_weights[store] = max(sd, 0.01 * law.mean)
    return EchelonPolicy(name, coverage, settings, markets, moves=moves)


def add_lots(policy: EchelonPolicy) -> None:
    """Where a delivery has a fixed cost, ask for about an economic lot at a time."""
    scenario = policy.scenario
    graph = scenario.graph
    settings = policy.settings
    for index, supply in enumerate(policy.supplies):
        site = scenario.sites[supply.site]
        if supply.links and site.costs.order:
            flow = graph.flows[supply.site]
            holding = site.holding_rate or site.costs.order / flow / 100
            extra = max(math.sqrt(2 * site.costs.order * flow / holding) - flow, 0)
            settings.lots[index] = extra + flow / 2
            raise_level(policy, supply.site, extra * 0.8 / len(graph.inbound[supply.site]))


def add_caps(policy: EchelonPolicy) -> None:
    """Cap what each supply asks for, above all demand of a busy period."""
    scenario = policy.scenario
    peaks = (scenario.graph.usage @ scenario.demand_calendar[0]).max(axis=1)
    for index, supply in enumerate(policy.supplies):
        in_lots = policy.settings.lots or scenario.sites[supply.site].costs.order
        if not in_lots and (supply.links or not scenario.sites[supply.site].has_market):
            policy.settings.caps[index] = float(peaks[supply.site] + scenario.spreads[supply.site])


def raise_level(policy: EchelonPolicy, site: int, amount: float) -> None:
    """Hold more at one site. The echelon of every site above it includes that stock."""
    scenario = policy.scenario
    graph = scenario.graph
    raised = [0.0] * len(scenario.sites)
    raised[site] = amount
    for receiver in reversed(graph.order):
        for link in graph.inbound[receiver] if raised[receiver] else ():
            raised[graph.senders[link]] += scenario.links[link].quantity * raised[receiver]
    for index, supply in enumerate(policy.supplies):
        policy.settings.levels[index] += raised[supply.site]


def _weight(scenario: Network, site: int, sd: float) -> float:
    return max(sd, 0.01 * scenario.graph.flows[site])


def _entries(tree: TreeSolution, levels: Mapping[int, float]) -> float:
    return sum(
        len(customers) * tree.depth(customer, levels)
        for customers in tree.customers.values()
        for customer in customers
    )
