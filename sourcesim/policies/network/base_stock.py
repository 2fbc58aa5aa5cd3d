"""`base-stock` and `capped-base-stock`: tuned echelon levels for any network, beside a bound."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from sourcesim.errors import NoExactValueError
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.network import optimal, starting_points
from sourcesim.policies.network.echelon_policy import EchelonPolicy
from sourcesim.policies.network.lone_site import (
    LoneSitePolicy,
    lone_site_reason,
    needs_reservation_engines,
)
from sourcesim.policies.network.service_targets import at_least_shortage_cost, by_simulation
from sourcesim.policies.network.solvers.distribution import best_forest_cost, forest
from sourcesim.policies.network.solvers.serial import SerialSolution, constant_cost
from sourcesim.policies.network.solvers.tuning import tuned
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.serial_system import shape_obstacle, unsteady_terms


def base_stock(scenario: Network, capped: bool = False) -> Any:
    if scenario.lone_site and not capped:
        return LoneSitePolicy("base-stock", scenario)
    name = "capped-base-stock" if capped else "base-stock"
    # A shock comes as a surprise.
    scenario = scenario.without_shocks
    if not capped and not optimal.unsuitable_reason(scenario):
        return at_least_shortage_cost(scenario, _serial_optimum)
    whole_units = not capped and not any(site.service for site in scenario.sites)
    return by_simulation(scenario, partial(_start, name, capped, whole_units), _improved)


def _serial_optimum(scenario: Network) -> EchelonPolicy:
    """Where the optimum is known it is a base-stock policy, and needs no tuning."""
    solution = SerialSolution(scenario)
    policy = optimal.rosling_policy("base-stock", solution)
    if not policy.markets:
        policy.details["lower_bound"] = solution.cost
    else:
        _add_market_bound(policy, 0.0)
    return policy


def _start(name: str, capped: bool, whole_units: bool, scenario: Network) -> EchelonPolicy:
    graph = scenario.graph
    is_steady = not unsteady_terms(scenario)
    at_leaves = not any(graph.outbound[store] for store in graph.stores)
    in_lots = any(site.costs.order and not site.spot for site in scenario.sites)
    has_one_lead = all(len(site.buying_leads) <= 1 for site in scenario.sites)
    if graph.diverges and at_leaves:
        trees = forest(scenario)
        whole_units &= is_steady and all(tree.unit for tree in trees)
        policy = starting_points.from_trees(name, trees, whole_units)
        if policy.tables:
            steps = {site: tree.step / tree.units[site] for tree in trees for site in tree.sites}
            policy.unit_steps = {k: steps[supply.site] for k, supply in enumerate(policy.supplies)}
        if is_steady:
            plain = [tree for tree in trees if not scenario.sites[tree.root].has_market]
            _add_market_bound(policy, sum(tree.least_cost for tree in plain))
    else:
        if has_one_lead and not in_lots and not shape_obstacle(scenario):
            policy = optimal.rosling_policy(name, SerialSolution(scenario))
        else:
            policy = starting_points.from_newsvendors(name, scenario)
        if is_steady and not policy.markets:
            policy.details["lower_bound"] = best_forest_cost(scenario) + constant_cost(scenario)
    starting_points.add_lots(policy)
    if capped:
        starting_points.add_caps(policy)
    return policy


def _add_market_bound(policy: EchelonPolicy, stock_cost: float) -> None:
    """`stock_cost` is that of the trees whose roots buy at a fixed price."""
    markets = policy.markets.values()
    if all(market.is_optimal for market in markets):
        with suppress(NoExactValueError):
            bought = sum(market.total_cost for market in markets)
            policy.details["lower_bound"] = stock_cost + bought + constant_cost(policy.scenario)


def _improved(policy: EchelonPolicy) -> EchelonPolicy:
    return tuned(policy, policy.unit_steps)


def _unsuitable_reason(scenario: Network) -> str | None:
    return lone_site_reason("base-stock", scenario) if scenario.lone_site else None


def _capped_reason(scenario: Network) -> str | None:
    if not any(site.lost_sales for site in scenario.sites):
        return "it is for lost sales, and all demand here is backordered"
    return needs_reservation_engines(scenario)


SPEC = PolicySpec(
    base_stock,
    _unsuitable_reason,
    by_default=lambda scenario: bool(scenario.lone_site or optimal.unsuitable_reason(scenario)),
)
CAPPED_SPEC = PolicySpec(partial(base_stock, capped=True), _capped_reason)
