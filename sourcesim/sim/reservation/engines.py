"""The reservation model's engines behind the common interface."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sourcesim.errors import SourcesimError, option
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import Engines, PreparedPolicy
from sourcesim.sim.policy import Policy
from sourcesim.sim.reservation.accounting import Tally, service_ratios
from sourcesim.sim.reservation.batch_engine import simulate_batch
from sourcesim.sim.reservation.continuous_time import TimedReplication
from sourcesim.sim.reservation.event_engine import Replication
from sourcesim.sim.reservation.exact.evaluation import MAX_STATES, evaluate_chain
from sourcesim.sim.reservation.exact.stability import require_stable
from sourcesim.sim.reservation.sample_paths import ROWS_AT_A_TIME, PathSampler
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.tuning.trials import SharedDraws
from sourcesim.sim.reservation.warm_up import with_warm_up
from sourcesim.sim.results import Evaluation, Ledger, Trace

# The batch engine holds every customer of a warm-up in memory.
_MOST_BATCHED_ARRIVALS = 200


class ReservationEngines(Engines[Reservation]):
    def run_length(self, scenario: Reservation, requested: int | None) -> int:
        if not scenario.horizon:
            return requested or scenario.year
        if requested not in (None, scenario.horizon.length):
            raise SourcesimError(
                f"it runs for {scenario.horizon.length} periods, not {requested}",
                key="horizon",
                fix=f"leave {option('periods')} out, or change horizon.periods",
                origin=scenario.origin,
            )
        return scenario.horizon.length

    def basis(self, scenario: Reservation, periods: int) -> float:
        return 1.0 if scenario.horizon else periods

    def effort(self, scenario: Reservation) -> float:
        return (3.0 if scenario.timed_terms else 1.0) + (scenario.demand.arrivals or 0) / 4

    def draws_held(self, scenario: Reservation, warm_up: int) -> float:
        if not scenario.timed_terms:
            return super().draws_held(scenario, warm_up)
        # Every period has room for as many customers as the busiest. A stream takes 1 kB.
        customers = 10 + 1.5 * (scenario.demand.arrivals or 0)
        return (warm_up + ROWS_AT_A_TIME) * customers + 500 * len(scenario.sources)

    def batch_obstacle(self, scenario: Reservation, policy: Policy) -> str | None:
        if (scenario.demand.arrivals or 0) > _MOST_BATCHED_ARRIVALS:
            return f"only the event engine follows over {_MOST_BATCHED_ARRIVALS} customers a period"
        return super().batch_obstacle(scenario, policy)

    def prepare(self, scenario: Reservation, policy: Policy) -> PreparedPolicy:
        Terms.of(scenario, policy)
        if scenario.horizon:
            return PreparedPolicy(policy)
        batched = self.batch_obstacle(scenario, policy) is None

        def simulate(prepared: PreparedPolicy, seed: int, span: range, periods: int) -> Ledger:
            if batched:
                return self.batch(scenario, [prepared], seed, span, periods)[0]
            return self.events(scenario, prepared, seed, span, periods)

        return with_warm_up(scenario, policy, simulate, batched)

    def batch(
        self,
        scenario: Reservation,
        prepareds: Sequence[PreparedPolicy],
        seed: int,
        span: range,
        periods: int,
    ) -> list[Ledger]:
        batches = simulate_batch(scenario, prepareds, PathSampler(scenario, seed, span, periods))
        return [_ledger(scenario, batch.terms, batch.stock.tally, len(span)) for batch in batches]

    def trials(
        self, scenario: Reservation, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> SharedDraws:
        return SharedDraws(scenario, prepared, PathSampler(scenario, seed, span, periods))

    def events(
        self, scenario: Reservation, prepared: PreparedPolicy, seed: int, span: range, periods: int
    ) -> Ledger:
        tallies = [each.run() for each in _replications(scenario, prepared, seed, span, periods)]
        tally = Tally.stacked(tallies)
        return _ledger(scenario, Terms.of(scenario, prepared.policy), tally, len(span))

    def trace(
        self,
        scenario: Reservation,
        prepared: PreparedPolicy,
        seed: int,
        replication: int,
        periods: int,
    ) -> Trace:
        from sourcesim.sim.reservation.tracing import trace_from

        span = range(replication, replication + 1)
        (played,) = _replications(scenario, prepared, seed, span, periods, logged=True)
        played.run()
        return trace_from(scenario, played.log or [])

    def exact(self, scenario: Reservation, policy: Policy, budget: int | None = None) -> Evaluation:
        return evaluate_chain(scenario, policy, budget or MAX_STATES)

    def require_stable(self, scenario: Reservation, policy: Policy) -> None:
        require_stable(scenario, policy)

    def metrics(self, quantities: Mapping[str, float]) -> dict[str, float | None]:
        return service_ratios(quantities)


def _replications(
    scenario: Reservation,
    prepared: PreparedPolicy,
    seed: int,
    span: range,
    periods: int,
    logged: bool = False,
) -> Iterator[Replication]:
    terms = Terms.of(scenario, prepared.policy)
    paths = PathSampler(scenario, seed, span, periods).paths(prepared.warm_up, prepared.stagger)
    for number, path in zip(span, paths, strict=True):
        replication: Replication
        if scenario.timed_terms:
            replication = TimedReplication(
                scenario, prepared.policy, terms, path, logged, seed, number
            )
        else:
            replication = Replication(scenario, prepared.policy, terms, path, logged)
        replication.stock.receive(prepared.opening_stock)
        yield replication


def _ledger(scenario: Reservation, terms: Terms, tally: Tally, width: int) -> Ledger:
    components, quantities = (
        {key: np.zeros(width) + amount for key, amount in table.items()}
        for table in (tally.costs(scenario, terms), tally.quantities(terms))
    )
    return Ledger(components, quantities)
