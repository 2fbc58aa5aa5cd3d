"""Order-up-to policies for any number of sources.

With one contract this is the policy that Inderfurth, Kelle and Kleber (2011) show to be optimal.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence

from sourcesim.policies.reservation.allocation import Allocator
from sourcesim.policies.reservation.base import Rule, tidy
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, between, larger, smaller, where
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm

# Stands for a level of −∞, "never buy", where arithmetic must stay finite.
NEVER = -1e300


class OrderUpToPolicy(Rule):
    """Cheapest first, each source raises the stock position to its own level, as far as it can."""

    def __init__(self, name: str, scenario: Reservation, capacities: Sequence[float]) -> None:
        super().__init__(name, scenario, capacities)
        terms = self.terms
        reserved = [index for index, size in enumerate(self.commitment) if size]
        self._by_price = sorted(reserved, key=self._equivalents.__getitem__)
        self._spot_limit = terms.capacities[-1]
        self._has_takes = any(terms.takes)
        self._nothing = [0.0] * len(terms.prices)
        # With fixed prices and plain terms the contracts keep their rank, which is much quicker.
        is_plain = terms.is_plain and not scenario.has_index
        self._allocator = None if is_plain else Allocator(terms)

    @abstractmethod
    def levels(self, state: State) -> Sequence[Amount]:
        """The order-up-to level of each contract (S_L), then of the spot market (S_S)."""

    def order(self, state: State) -> Order:
        terms = self.terms
        levels = self.levels(state)
        if self._allocator:
            return self._allocated(self._allocator, state, levels)
        position = state.position
        if terms.storage < math.inf:
            levels = [smaller(level, terms.storage) for level in levels]
        amounts: list[Amount] = self._nothing.copy()
        most = terms.most(state)
        if self._has_takes:
            amounts = terms.least(state)[:-1]
            most = [size - owed for size, owed in zip(most, amounts, strict=False)]
            position = position + sum(amounts)
        for index in self._by_price:
            wanted = levels[index] - position
            price = self._equivalents[index]
            if self._spot_limit == math.inf:
                extra = between(wanted, 0.0, most[index]) * (state.spot_price >= price)
            else:
                if self._spot_limit:
                    wanted = wanted - where(state.spot_price < price, self._spot_limit, 0.0)
                extra = between(wanted, 0.0, most[index])
            amounts[index] = amounts[index] + extra if self._has_takes else extra
            position = position + extra
        if self._spot_limit == math.inf:
            return Order(amounts, larger(levels[-1] - position, 0.0))
        return Order(
            amounts, self._spot_limit and between(levels[-1] - position, 0.0, self._spot_limit)
        )

    def _form_with(self, level: float, reorder_point: float = math.inf) -> RuleForm:
        sources = [*self._by_price, len(self.commitment)]
        return RuleForm(sources, level, max(self.terms.leads), reorder_point, takes_first=True)

    def _allocated(self, allocator: Allocator, state: State, levels: Sequence[Amount]) -> Order:
        sources = allocator.open
        prices = self.terms.unit_prices(state)
        yields = [self.scenario.sources[source].yield_law.mean for source in sources]
        basket = allocator.start(state)
        basket.fill(
            state.position + sum(basket.amounts),
            sources,
            [levels[source] for source in sources],
            [prices[source] / share for source, share in zip(sources, yields, strict=True)],
        )
        return basket.order()


class OneLevel(OrderUpToPolicy):
    """The same level for every source."""

    def __init__(
        self, name: str, scenario: Reservation, capacities: Sequence[float], level: float
    ) -> None:
        super().__init__(name, scenario, capacities)
        self._levels = [float(level)] * len(scenario.sources)
        self.parameters["level"] = tidy(level)
        self.form = self._form_with(level)

    def levels(self, state: State) -> Sequence[Amount]:
        return self._levels
