"""One season: buy capacity, see the markets, sell, and deliver late to those who wait.

A world is the two market sizes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from sourcesim.errors import PolicyError
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.policy import Policy, commitment_of, name_of
from sourcesim.sim.postponement.state import Markets, Offer
from sourcesim.sim.two_stage.stages import (
    Book,
    Bound,
    Play,
    Reader,
    World,
    read_each,
    require_within,
)

_PAIRS = ((0, 1), (1, 0))


class PostponementPlay(Play[Postponement]):
    """A policy whose `made` is a pair makes those units in advance; else it makes to order."""

    accounts: ClassVar[Mapping[str, str]] = {
        "sold": "sales",
        "sold_late": "late_sales",
        "built": "capacity",
        "made": "production",
        "held": "holding",
        "made_late": "late_production",
    }
    answer_form = "Offer(now=(0, 0)), with a pair for late and for prices too if it sets them"

    def __init__(self, scenario: Postponement, policy: Policy) -> None:
        super().__init__(scenario, policy)
        (self.capacity,) = commitment_of(policy, 1)
        require_within(policy, self.capacity, math.inf, "")
        self.made = _made_in_advance(policy, self.capacity)
        self.scale = scenario.typical_size
        self.names = scenario.product_names
        self.list_prices = scenario.list_prices

    def item_name(self, kind: str, index: int) -> str:
        return self.names[index]

    def commit(self, book: Book) -> None:
        costs = self.scenario.costs
        book.pay("built", self.capacity, costs.capacity)
        for index, units in enumerate(self.made):
            book.pay("made", units, costs.production, index)
        book.pay("held", sum(self.made, 0.0), costs.holding)

    def reveal(self, book: Book, world: World) -> Markets:
        for index, size in enumerate(world):
            book.note("market_size", size, index)
        return Markets(tuple(world))

    def read(self, answer: Any, world: World, number: Reader) -> Offer:
        if answer.prices is None and not self.list_prices:
            raise PolicyError(
                f"policy {name_of(self.policy)}: it sets no prices, and {self.scenario.origin} "
                "has none",
                fix="give each of the products a price",
            )
        prices = None if answer.prices is None else read_each(answer.prices, 2, number)
        return Offer(read_each(answer.now, 2, number), read_each(answer.late, 2, number), prices)

    def bounds(self, decision: Offer) -> Iterator[Bound]:
        for run, units in (("offer", decision.now), ("late run", decision.late)):
            for index, name in enumerate(self.names):
                most = self.made[index] if self.made else self.capacity
                yield Bound(f"{run} of {name}", units[index], most, "its capacity")
            yield Bound(f"total {run}", units[0] + units[1], self.capacity, "its capacity")
        for name, price in zip(self.names, decision.prices or (), strict=False):
            yield Bound(f"price for {name}", price)

    def react(self, book: Book, world: World, decision: Offer) -> None:
        for index, price in enumerate(self.prices(world, decision)):
            book.note("price", price, index)
            if not self.made:
                book.pay("made", decision.now[index], self.scenario.costs.production, index)

    def settle(self, book: Book, world: World, decision: Offer) -> None:
        scenario = self.scenario
        prices = self.prices(world, decision)
        for own, other in _PAIRS:
            turned_away = scenario.price_sensitivity * prices[own]
            demand = larger(world[own] - turned_away + scenario.substitution * prices[other], 0.0)
            sold = smaller(decision.now[own], demand)
            waiting = scenario.waiting_share * (demand - sold)
            book.note("demand", demand, own)
            book.receive("sold", sold, prices[own], own)
            book.pay("made_late", decision.late[own], scenario.costs.postponed, own)
            book.receive("sold_late", smaller(decision.late[own], waiting), prices[own], own)

    def prices(self, world: World, decision: Offer) -> Sequence[Amount]:
        """The prices that customers meet. One above its choke price counts as the choke price."""
        if (asked := decision.prices) is None:
            return self.list_prices
        own = self.scenario.price_sensitivity
        cross = self.scenario.substitution
        return [
            smaller(smaller(asked[i], (world[i] + cross * asked[j]) / own), choke)
            for (i, j), choke in zip(_PAIRS, choke_prices(self.scenario, world), strict=True)
        ]


def choke_prices(scenario: Postponement, sizes: Sequence[Amount]) -> tuple[Amount, ...]:
    """The prices at which demand for both products just ends (r)."""
    own = scenario.price_sensitivity
    cross = scenario.substitution
    scale = (own - cross) * (own + cross)
    return tuple((own * sizes[i] + cross * sizes[j]) / scale for i, j in _PAIRS)


def _made_in_advance(policy: Policy, capacity: float) -> tuple[float, ...]:
    if (made := getattr(policy, "made", None)) is None:
        return ()
    try:
        amounts = read_each(made, 2, float)
        sound = min(amounts) >= 0 and math.isclose(sum(amounts), capacity)
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise PolicyError(
            f"policy {name_of(policy)}: made must be two non-negative numbers that add up to its "
            f"commitment of {capacity:g}, or None to make to order, not {made!r}"
        )
    return amounts
