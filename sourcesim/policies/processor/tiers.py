"""The expected profit as a sum over tiers of contracts.

Tier k is the k cheapest contracts to draw on, taken together. The profit is a sum of concave
functions, each of one tier's total, which is what makes any number of contracts easy.

The model is that of Boyabatlı, "Supply Management in Multi-Product Firms with Fixed Proportions
Technology" (2011).
"""

from __future__ import annotations

import math

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import floats
from sourcesim.scenarios.processor.scenario import Processor


class Tiers:
    """`fees` holds what a unit more of each tier's total costs, with the others held."""

    def __init__(self, scenario: Processor, spot_capacity: float) -> None:
        self.scenario = scenario
        self.spot_capacity = spot_capacity
        self.order = np.argsort([contract.price for contract in scenario.contracts], kind="stable")
        contracts = [scenario.contracts[index] for index in self.order]
        self.prices = floats([*(contract.price for contract in contracts), math.inf])
        self.limits = [contract.max_capacity for contract in contracts]
        self.fees = -np.diff([contract.reservation_price for contract in contracts], append=0)

    def savings(self, tier: int, earnings: Array) -> tuple[Array, Array]:
        """What a unit more of a tier saves, at each thing that a unit of input may earn.

        The first part is from dearer spot prices, and is met at the tier's total. The second is
        from cheaper ones, and is met once all the spot capacity has been bought too.
        """
        low = self.prices[tier]
        law = self.scenario.price_law
        highs = earnings.clip(low, self.prices[tier + 1])
        dearer = law.loss(low) - law.loss(highs)
        return dearer, highs - low - dearer

    def commitment(self, amounts: Array) -> tuple[float, ...]:
        """From each tier's own contract to the scenario's order. A free option is taken whole."""
        return tuple(
            contract.max_capacity
            if not contract.reservation_price and contract.price < self.scenario.full_value
            else float(amount)
            for contract, amount in zip(
                self.scenario.contracts, amounts[np.argsort(self.order)], strict=True
            )
        )


def first_unit_worth(scenario: Processor) -> list[float]:
    """For each contract, what its first unit adds if every output is short and spot has no limit.

    With known demands and unlimited spot, contracts are filled in falling order of this.
    """
    law = scenario.price_law
    top = scenario.full_value
    return [
        float(law.loss(min(contract.price, top)) - law.loss(top)) - contract.reservation_price
        for contract in scenario.contracts
    ]
