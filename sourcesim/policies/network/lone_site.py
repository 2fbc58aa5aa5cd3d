"""A network of one site is the reservation model, and takes its policies from there."""

from __future__ import annotations

from typing import Any

from sourcesim._notebook import DisplayedPolicy
from sourcesim.policies.builder import Builder
from sourcesim.policies.reservation import CATALOGUE as RESERVATION_POLICIES
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.state import NetworkState, Plan
from sourcesim.sim.policy import is_stationary, is_vectorized


class LoneSitePolicy(DisplayedPolicy):
    """A reservation policy, answering with a plan."""

    def __init__(self, name: str, scenario: Network) -> None:
        self.name = name
        self.site = scenario.sites[0].name
        self.rule = Builder(name, name).build(scenario.problems[0])
        self.commitment = {self.site: tuple(self.rule.commitment)}
        self.stationary = is_stationary(self.rule)
        self.vectorized = is_vectorized(self.rule)
        own: dict[str, Any] = getattr(self.rule, "parameters", {})
        self.parameters = {"levels": {self.site: own.get("level")}, **own}

    def order(self, state: NetworkState) -> Plan:
        return Plan({self.site: self.rule.order(state.sites[self.site].own)})

    def __repr__(self) -> str:
        return f"<{self.name} policy, commitment {self.commitment}>"


def lone_site_reason(name: str, scenario: Network) -> str | None:
    """Why the reservation model's policy of this name does not suit a site's own market."""
    problem = scenario.problems[0]
    return RESERVATION_POLICIES.specs[name].unsuitable_reason(problem)


def needs_reservation_engines(scenario: Network) -> str | None:
    """A lone site may have terms that no echelon policy follows."""
    problem = scenario.problems[0]
    terms = [
        *problem.timed_terms,
        *["goods that cannot be stored"] * (not problem.inventory.storable),
    ]
    return f"it does not allow for {', '.join(terms)}" if terms else None
