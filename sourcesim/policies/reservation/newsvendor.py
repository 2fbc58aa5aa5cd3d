"""Newsvendor formulas for the base-stock level and the capacity to reserve.

They follow Inderfurth and Kelle, "Capacity reservation under spot market price uncertainty" (2011).
"""

from __future__ import annotations

import math

from sourcesim.errors import UnsuitablePolicyError
from sourcesim.scenarios.distributions.transforms import summed
from sourcesim.scenarios.reservation.scenario import Reservation


def critical_level(scenario: Reservation, lead_time: int = 0) -> float:
    """F⁻¹(v / (h + v)), for long-run demand over the lead time and one period more."""
    costs = scenario.costs
    ratio = costs.shortage / (costs.holding + costs.shortage) if costs.shortage else 0.0
    level = float(summed([scenario.demand.law] * (lead_time + 1)).quantile(ratio))
    if level == math.inf:
        raise UnsuitablePolicyError("a single level has no finite value when costs.holding is 0")
    return level


def option_capacity(scenario: Reservation, idle_share: float = 0.0) -> float:
    """F⁻¹(1 − r·(1 + m̄) / δ) for the one contract, unless the scenario fixes its capacity."""
    (contract,) = scenario.contracts
    if contract.fixed_capacity is not None:
        return contract.fixed_capacity
    fee = contract.reservation_price * (1 + idle_share)
    saving = float(scenario.spot.law.loss(contract.price_at(scenario.spot.law.mean)))
    if fee >= saving:
        return 0.0
    return min(float(scenario.demand.law.quantile(1 - fee / saving)), contract.max_capacity)
