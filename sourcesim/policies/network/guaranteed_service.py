"""`guaranteed-service`: safety stock where Graves and Willems (2000) would place it."""

from __future__ import annotations

import numpy as np

from sourcesim.errors import Note
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.network.echelon_policy import EchelonPolicy
from sourcesim.policies.network.lone_site import needs_reservation_engines
from sourcesim.policies.network.service_targets import priced, rough_shortage_costs
from sourcesim.policies.network.solvers.service_times import ServiceProblem, ServiceTimes
from sourcesim.policies.network.starting_points import with_levels
from sourcesim.policies.network.supplies import Coverage, Supply
from sourcesim.scenarios.network.scenario import Network


def guaranteed_service(scenario: Network) -> EchelonPolicy:
    scenario = priced(scenario.without_shocks, rough_shortage_costs(scenario))
    problem = ServiceProblem(scenario)
    times = problem.solve()
    supplies, levels = _echelon_levels(problem, times)
    policy = with_levels("guaranteed-service", Coverage(scenario, supplies), np.array(levels))
    names = [site.name for site in scenario.sites]
    policy.details |= {
        "service_times": dict(zip(names, times.promised, strict=True)),
        "safety_stocks": dict(zip(names, times.safety_stocks, strict=True)),
        "safety_stock_cost": times.cost,
        "method": times.method,
        "converged": not times.gap,
    }
    if times.gap:
        policy.details["gap"] = times.gap
        problem_text = f"the search ran out of time, up to {times.gap:.2%} above the least cost"
        policy.notes = (Note(problem_text),)
    return policy


def _echelon_levels(
    problem: ServiceProblem, times: ServiceTimes
) -> tuple[list[Supply], list[float]]:
    """Each site's local level is its safety stock plus mean demand over the time that it covers.

    An input that would arrive before the site needs it is asked for that much later.
    """
    scenario = problem.scenario
    graph = scenario.graph
    by_link: dict[int, float] = {}
    supplies = []
    levels = []
    for site in reversed(graph.order):
        flow = graph.flows[site]
        level = times.safety_stocks[site] + flow * (times.ready[site] - times.promised[site])
        level += sum(scenario.links[link].quantity * by_link[link] for link in graph.outbound[site])
        for link in graph.inbound[site]:
            slack = times.ready[site] - times.promised[graph.senders[link]] - problem.leads[link]
            by_link[link] = level - slack * flow
            supplies.append(Supply(site, (link,), scenario.links[link].lead_time))
            levels.append(by_link[link])
        if not graph.inbound[site]:
            supplies.append(Supply(site, (), scenario.sites[site].buying_leads[-1]))
            levels.append(level)
    return supplies[::-1], levels[::-1]


def unsuitable_reason(scenario: Network) -> str | None:
    for store in scenario.graph.stores:
        if scenario.graph.outbound[store]:
            return f"'{scenario.sites[store].name}' has demand, and also supplies other sites"
    return needs_reservation_engines(scenario)


SPEC = PolicySpec(guaranteed_service, unsuitable_reason, by_default=lambda scenario: False)
