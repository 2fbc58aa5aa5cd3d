"""Pacing what is bought from a contract toward its total for the term."""

from __future__ import annotations

import math

import numpy as np

from sourcesim.sim.elementwise import Amount, between, larger, smaller, where
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.supply_terms import Terms

# The share of later use over which running out goes from unlikely to certain.
_DOUBT = 0.3


class Pacing:
    """Turns a contract's totals into a price, and into an amount that cannot wait.

    The rule aims at `target`: the minimum, or a rebate's tier. The further behind it is, the more
    of `push` comes off the price. Where the maximum will run out, the price rises to that of a
    later spot purchase, give or take `restraint`.
    """

    def __init__(
        self, terms: Terms, contract: int, target: float, push: float, restraint: float
    ) -> None:
        scenario = terms.scenario
        self.scenario = scenario
        self.contract = contract
        self.offer = scenario.contracts[contract]
        self.target = max(target, self.offer.total_minimum)
        self.push = push
        self.restraint = restraint
        self.last = scenario.last_period or 1
        seasons = [scenario.stage(period + 1).season for period in range(self.last)]
        sizes = [self.offer.rounded_down(terms.capacities_in(each)[contract]) for each in seasons]
        # The capacity of the periods after each one.
        self._later_capacity = [*np.cumsum(sizes[:0:-1])[::-1].tolist(), 0.0]
        self._capacity = sizes

    def adjusted(self, state: State, price: Amount) -> tuple[Amount, Amount]:
        """The price to weigh against other sources, and the least to order now."""
        offer = self.offer
        period = min(max(state.period, 1), self.last)
        bought = state.bought[self.contract]
        later_capacity = self._later_capacity[period - 1]
        capacity = later_capacity + self._capacity[period - 1]
        # All that the buyer can still use, or be credited for at the end.
        use = state.forecast.mean(self.last - period + 1) - state.position
        use = larger(use + self.scenario.closing_cover * self.scenario.settles, 0.0)

        target = self._target_in_reach(bought, capacity, use, price)
        missing = larger(target - bought, 0.0)
        behind = smaller(missing / larger(smaller(capacity, use), 1e-9), 1.0)
        adjusted = price - offer.rebate_at(larger(target, bought)) - self.push * behind**2
        if offer.total_maximum < math.inf:
            later_use = smaller(later_capacity, use - state.forecast.mean(1))
            adjusted = self._with_scarcity(state, adjusted, later_use)
        return adjusted, larger(missing - later_capacity, 0.0)

    def _with_scarcity(self, state: State, price: Amount, later_use: Amount) -> Amount:
        """Where the maximum will run out, a unit taken now is one more to buy spot later."""
        spot = self.scenario.spot
        left = self.offer.total_maximum - state.bought[self.contract]
        uncovered = 1 - left / larger(later_use, 1e-9)
        scarcity = between(0.5 + uncovered / _DOUBT, 0.0, 1.0)
        # The less is left, the dearer the periods that it should be kept for.
        replacement = state.spot_price if spot.persistent else spot.law.mean
        replacement = replacement + self.restraint * (2 * larger(uncovered, 0.0) - 1)
        return price + scarcity * larger(replacement - price, 0.0)

    def _target_in_reach(
        self, bought: Amount, capacity: float, use: Amount, price: Amount
    ) -> Amount:
        """The target; or less, where the units that nobody needs would cost more than they earn."""
        offer = self.offer
        minimum = offer.total_minimum
        if offer.shortfall_price is not None:
            minimum = where(offer.shortfall_price < price, smaller(minimum, bought + use), minimum)
        if self.target <= offer.total_minimum:
            return minimum
        unneeded = larger(self.target - larger(bought + use, offer.total_minimum), 0.0)
        gain = self.target * (offer.rebate_at(self.target) - offer.rebate_at(self.target * 0.999))
        pays = (unneeded * price <= gain) & (self.target - bought <= capacity * (1 + 1e-9))
        return where(pays, self.target, minimum)
