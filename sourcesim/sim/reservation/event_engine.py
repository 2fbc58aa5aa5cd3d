"""The event engine: one replication as SimPy processes.

Period t opens at time t and closes at time t + 1. What happens at one instant follows `Phase`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import simpy

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.alarm import Alarm
from sourcesim.sim.policy import Policy, fresh_copy
from sourcesim.sim.reservation.accounting import Tally
from sourcesim.sim.reservation.sample_paths import SamplePath
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms

Process = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    CLOSE = 0
    OPEN = 1
    ORDER = 3
    CONTRACT_DELIVERY = 4
    SPOT_DELIVERY = 100
    DEMAND = 101


class Event(NamedTuple):
    """One line of the log. `inventory` is net stock once the event has happened."""

    time: float
    period: int
    event: str
    source: int | None
    quantity: float
    price: float | None
    cost: float
    inventory: float


class Replication:
    """One replication: a policy run on one sample path of prices, demands and outages."""

    def __init__(
        self,
        scenario: Reservation,
        policy: Policy,
        terms: Terms,
        path: SamplePath,
        logged: bool = False,
    ) -> None:
        self.scenario = scenario
        self.policy = fresh_copy(policy)
        self.terms = terms
        self.path = path
        self.env = simpy.Environment(initial_time=path.first - 1)
        self.log: list[Event] | None = [] if logged else None
        self.stock = StockPoint(scenario, terms)
        self.now = Conditions(path.first, 0, 0.0, ())
        # For each source, what is due this period, the next, and so on.
        self.due = [[0.0] * lead for lead in terms.leads]
        # Orders from before the run are put down to the slowest source.
        self.slowest = max(range(len(terms.leads)), key=terms.leads.__getitem__)
        self.due[self.slowest] = scenario.opening_pipeline

    def run(self) -> Tally:
        for process in self.processes():
            self.env.process(process)
        self.env.run()
        return self.stock.tally

    def processes(self) -> list[Process]:
        return [
            self.market(),
            self.buyer(),
            *self.carriers(),
            self.customers(),
            self.stock_keeper(),
        ]

    def carriers(self) -> list[Process]:
        """All that is due comes at one instant, so one process serves every source."""
        return [self.deliveries()]

    def market(self) -> Process:
        """Open each period: its number and season, which suppliers are up, and the spot price."""
        alarm = Alarm(self.env, Phase.OPEN)
        path = self.path
        now = self.now
        calendar = zip(path.seasons, path.available, path.prices, path.demands, strict=True)
        for period, (season, available, price, demand) in enumerate(calendar, start=path.first):
            yield alarm.after(1)
            now.period = period
            now.season = season
            now.available = available
            now.spot_price = price
            now.demand = demand
            if self.log is not None:
                self.note("open", quantity=season, cost=self.terms.fee_in(season))
                for source in (source for source, up in enumerate(available) if not up):
                    self.note("outage", source)
                self.note("price", price=price)

    def buyer(self) -> Process:
        """Ask the policy, pay for its order, and send it off."""
        alarm = Alarm(self.env, Phase.ORDER)
        for _ in self.path.prices:
            yield alarm.after(1)
            state = self.observe()
            amounts = self.terms.decide(self.policy, state)
            # What arrives is left to `deliveries`, which brings it source by source.
            self.stock.buy(state, amounts)
            for source, amount in enumerate(amounts):
                self.due[source].append(amount)
            if self.log is not None:
                self._note_order(amounts, self.terms.unit_prices(state))

    def deliveries(self) -> Process:
        """Bring in what is due from each contract, and then from the spot market."""
        alarm = Alarm(self.env, Phase.CONTRACT_DELIVERY)
        sources = list(enumerate(self.due))
        for _ in self.path.prices:
            yield alarm.after(1)
            for source, due in sources:
                if amount := due.pop(0):
                    self.receive(source, amount)

    def customers(self) -> Process:
        alarm = Alarm(self.env, Phase.DEMAND)
        for demand in self.path.demands:
            yield alarm.after(1)
            self.serve(demand)

    def stock_keeper(self) -> Process:
        """Close each period, and charge for its stock or backlog."""
        alarm = Alarm(self.env, Phase.CLOSE)
        rates = self.scenario.costs
        yield alarm.after(1)
        for _ in self.path.prices:
            yield alarm.after(1)
            held, backlog = self.stock_to_charge()
            extra_costs = self.stock.charge(held, backlog)
            if self.log is not None:
                for name, cost in extra_costs.items():
                    if cost:
                        self.note(name, cost=float(cost))
                cost = rates.holding * held * self.terms.storable + rates.shortage * backlog
                self.note("close", quantity=self.in_transit(), cost=cost)

    def observe(self) -> State:
        return self.stock.observe(self.now)

    def due_by_period(self) -> list[float]:
        """What the buyer expects this period, the next, and so on."""
        return self.stock.pipeline

    def in_transit(self) -> float:
        return float(sum(self.stock.pipeline))

    def stock_to_charge(self) -> tuple[float, float]:
        """The stock held and the backlog, as the period closes."""
        inventory = self.stock.inventory
        return (inventory, 0.0) if inventory > 0 else (0.0, -inventory)

    def receive(self, source: int, amount: float) -> None:
        self.stock.receive(amount)
        if self.log is not None:
            self.note("delivery", source, amount)

    def serve(self, demand: float) -> None:
        unmet = self.stock.serve(demand)
        if self.log is not None:
            self.note("demand", quantity=demand)
            if unmet:
                penalty = self.scenario.costs.shortage * unmet if self.scenario.lost_sales else 0.0
                self.note("unmet", quantity=unmet, cost=penalty)

    def note(
        self,
        event: str,
        source: int | None = None,
        quantity: float = 0.0,
        price: float | None = None,
        cost: float = 0.0,
    ) -> None:
        if self.log is not None and self.now.period >= 1:
            time = float(self.env.now)
            inventory = self.stock.inventory
            self.log.append(
                Event(time, self.now.period, event, source, quantity, price, cost, inventory)
            )

    def _note_order(self, amounts: Sequence[float], prices: Sequence[float]) -> None:
        for source, (amount, price) in enumerate(zip(amounts, prices, strict=True)):
            if source < len(prices) - 1 and self.terms.price_varies[source]:
                self.note("index", source, price=price)
            if amount:
                self.note("order", source, amount, price, amount * price)
        if self.scenario.costs.order and sum(amounts) > self.terms.slack:
            self.note("order charge", cost=self.scenario.costs.order)
