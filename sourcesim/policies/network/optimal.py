"""`optimal`: the exact optimum of a serial or assembly system, also with a market at the top."""

from __future__ import annotations

from typing import Any

import numpy as np

from sourcesim.errors import LimitError
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.network.echelon_policy import EchelonPolicy, serial_policy
from sourcesim.policies.network.lone_site import LoneSitePolicy, lone_site_reason
from sourcesim.policies.network.markets import EchelonCost, MarketRule
from sourcesim.policies.network.service_targets import at_least_shortage_cost
from sourcesim.policies.network.solvers.serial import SerialSolution
from sourcesim.policies.network.supplies import Coverage, Supply
from sourcesim.policies.reservation import CATALOGUE as RESERVATION_POLICIES
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.serial_system import serial_obstacle, serial_stages


def optimal(scenario: Network) -> Any:
    if scenario.lone_site:
        return LoneSitePolicy("optimal", scenario)
    return at_least_shortage_cost(scenario, _optimum)


def rosling_policy(name: str, solution: SerialSolution, budgeted: bool = True) -> EchelonPolicy:
    """The solution's levels, with a market at the top if the slowest stage has one."""
    scenario = solution.scenario
    first = solution.stages[0]
    top = scenario.sites[first.site]
    markets = {}
    if top.has_market:
        cost = EchelonCost(solution.curve, solution.step * first.units, solution.demand)
        moves = Coverage(scenario, [Supply.of_stage(first)]).calendar_moves(np.array([cost.best]))
        own_moves = None if moves is None else moves[0]
        markets[top.name] = MarketRule(scenario, first.site, cost, own_moves, budgeted)
    levels = solution.binding_levels(top.has_market)
    return serial_policy(name, scenario, solution.stages, levels, markets)


def _optimum(scenario: Network) -> EchelonPolicy:
    solution = SerialSolution(scenario)
    policy = rosling_policy("optimal", solution, budgeted=False)
    policy.details = {"method": "echelon recursion", "grid_step": solution.step}
    if not policy.markets:
        policy.details["lower_bound"] = solution.cost
    return policy


def unsuitable_reason(scenario: Network) -> str | None:
    if scenario.lone_site:
        return lone_site_reason("optimal", scenario)
    if obstacle := serial_obstacle(scenario):
        return f"no exact optimum is known where {obstacle}"
    top = serial_stages(scenario)[0].site
    if scenario.sites[top].has_market:
        return RESERVATION_POLICIES.specs["optimal"].unsuitable_reason(scenario.problems[top])
    return None


def over_budget(scenario: Network) -> LimitError | None:
    alone = scenario.lone_site
    return RESERVATION_POLICIES.specs["optimal"].over_budget(alone) if alone else None


SPEC = PolicySpec(optimal, unsuitable_reason, over_budget=over_budget)
