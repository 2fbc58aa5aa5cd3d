"""Sharing an order among sources, cheapest first, within their limits and lot sizes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sourcesim.scenarios.distributions.families import Normal
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.scenarios.reservation.source import Source
from sourcesim.sim.elementwise import Amount, between, larger, smaller, where
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.reservation.supply_terms import Terms

# Where shortage has no stated cost, rounding takes it to be this many times the holding cost.
_USUAL_COST_RATIO = 20.0


class LotRounding:
    """Chooses between the allowed orders on either side of the one wanted.

    Around its best level, the newsvendor's cost rises by the shortage cost on one side and by
    the holding cost on the other. The order is rounded to the side that costs less.
    """

    def __init__(self, scenario: Reservation, source: Source) -> None:
        self.source = source
        self._slack = 1e-9 * scenario.demand.law.mean
        gaps = (source.smallest_order, source.order_multiple or 0.0)
        self._from_nothing, self._between = (self._tolerated(scenario, gap) for gap in gaps)

    def __call__(self, wanted: Amount, most: Amount) -> Amount:
        down = self.source.rounded_down(wanted)
        up = self.source.rounded_up(wanted)
        tolerated = where(down > 0, self._between, self._from_nothing)
        return where(
            (wanted - down > tolerated + self._slack) & (up <= most + self._slack), up, down
        )

    def _tolerated(self, scenario: Reservation, gap: float) -> float:
        """The shortfall at which falling short costs as much as overshooting by the rest."""
        if not gap or not scenario.inventory.storable:
            return 0.0
        holding = max(scenario.holding_rate, 1e-12)
        shortage = scenario.shortage_rate or _USUAL_COST_RATIO * holding
        sds = [law.sd for law in scenario.demand.season_laws]
        sd = float(np.mean(sds)) * math.sqrt(self.source.lead_periods + 1)
        demand = Normal(0.0, max(sd, 1e-6 * gap))
        best = float(demand.quantile(min(shortage / (holding + shortage), 1 - 1e-9)))
        shortfalls = np.linspace(0, gap, 257)
        below, above = (
            holding * stock + (holding + shortage) * demand.loss(stock)
            for stock in (best - shortfalls, best - shortfalls + gap)
        )
        return float(np.interp(0, below - above, shortfalls))


class Allocator:
    """Builds orders under one set of terms."""

    def __init__(self, terms: Terms) -> None:
        scenario = terms.scenario
        self.terms = terms
        self.roundings = [
            LotRounding(scenario, source) if source.has_lots else None
            for source in scenario.sources
        ]
        # The sources that can supply anything.
        self.open = [index for index, size in enumerate(terms.capacities) if size]

    def start(self, state: State) -> Basket:
        """An order that holds the minimum takes."""
        return Basket(self, state)


class Basket:
    """One period's order, as it is put together."""

    def __init__(self, allocator: Allocator, state: State) -> None:
        terms = allocator.terms
        self.roundings = allocator.roundings
        self.amounts = terms.least(state)
        self.most = terms.most(state)
        self._room = None
        if terms.storage < math.inf:
            self._room = larger(terms.storage - state.position - sum(self.amounts), 0.0)

    def add(self, source: int, wanted: Amount) -> Amount:
        """Add as much of `wanted` as the terms allow, and return what was added."""
        before = self.amounts[source]
        most = self.most[source]
        if self._room is not None:
            most = smaller(most, before + self._room)
        after = between(before + wanted, before, larger(most, before))
        if rounding := self.roundings[source]:
            after = rounding(after, most)
        self.amounts[source] = after
        if self._room is not None:
            self._room = self._room - (after - before)
        return after - before

    def fill(
        self,
        position: Amount,
        sources: Sequence[int],
        levels: Sequence[Amount],
        prices: Sequence[Amount],
    ) -> None:
        """Cheapest first, each source raises `position` to its level as far as it can.

        `levels` and `prices` run over `sources`. In a tie, the earlier source comes first.
        """
        ranks = [
            sum(
                other <= price if place < at else other < price
                for place, other in enumerate(prices)
                if place != at
            )
            for at, price in enumerate(prices)
        ]
        for turn in range(len(sources)):
            for source, level, rank in zip(sources, levels, ranks, strict=True):
                is_next = rank == turn
                if is_next.any() if isinstance(is_next, np.ndarray) else is_next:
                    position = position + self.add(source, where(is_next, level - position, 0.0))

    def order(self) -> Order:
        return Order(self.amounts[:-1], self.amounts[-1])
