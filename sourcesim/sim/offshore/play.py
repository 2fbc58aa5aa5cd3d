"""One season: order offshore, see demand, top up onshore, sell.

A world is the level of demand at the top-up and at the sale.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.policy import Policy, commitment_of
from sourcesim.sim.two_stage.stages import Book, Bound, Play, Reader, World, require_within


@dataclass(slots=True)
class Forecast:
    """What is known at the top-up: the level of `demand`, and the offshore `stock` on its way."""

    demand: Amount
    stock: float


@dataclass(slots=True)
class TopUp:
    onshore: Amount


class OffshorePlay(Play[Offshore]):
    accounts: ClassVar[Mapping[str, str]] = {
        "sold": "sales",
        "left_over": "salvage",
        "bought_offshore": "offshore",
        "bought_onshore": "onshore",
        "short": "shortage",
    }
    answer_form = "a number: the units to buy onshore"

    def __init__(self, scenario: Offshore, policy: Policy) -> None:
        super().__init__(scenario, policy)
        (self.stock,) = commitment_of(policy, 1)
        require_within(policy, self.stock, math.inf, "")
        self.scale = abs(scenario.demand.initial) + self.stock or 1.0
        self.times = (scenario.timing.onshore_order, scenario.timing.sale)

    def commit(self, book: Book) -> None:
        book.pay("bought_offshore", self.stock, self.scenario.costs.offshore)

    def reveal(self, book: Book, world: World) -> Forecast:
        book.note("forecast", world[0])
        return Forecast(world[0], self.stock)

    def read(self, answer: Any, world: World, number: Reader) -> TopUp:
        return TopUp(number(answer))

    def bounds(self, decision: TopUp) -> Iterator[Bound]:
        yield Bound("onshore order", decision.onshore)

    def react(self, book: Book, world: World, decision: TopUp) -> None:
        book.pay("bought_onshore", decision.onshore, self.scenario.costs.onshore)

    def settle(self, book: Book, world: World, decision: TopUp) -> None:
        stock = self.stock + decision.onshore
        sales = self.scenario.sales
        demand, sold = self.meet_demand(world, stock)
        book.note("demand", demand)
        book.receive("sold", sold, sales.price)
        book.receive("left_over", stock - sold, sales.salvage)
        book.pay("short", demand - sold, self.scenario.costs.shortage)

    def meet_demand(self, world: World, stock: Amount) -> tuple[Amount, Amount]:
        """The units asked for, and the units sold."""
        demand = larger(world[1], 0.0)
        return demand, smaller(demand, stock)
