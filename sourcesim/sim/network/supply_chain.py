"""A network's stock, goods in transit and accounts, period by period.

Both simulators run on it. Its amounts are numbers on the event engine, and arrays with one entry
for each replication on the batch engine. No array is ever changed in place, so a state that a
policy has kept stays as it was.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount, larger, smaller, where
from sourcesim.sim.network.plan_terms import Decision, NetworkTerms
from sourcesim.sim.network.sample_paths import PeriodDraws
from sourcesim.sim.network.state import LinkState, NetworkState, SiteState
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms


class Lane:
    """A link: the goods on it, the parts that wait at its end, and their discounted sums."""

    def __init__(self, scenario: Network, index: int, zero: Amount) -> None:
        link = scenario.links[index]
        self.index = index
        self.ends = link.ends
        self.quantity = link.quantity
        self.lead_time = link.lead_time
        given = link.pipeline if scenario.horizon else ()
        due = [zero + units for units in given]
        self.parts: Amount = zero
        if due and not self.lead_time:
            self.parts = due.pop()
        # What is due this period, the next, and so on.
        self.pipeline: deque[Amount] = deque(due + [zero] * (self.lead_time - len(due)))
        # Kept as a running total, since a long pipeline is slow to add up each period.
        self.in_transit: Amount = sum(due, zero)
        self.position: Amount = zero
        self.state = LinkState((), zero, zero)
        self.request: Amount = zero
        self.up: Any = True
        self.shipped: Amount = 0.0
        self.carried: Amount = 0.0
        self.waited: Amount = 0.0

    def send(self, amount: Amount, weight: float) -> None:
        self.pipeline.append(amount)
        if self.lead_time > 1:
            self.in_transit = self.in_transit + amount
        elif self.lead_time:
            self.in_transit = amount
        if weight:
            self.shipped += amount if weight == 1 else amount * weight

    def deliver(self) -> Amount:
        """Bring what is due to the receiving site. This period's shipment has already left."""
        amount = self.pipeline.popleft()
        self.parts = self.parts + amount
        if self.lead_time > 1:
            self.in_transit = self.in_transit - amount
        return amount

    def close(self, weight: float, parts_can_wait: bool) -> None:
        if self.lead_time:
            self.carried += self.in_transit if weight == 1 else self.in_transit * weight
        if parts_can_wait:
            self.waited += self.parts if weight == 1 else self.parts * weight


class Facility:
    """A site: a stock point, with the links that feed it and those that it feeds."""

    def __init__(
        self,
        terms: NetworkTerms,
        index: int,
        lanes: Sequence[Lane],
        zero: Amount,
        width: int | None,
    ) -> None:
        scenario = terms.scenario
        site = scenario.sites[index]
        self.index = index
        self.name = site.name
        self.buys = site.spot is not None
        self.sells = site.demand is not None
        self.stock = StockPoint(scenario.problems[index], terms.sites[index], width)
        self.inbound = [lanes[link] for link in scenario.graph.inbound[index]]
        self.outbound = [lanes[link] for link in scenario.graph.outbound[index]]
        self.room = math.inf if self.buys else site.inventory.capacity
        self.counts_deliveries = site.costs.order > 0 and not self.buys
        self.parts_can_wait = len(self.inbound) > 1 or scenario.can_fail
        self.up: Any = True
        self.own: State
        self._zero = zero
        self._arrivals: list[Amount] = []

    def observe(self, conditions: Conditions, weight: float) -> SiteState:
        """Work out the positions of the inbound links. Those of the outbound ones are known."""
        stock = self.stock
        own: State | tuple[Terms, Conditions]
        if self.buys or stock.watch or stock.extras:
            own = self.own = stock.observe(conditions)
        else:
            own = stock.terms, conditions
            stock.weight = weight
        if self.buys:
            echelon = self.own.position
            for lane in self.outbound:
                echelon = echelon + lane.position
            return SiteState(own, stock.inventory, echelon, self.up, ())
        below = stock.inventory
        for lane in self.outbound:
            below = below + lane.position
        inputs = []
        echelon = None
        for lane in self.inbound:
            quantity = lane.quantity
            position = below if quantity == 1 else below * quantity
            if lane.lead_time:
                position = position + lane.in_transit
            if lane.parts is not self._zero:
                position = position + lane.parts
            lane.position = position
            lane.state = LinkState(tuple(lane.pipeline), lane.parts, position, lane.up)
            inputs.append((lane.state, quantity))
            sets = position if quantity == 1 else position / quantity
            echelon = sets if echelon is None else smaller(echelon, sets)
        return SiteState(own, stock.inventory, echelon, self.up, inputs)

    def buy(self, amounts: Sequence[Amount]) -> Sequence[Amount]:
        """Pay for an order and send it off. While the site is down, the order lapses."""
        stock = self.stock
        if self.up is not True:
            amounts = [amount * self.up for amount in amounts]
        self._arrivals = stock.pipeline[:1]
        for amount, lead in zip(amounts, stock.terms.leads, strict=True):
            if not lead:
                self._arrivals.append(amount)
        stock.buy(self.own, amounts)
        return amounts

    def limit_requests(self) -> None:
        """Cut each inbound request to what inventory.capacity leaves room for."""
        for lane in self.inbound:
            room = (self.room - self.stock.inventory) * lane.quantity - lane.in_transit - lane.parts
            lane.request = smaller(lane.request, larger(room, self._zero))

    def receive(self) -> Amount:
        """Add what was bought and is due, or every complete set of parts, to the stock."""
        sets: Amount = None
        if self.buys:
            for arrival in self._arrivals:
                sets = arrival if sets is None else sets + arrival
        for lane in self.inbound:
            complete = lane.parts if lane.quantity == 1 else lane.parts / lane.quantity
            sets = complete if sets is None else smaller(sets, complete)
        if self.inbound and self.up is not True:
            sets = sets * self.up
        for lane in self.inbound:
            if self.parts_can_wait:
                lane.parts = larger(lane.parts - sets * lane.quantity, self._zero)
            else:
                lane.parts = self._zero
        self.stock.receive(sets)
        return sets

    def ship(self) -> None:
        """Meet the requests from positive net stock, all in the same proportion."""
        stock = self.stock
        available = larger(stock.inventory, self._zero) if self.sells else stock.inventory
        if self.up is not True:
            available = available * self.up
        if len(self.outbound) == 1:
            lane = self.outbound[0]
            sent = smaller(lane.request, available)
            lane.send(sent, stock.weight)
        else:
            wanted = self._zero
            for lane in self.outbound:
                wanted = wanted + lane.request
            sent = smaller(wanted, available)
            share = sent / where(wanted > 0, wanted, 1.0)
            for lane in self.outbound:
                lane.send(lane.request * share, stock.weight)
        stock.inventory = stock.inventory - sent

    def count_delivery(self) -> None:
        """One fixed charge in each period in which anything leaves for this site."""
        sent = sum(lane.pipeline[-1] for lane in self.inbound)
        self.stock.tally.orders += self.stock.weight * (sent > self.stock.terms.slack)

    def close(self) -> None:
        stock = self.stock
        if self.sells:
            stock.close()
        else:
            stock.charge(stock.inventory, 0.0)
        if weight := stock.weight:
            for lane in self.inbound:
                lane.close(weight, self.parts_can_wait)


class SupplyChain:
    """A whole network. A period is `observe`, then `step`.

    `step` calls the sites and links in the order of a period. The event engine calls them itself,
    each from its own process. `width` is the number of replications held as arrays, if any.

    Examples
    --------
    >>> import sourcesim
    >>> from sourcesim.sim.network.accounting import costs_of
    >>> from sourcesim.sim.network.sample_paths import NetworkSampler
    >>> shop = {"name": "shop", "costs": {"holding": 1, "shortage": 9}}
    >>> shop["demand"] = {"distribution": "constant", "value": 4}
    >>> shop["spot"] = {"distribution": "constant", "value": 2}
    >>> scenario = sourcesim.load({"model": "network", "sites": [shop]})
    >>> terms = NetworkTerms(scenario, {})
    >>> chain = SupplyChain(terms)
    >>> for draws in next(NetworkSampler(scenario, 1, range(1), periods=3).paths()):
    ...     state = chain.observe(draws)
    ...     plan = sourcesim.Plan({"shop": sourcesim.Order(spot=4)})
    ...     unmet = chain.step(terms.checked(plan, state), draws.demands)
    >>> sum(costs_of(chain).values())
    24.0
    """

    def __init__(self, terms: NetworkTerms, width: int | None = None) -> None:
        scenario = terms.scenario
        self.scenario = scenario
        self.terms = terms
        self.width = width
        self._zero: Amount = 0.0 if width is None else np.zeros(width)
        self.lanes = [Lane(scenario, index, self._zero) for index in range(len(scenario.links))]
        self.facilities = [
            Facility(terms, index, self.lanes, self._zero, width)
            for index in range(len(scenario.sites))
        ]
        self.upstream_first = [self.facilities[index] for index in scenario.graph.order]
        self._downstream_first = self.upstream_first[::-1]
        self._limited = [facility for facility in self.facilities if facility.room < math.inf]
        self._names = dict.fromkeys(site.name for site in scenario.sites)
        self.period = 0

    @cached_property
    def closing_echelons(self) -> list[Amount]:
        """Each site's net stock, purchases on order and all below it. Read it only after a run."""
        graph = self.scenario.graph
        below = [sum(each.stock.pipeline, each.stock.inventory) for each in self.facilities]
        for facility in self._downstream_first:
            for lane in facility.outbound:
                further = lane.quantity * below[graph.receivers[lane.index]]
                below[facility.index] = below[facility.index] + sum(
                    lane.pipeline, lane.parts + further
                )
        return below

    def observe(self, draws: PeriodDraws) -> NetworkState:
        """Open a period, and give what a policy may know in it."""
        self.period = draws.period
        for index, up in draws.sites_up.items():
            self.facilities[index].up = up
        for index, up in draws.links_up.items():
            self.lanes[index].up = up
        conditions = draws.conditions
        if self.width:
            conditions = [self._widened(shown) for shown in conditions]
        sites: dict[str, Any] = self._names.copy()
        weight = self.scenario.discount ** (draws.period - 1) if draws.period >= 1 else 0.0
        for facility in self._downstream_first:
            sites[facility.name] = facility.observe(conditions[facility.index], weight)
        links = {lane.ends: lane.state for lane in self.lanes}
        if self.width:
            self._protect()
        return NetworkState(draws.period, draws.season, sites, links)

    def step(self, decision: Decision, demands: Sequence[Amount]) -> list[Amount]:
        """Play out the period that `observe` opened. Returns each site's unmet demand."""
        self.request(decision.requests)
        for facility in self.upstream_first:
            if facility.buys:
                facility.buy(decision.purchases[facility.index])
            if facility.counts_deliveries:
                facility.count_delivery()
            for lane in facility.inbound:
                lane.deliver()
            facility.receive()
            if facility.outbound:
                facility.ship()
        unmet = []
        for facility, demand in zip(self.facilities, demands, strict=True):
            unmet.append(facility.stock.serve(demand) if facility.sells else 0.0)
            facility.close()
        return unmet

    def request(self, requests: Sequence[Amount]) -> None:
        """Give each link its request. On a link that is down, it lapses."""
        for lane, request in zip(self.lanes, requests, strict=True):
            lane.request = request if lane.up is True else request * lane.up
        for facility in self._limited:
            facility.limit_requests()

    def _widened(self, shown: Conditions) -> Conditions:
        """A price that never moves, as the array that a vectorized policy expects."""
        if type(shown.spot_price) is np.ndarray:
            return shown
        price = self._zero + shown.spot_price if shown.spot_price else self._zero
        return replace(shown, spot_price=price)

    def _protect(self) -> None:
        """A policy that wrote into these arrays would change the stock itself."""
        amounts = [self._zero]
        for facility in self.facilities:
            amounts += [facility.stock.inventory, *facility.stock.pipeline]
        for lane in self.lanes:
            amounts.append(lane.parts)
            if lane.pipeline:
                amounts.append(lane.pipeline[-1])
        for amount in amounts:
            amount.flags.writeable = False
