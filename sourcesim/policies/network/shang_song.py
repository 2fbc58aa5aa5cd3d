"""`shang-song`: each echelon level is the mean of two newsvendor levels."""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.network.echelon_policy import EchelonPolicy, serial_policy
from sourcesim.policies.network.lone_site import needs_reservation_engines
from sourcesim.policies.network.service_targets import at_least_shortage_cost
from sourcesim.policies.network.solvers.serial import SerialSolution
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.serial_system import serial_obstacle


def shang_song(scenario: Network) -> EchelonPolicy:
    return at_least_shortage_cost(scenario, _heuristic)


def _heuristic(scenario: Network) -> EchelonPolicy:
    solution = SerialSolution(scenario)
    policy = serial_policy("shang-song", scenario, solution.stages, solution.shang_song_levels())
    policy.details["lower_bound"] = solution.cost
    return policy


def unsuitable_reason(scenario: Network) -> str | None:
    for site in (site for site in scenario.sites if site.has_market):
        return f"it needs fixed prices, and '{site.name}' buys from a market"
    if obstacle := serial_obstacle(scenario):
        return f"it does not apply where {obstacle}"
    return needs_reservation_engines(scenario)


SPEC = PolicySpec(shang_song, unsuitable_reason)
