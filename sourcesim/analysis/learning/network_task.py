"""The network model as a learning task. Its arrays follow the order of the scenario's file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from sourcesim.analysis.learning.reservation_task import (
    PERIODS_OF_COVER,
    buying_features,
    calendar_features,
    committed,
    demand_features,
    require_whole_periods,
    source_actions,
)
from sourcesim.analysis.learning.task import Episode, Task, Totals
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount, larger
from sourcesim.sim.network.accounting import site_accounts, totals
from sourcesim.sim.network.plan_terms import Decision, NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler, PeriodDraws
from sourcesim.sim.network.state import NetworkState, Plan
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.reservation.state import Order


class NetworkTask(Task):
    def __init__(self, scenario: Network, commitment: Any) -> None:
        for problem in scenario.problems:
            require_whole_periods(problem, scenario.origin)
        if scenario.horizon and scenario.warms_up:
            raise ScenarioError(
                "a steady opening depends on the policy, which an environment does not have",
                key="opening",
                fix='use "given", with the opening stock of each site',
                origin=scenario.origin,
            )
        self.scenario = scenario
        self.terms = NetworkTerms.of(scenario, committed(commitment))
        graph = scenario.graph
        self.commitment = {
            scenario.sites[site].name: tuple(self.terms.sites[site].capacities[:-1])
            for site in graph.buyers
        }
        ample = self._ample_flows()
        actions: list[tuple[str, float]] = []
        # Where each buying site's amounts lie in an action. The links' requests come after all.
        self._places: dict[int, slice] = {}
        for site in graph.buyers:
            own = source_actions(self.terms.sites[site], ample[site])
            self._places[site] = slice(len(actions), len(actions) + len(own))
            actions += [(f"{scenario.sites[site].name}: {key}", most) for key, most in own.items()]
        self._requests = slice(len(actions), None)
        for link, receiver in zip(scenario.links, graph.receivers, strict=True):
            actions.append((link.label, link.quantity * ample[receiver]))
        self.action_names = [name for name, _ in actions]
        self.scales = [most for _, most in actions]
        closures = [shock for shock in scenario.shocks if not shock.supply]
        self._closed = {shock.site or shock.link for shock in closures}

    def start(self, seed: int, width: int, periods: int) -> Episode:
        return _NetworkEpisode(self, NetworkSampler(self.scenario, seed, range(width), periods))

    def features(self, state: NetworkState) -> dict[str, Amount]:
        scenario = self.scenario
        features: dict[str, Amount] = {}
        for site, problem in zip(scenario.sites, scenario.problems, strict=True):
            seen = state.sites[site.name]
            own = {"inventory": seen.inventory}
            if site.spot:
                own |= buying_features(problem, seen.own)
            if site.demand:
                own |= demand_features(problem, seen.own)
            if site.outage or site.name in self._closed:
                own["up"] = seen.up
            features |= {f"{site.name}: {key}": amount for key, amount in own.items()}
        for link, receiver in zip(scenario.links, scenario.graph.receivers, strict=True):
            lane = state.links[link.ends]
            own = {f"due_{wait}": due for wait, due in enumerate(lane.pipeline)}
            if len(scenario.graph.inbound[receiver]) > 1 or scenario.can_fail:
                own["parts"] = lane.parts
            if link.outage or link.ends in self._closed:
                own["up"] = lane.up
            features |= {f"{link.label}: {key}": amount for key, amount in own.items()}
        return features | calendar_features(state, scenario.season_count, scenario.last_period)

    def allowed(self, state: NetworkState, wanted: Sequence[Amount]) -> list[Amount]:
        amounts = []
        for site, place in self._places.items():
            own = state.sites[self.scenario.sites[site].name].own
            amounts += self.terms.sites[site].nearest_allowed(own, wanted[place])
        return amounts + [larger(request, 0.0) for request in wanted[self._requests]]

    def decision(self, amounts: Sequence[Amount]) -> Plan:
        purchases, requests = self.by_place(amounts)
        sites = self.scenario.sites
        return Plan(
            {sites[site].name: Order(tuple(own[:-1]), own[-1]) for site, own in purchases.items()},
            {link.ends: units for link, units in zip(self.scenario.links, requests, strict=True)},
        )

    def by_place(self, amounts: Sequence[Amount]) -> Decision:
        purchases = {site: amounts[place] for site, place in self._places.items()}
        return Decision(purchases, amounts[self._requests])

    def _ample_flows(self) -> list[float]:
        """For each site, a few periods of high demand, its own and all that it supplies."""
        scenario = self.scenario
        graph = scenario.graph
        flows = [0.0] * len(scenario.sites)
        for site in reversed(graph.order):
            if scenario.sites[site].demand:
                laws = scenario.problems[site].demand.season_laws
                flows[site] = PERIODS_OF_COVER * max(law.mean + 3 * law.sd for law in laws)
            for link in graph.outbound[site]:
                flows[site] += scenario.links[link].quantity * flows[graph.receivers[link]]
        return flows


class _NetworkEpisode(Episode):
    draws: PeriodDraws

    def __init__(self, task: NetworkTask, sampler: NetworkSampler) -> None:
        self.task = task
        self.chain = SupplyChain(task.terms, len(sampler.span))
        self._periods = self._each_period(sampler)

    def _each_period(self, sampler: NetworkSampler) -> Iterator[PeriodDraws]:
        for block in sampler.blocks(0, one_more=not self.task.scenario.last_period):
            yield from block.rows(1)

    def observe(self) -> NetworkState:
        following = next(self._periods, None)
        self.draws = following or self.draws
        state = self.chain.observe(self.draws)
        state.period += following is None
        for facility in self.chain.facilities:
            # Discounting is the learner's business.
            facility.stock.weight = 1.0
        return state

    def step(self, amounts: Sequence[Amount]) -> None:
        self.chain.step(self.task.by_place(amounts), self.draws.demands)

    def totals(self) -> Totals:
        costs, quantities = totals(site_accounts(self.chain))
        return Totals(costs, quantities["demand"], quantities["unmet"])
