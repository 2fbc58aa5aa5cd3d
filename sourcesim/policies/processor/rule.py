"""The rule behind every built-in processor policy: buy cheapest first, while it pays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from sourcesim._notebook import DisplayedPolicy
from sourcesim.sim.elementwise import Amount, between, larger, where
from sourcesim.sim.processor.closed_form import CheapestFirst
from sourcesim.sim.processor.state import Market, Purchase

# A volume of input, and what each unit below it earns at least.
Step = tuple[Amount, Amount]


@dataclass(frozen=True)
class MeritOrder(CheapestFirst, DisplayedPolicy):
    stationary: ClassVar[bool] = True
    vectorized: ClassVar[bool] = True

    name: str
    commitment: tuple[float, ...]
    parameters: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _yields(self) -> list[tuple[float, float]]:
        return [(output.share, output.gain) for output in self.scenario.outputs]

    def steps(self, demands: Sequence[Amount]) -> list[Step]:
        """The marginal revenue of input (R): it steps down as each output's demand is met."""
        needs = [(d / share, gain) for d, (share, gain) in zip(demands, self._yields, strict=True)]
        salvage = self.scenario.salvage_value
        return [
            (need, salvage + sum(gain * (other >= need) for other, gain in needs))
            for need, _ in needs
        ]

    def order(self, state: Market) -> Purchase:
        spot_capacity = state.spot_capacity if self.buys_spot else 0.0
        spot_price = state.spot_price
        if spot_capacity == math.inf:
            # Buying merely to salvage would have no end.
            spot_price = larger(spot_price, self.scenario.salvage_value)
        prices = [*(contract.price for contract in self.scenario.contracts), spot_price]
        capacities = [*self.commitment, spot_capacity]
        steps = self.steps(state.demands)
        amounts = []
        for source, price in enumerate(prices):
            # At equal prices the earlier source goes first, and spot goes last.
            ahead = sum(
                where(other <= price if rival < source else other < price, capacities[rival], 0.0)
                for rival, other in enumerate(prices)
            )
            wanted = self._worth_buying(steps, price) - ahead
            bought = between(wanted, 0.0, capacities[source])
            amounts.append(where(price < self.scenario.salvage_value, capacities[source], bought))
        return Purchase(tuple(amounts[:-1]), amounts[-1])

    @staticmethod
    def _worth_buying(steps: Sequence[Step], price: Amount) -> Amount:
        volume: Amount = 0.0
        for need, earning in steps:
            volume = larger(volume, need * (earning > price))
        return volume
