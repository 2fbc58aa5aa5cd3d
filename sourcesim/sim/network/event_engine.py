"""The event engine: one replication of a network, with a SimPy process for each site and link.

Period t opens at time t. At that instant the planner decides. Then the sites act, upstream
first, each just after the links that lead to it have delivered.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from typing import Any, NamedTuple

import simpy

from sourcesim.sim.alarm import Alarm
from sourcesim.sim.network.accounting import PHYSICAL, site_accounts
from sourcesim.sim.network.plan_terms import Decision, NetworkTerms
from sourcesim.sim.network.sample_paths import PeriodDraws
from sourcesim.sim.network.supply_chain import Facility, Lane, SupplyChain
from sourcesim.sim.policy import Policy, fresh_copy

Process = Generator[simpy.Event, Any, None]


class NetworkEvent(NamedTuple):
    """One line of the log.

    `source` is the supplier, or the other end of a link. `inventory` is the site's net stock once
    the event has happened. A `close` carries all that the site cost in the period.
    """

    time: float
    period: int
    site: str
    event: str
    source: str | None
    quantity: float
    price: float | None
    cost: float
    inventory: float


class NetworkReplication:
    """A policy run on one sample path, from period `first` to period `last`."""

    def __init__(
        self,
        terms: NetworkTerms,
        policy: Policy,
        path: Iterable[PeriodDraws],
        first: int,
        last: int,
        logged: bool = False,
    ) -> None:
        self.terms = terms
        self.policy = fresh_copy(policy)
        self.path = path
        self.periods = range(first, last + 1)
        self.chain = SupplyChain(terms)
        self.env = simpy.Environment(initial_time=first - 1)
        self.log: list[NetworkEvent] | None = [] if logged else None
        self.draws: PeriodDraws
        self.decision: Decision
        self._charged = dict.fromkeys((site.name for site in terms.scenario.sites), 0.0)

    def run(self) -> SupplyChain:
        env = self.env
        env.process(self.planner(phase=0))
        for rank, facility in enumerate(self.chain.upstream_first):
            for lane in facility.inbound:
                env.process(self.carrier(lane, facility, phase=2 * rank + 1))
            env.process(self.site(facility, phase=2 * rank + 2))
        if self.log is not None:
            env.process(self.accountant(phase=2 * len(self.chain.facilities) + 1))
        env.run()
        return self.chain

    def planner(self, phase: int) -> Process:
        """Open each period, ask the policy, and pass its requests to the links."""
        alarm = Alarm(self.env, phase)
        chain = self.chain
        for draws in self.path:
            yield alarm.after(1)
            self.draws = draws
            self.decision = self.terms.decide(self.policy, chain.observe(draws))
            chain.request(self.decision.requests)
            if self.log is not None:
                self._note_opening()

    def carrier(self, lane: Lane, receiver: Facility, phase: int) -> Process:
        """Bring what is due on one link. Every site upstream has shipped by now."""
        alarm = Alarm(self.env, phase)
        counts = receiver.counts_deliveries and lane is receiver.inbound[0]
        for _ in self.periods:
            yield alarm.after(1)
            if counts:
                receiver.count_delivery()
            amount = lane.deliver()
            if self.log is not None and amount:
                self.note(receiver, "arrival", lane.ends[0], amount)

    def site(self, facility: Facility, phase: int) -> Process:
        """Buy or make, ship, serve outside demand, and close the period."""
        alarm = Alarm(self.env, phase)
        logged = self.log is not None
        for _ in self.periods:
            yield alarm.after(1)
            if facility.buys:
                amounts = facility.buy(self.decision.purchases[facility.index])
                if logged:
                    self._note_order(facility, amounts)
            received = facility.receive()
            if logged and received:
                self.note(facility, "delivery" if facility.buys else "made", quantity=received)
            if facility.outbound:
                facility.ship()
                if logged:
                    self._note_shipments(facility)
            if facility.sells:
                demand = self.draws.demands[facility.index]
                unmet = facility.stock.serve(demand)
                if logged:
                    self.note(facility, "demand", quantity=demand)
                    if unmet:
                        self.note(facility, "unmet", quantity=unmet)
            facility.close()

    def accountant(self, phase: int) -> Process:
        """Log what each site cost in the period, before discounting."""
        alarm = Alarm(self.env, phase)
        for _ in self.periods:
            yield alarm.after(1)
            if self.draws.period < 1:
                continue
            accounts = site_accounts(self.chain)
            for facility in self.chain.facilities:
                entries = accounts[facility.name].items()
                total = sum(amount for key, amount in entries if key not in PHYSICAL)
                cost = (total - self._charged[facility.name]) / (facility.stock.weight or 1)
                self._charged[facility.name] = total
                coming = sum(facility.stock.pipeline)
                coming += sum(sum(lane.pipeline) for lane in facility.inbound)
                self.note(facility, "close", quantity=coming, cost=cost)

    def note(
        self,
        facility: Facility,
        event: str,
        source: str | None = None,
        quantity: float = 0.0,
        price: float | None = None,
        cost: float = 0.0,
    ) -> None:
        period = self.draws.period
        if self.log is not None and period >= 1:
            place = float(self.env.now), period, facility.name
            stock = facility.stock.inventory
            self.log.append(NetworkEvent(*place, event, source, quantity, price, cost, stock))

    def _note_opening(self) -> None:
        for facility in self.chain.facilities:
            self.note(facility, "open", price=facility.own.spot_price if facility.buys else None)
            if not facility.up:
                self.note(facility, "outage")
            for lane in facility.inbound:
                if not lane.up:
                    self.note(facility, "link outage", lane.ends[0])
                if request := self.decision.requests[lane.index]:
                    self.note(facility, "request", lane.ends[0], request)

    def _note_order(self, facility: Facility, amounts: Iterable[float]) -> None:
        terms = facility.stock.terms
        prices = terms.unit_prices(facility.own)
        for name, amount, price in zip(terms.names, amounts, prices, strict=True):
            if amount:
                self.note(facility, "order", name, amount, price)

    def _note_shipments(self, facility: Facility) -> None:
        for lane in facility.outbound:
            if amount := lane.pipeline[-1]:
                self.note(facility, "shipment", lane.ends[1], amount)
