"""Events within a period, on the event engine."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.alarm import Alarm
from sourcesim.sim.policy import Policy
from sourcesim.sim.random_streams import generator
from sourcesim.sim.reservation.event_engine import Phase, Process, Replication
from sourcesim.sim.reservation.sample_paths import SamplePath
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.supply_terms import Terms


@dataclass(frozen=True, eq=False)
class Shipment:
    ordered: float
    expected_period: int


class TimedReplication(Replication):
    """Adds arriving customers, shipments that each travel alone, and accrual over time."""

    def __init__(
        self,
        scenario: Reservation,
        policy: Policy,
        terms: Terms,
        path: SamplePath,
        logged: bool,
        seed: int,
        number: int,
    ) -> None:
        super().__init__(scenario, policy, terms, path, logged)
        self.seed = seed
        self.number = number
        self.due = [[] for _ in terms.leads]
        self.shipments: list[Shipment] = []
        self._slots = max(*terms.leads, 1)
        self._continuous = scenario.accrues_continuously
        self._sizes = scenario.demand.size_law
        self._accrued_until = float(path.first)
        self._stock_time = 0.0
        self._backlog_time = 0.0

    def carriers(self) -> list[Process]:
        spot = len(self.terms.prices)
        contracts = [self.dispatch(index, Phase.CONTRACT_DELIVERY + index) for index in range(spot)]
        return [*contracts, self.dispatch(spot, Phase.SPOT_DELIVERY)]

    def dispatch(self, source: int, phase: int) -> Process:
        """Send each order on its way. Draws are made order or no order, so policies share them."""
        alarm = Alarm(self.env, phase)
        supplier = self.scenario.sources[source]
        lead_rngs = self._rngs(f"lead time {source}")
        yield_rngs = self._rngs(f"yield {source}")
        past = 1 - self.path.first
        recorded = len(self.path.prices) - 1 + self.path.first
        leads, yields = (
            [*law.sample(rngs[0], past)[::-1].tolist(), *law.sample(rngs[1], recorded).tolist()]
            for law, rngs in ((supplier.lead_law, lead_rngs), (supplier.yield_law, yield_rngs))
        )
        if source == self.slowest:
            for wait, amount in enumerate(self.scenario.opening_pipeline):
                if amount:
                    shipment = Shipment(amount, wait + 1)
                    self.shipments.append(shipment)
                    self.env.process(self.voyage(source, phase, shipment, wait + 1, 1.0))
        for lead, share in zip(leads, yields, strict=True):
            yield alarm.after(1)
            if amount := self.due[source].pop():
                shipment = Shipment(amount, self.now.period + supplier.lead_periods)
                self.shipments.append(shipment)
                self.env.process(self.voyage(source, phase, shipment, lead, min(share, 1.0)))

    def voyage(
        self, source: int, phase: int, shipment: Shipment, lead: float, share: float
    ) -> Process:
        yield Alarm(self.env, phase).after(lead)
        if self.env.now < self.path.first + len(self.path.prices):
            self.shipments.remove(shipment)
            self.receive(source, shipment.ordered * share)

    def customers(self) -> Process:
        if not self.scenario.demand.arrivals:
            yield from super().customers()
            return
        alarm = Alarm(self.env, Phase.DEMAND)
        rate = self.scenario.demand.arrivals
        past_rng, rng = self._rngs("customers")
        past = [self._visits(past_rng, rate, -back) for back in range(1 - self.path.first)]
        for period in range(self.path.first, self.path.first + len(self.path.prices)):
            for time, size in past.pop() if period < 1 else self._visits(rng, rate, period):
                yield alarm.after(max(time - self.env.now, 0.0))
                self.serve(size)

    def due_by_period(self) -> list[float]:
        """The buyer knows only the mean lead time, and counts what is late as due now."""
        slots = [0.0] * self._slots
        for shipment in self.shipments:
            slot = min(max(shipment.expected_period - self.now.period, 0), self._slots - 1)
            slots[slot] += shipment.ordered
        return slots

    def observe(self) -> State:
        self.stock.pipeline = self.due_by_period()
        return super().observe()

    def in_transit(self) -> float:
        return sum(shipment.ordered for shipment in self.shipments)

    def receive(self, source: int, amount: float) -> None:
        self._accrue()
        super().receive(source, amount)

    def serve(self, demand: float) -> None:
        self._accrue()
        super().serve(demand)

    def stock_to_charge(self) -> tuple[float, float]:
        self._accrue()
        accrued = self._stock_time, self._backlog_time
        self._stock_time = self._backlog_time = 0.0
        # A closing settlement counts what is truly on its way.
        self.stock.pipeline = [self.in_transit()]
        return accrued if self._continuous else super().stock_to_charge()

    def _accrue(self) -> None:
        area = self.stock.inventory * (self.env.now - self._accrued_until)
        self._accrued_until = self.env.now
        if area > 0:
            self._stock_time += area
        else:
            self._backlog_time -= area

    def _visits(
        self, rng: np.random.Generator, rate: float, period: int
    ) -> list[tuple[float, float]]:
        count = int(rng.poisson(rate))
        # Strictly inside the period, however the sum rounds.
        latest = math.nextafter(period + 1, -math.inf) - 1e-9
        times = [min(period + offset, latest) for offset in sorted(rng.random(count).tolist())]
        sizes = (
            self._sizes.sample(rng, count) if self._sizes.sd else np.full(count, self._sizes.mean)
        )
        if self.scenario.shocks:
            sizes = sizes * self.scenario.stage(period).demand_factor
        return list(zip(times, sizes.tolist(), strict=True))

    def _rngs(self, source: str) -> tuple[np.random.Generator, np.random.Generator]:
        """Streams for the warm-up, which is drawn backward, and for the recorded periods."""
        past = generator(self.seed, f"{source} past", self.number)
        return past, generator(self.seed, source, self.number)
