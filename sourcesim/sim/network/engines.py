"""The network model's engines behind the common interface."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.engines import Engines, PreparedPolicy
from sourcesim.sim.network.accounting import NetworkEvaluation, ledger_of, site_accounts, stacked
from sourcesim.sim.network.batch_engine import simulate_batch
from sourcesim.sim.network.event_engine import NetworkReplication
from sourcesim.sim.network.exact.evaluation import evaluate_serial
from sourcesim.sim.network.lone_site import AsLoneBuyer, lone_accounts, lone_ledger
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.warm_up import with_warm_up
from sourcesim.sim.policy import Policy
from sourcesim.sim.reservation import ENGINES as RESERVATION
from sourcesim.sim.results import Evaluation, Ledger, Trace


class NetworkEngines(Engines[Network]):
    def run_length(self, scenario: Network, requested: int | None) -> int:
        return RESERVATION.run_length(scenario.problems[0], requested)

    def basis(self, scenario: Network, periods: int) -> float:
        return 1.0 if scenario.horizon else periods

    def effort(self, scenario: Network) -> float:
        if alone := scenario.lone_site:
            return RESERVATION.effort(alone)
        return 1 + (len(scenario.sites) + len(scenario.links)) / 4

    def draws_held(self, scenario: Network, warm_up: int) -> float:
        if alone := scenario.lone_site:
            return RESERVATION.draws_held(alone, warm_up)
        return super().draws_held(scenario, warm_up)

    def batch_obstacle(self, scenario: Network, policy: Policy) -> str | None:
        if alone := scenario.lone_site:
            return RESERVATION.batch_obstacle(alone, policy)
        return super().batch_obstacle(scenario, policy)

    def prepare(self, scenario: Network, policy: Policy) -> PreparedPolicy:
        NetworkTerms.of(scenario, policy)
        if alone := scenario.lone_site:
            prepared = RESERVATION.prepare(alone, AsLoneBuyer(scenario, policy))
        else:
            prepared = (
                with_warm_up(scenario, policy) if scenario.warms_up else PreparedPolicy(policy)
            )
        notes = (*getattr(policy, "notes", ()), *prepared.notes)
        return replace(prepared, policy=policy, notes=notes)

    def batch(
        self,
        scenario: Network,
        policies: Sequence[PreparedPolicy],
        seed: int,
        span: range,
        periods: int,
    ) -> list[Ledger]:
        if alone := scenario.lone_site:
            buyers = [_as_buyer(scenario, prepared) for prepared in policies]
            ledgers = RESERVATION.batch(alone, buyers, seed, span, periods)
            return [lone_ledger(scenario, ledger) for ledger in ledgers]
        return simulate_batch(scenario, policies, seed, span, periods)

    def events(
        self, scenario: Network, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> Ledger:
        if alone := scenario.lone_site:
            buyer = _as_buyer(scenario, prepared)
            return lone_ledger(scenario, RESERVATION.events(alone, buyer, seed, span, periods))
        played = _replications(scenario, prepared, seed, span, periods)
        return ledger_of(stacked([site_accounts(each.run()) for each in played]), len(span))

    def trace(
        self, scenario: Network, prepared: PreparedPolicy, seed: int, replication: int, periods: int
    ) -> Trace:
        from sourcesim.sim.network.tracing import trace_from

        if alone := scenario.lone_site:
            buyer = _as_buyer(scenario, prepared)
            traced = RESERVATION.trace(alone, buyer, seed, replication, periods)
            traced.table.insert(1, "site", scenario.sites[0].name)
            traced.events.insert(2, "site", scenario.sites[0].name)
            return traced
        span = range(replication, replication + 1)
        (played,) = _replications(scenario, prepared, seed, span, periods, logged=True)
        played.run()
        return trace_from(played.log or [])

    def exact(self, scenario: Network, policy: Policy, budget: int | None = None) -> Evaluation:
        NetworkTerms.of(scenario, policy)
        if alone := scenario.lone_site:
            exact = RESERVATION.exact(alone, AsLoneBuyer(scenario, policy), budget)
            sites = lone_accounts(scenario, exact.components)
            return NetworkEvaluation(**vars(exact), sites=sites)
        return evaluate_serial(scenario, policy)

    def require_stable(self, scenario: Network, policy: Policy) -> None:
        if alone := scenario.lone_site:
            RESERVATION.require_stable(alone, AsLoneBuyer(scenario, policy))

    def metrics(self, quantities: Mapping[str, float]) -> dict[str, float | None]:
        return RESERVATION.metrics(quantities)


def _as_buyer(scenario: Network, prepared: PreparedPolicy) -> PreparedPolicy:
    return replace(prepared, policy=AsLoneBuyer(scenario, prepared.policy))


def _replications(
    scenario: Network,
    prepared: PreparedPolicy,
    seed: int,
    span: range,
    periods: int,
    logged: bool = False,
) -> Iterator[NetworkReplication]:
    terms = NetworkTerms.of(scenario, prepared.policy)
    for path in NetworkSampler(scenario, seed, span, periods).paths(prepared.warm_up):
        first = 1 - prepared.warm_up
        yield NetworkReplication(terms, prepared.policy, path, first, periods, logged)
