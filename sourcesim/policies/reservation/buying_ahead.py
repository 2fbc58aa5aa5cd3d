"""What a unit is worth today if it is needed only k periods from now.

With p the spot price, h the holding cost, and primes for the next period:

    W(1) = E p′ − h        W(k) = E min(p′, W′(k − 1)) − h

Buying that unit now pays if its price is below W(k).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Normal
from sourcesim.scenarios.forecasting.price_model import PriceForecast
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.state import State

MOST_PERIODS_AHEAD = 26
# A fitted momentum depends on how prices were sampled, so a gain must pass this many sd.
CAUTION = 0.2
_STANDARD_NORMAL = Normal(0.0, 1.0)


class Worth(ABC):
    @abstractmethod
    def of_later_units(self, state: State, count: int, lowest_price: Array) -> Array:
        """W(1), W(2), … in rows. It may stop before `count`, once none passes `lowest_price`."""


def worth_for(scenario: Reservation) -> Worth:
    return FittedWorth(scenario) if scenario.spot.fitted else ChainWorth(scenario)


class ChainWorth(Worth):
    """By backward induction on the solvers' chain of prices."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario
        self.states = price_model(scenario).states()
        stages = (scenario.last_period or 0) + MOST_PERIODS_AHEAD if scenario.has_factors else 1
        self.factors = np.array([scenario.stage(t + 1).price_factor for t in range(stages)])
        prices = np.outer(self.factors, self.states.prices)
        holding = scenario.costs.holding_at(prices)
        following = np.minimum(np.arange(stages) + 1, stages - 1)
        tables = []
        later = prices
        for _ in range(MOST_PERIODS_AHEAD):
            expected = scenario.discount * later[following] @ self.states.transitions.T
            tables.append(np.broadcast_to(expected - holding, prices.shape))
            later = np.minimum(prices, tables[-1])
        self.tables = np.stack(tables, axis=1)

    def of_later_units(self, state: State, count: int, lowest_price: Array) -> Array:
        stage = min(max(state.period, 1), self.factors.size) - 1
        table = self.tables[stage, :count]
        place = self.states.locate(np.asarray(state.spot_price / self.factors[stage]))
        below = np.minimum(place.astype(np.intp), max(table.shape[1] - 2, 0))
        above = np.minimum(below + 1, table.shape[1] - 1)
        share = place - below
        # W falls with k, so doubling finds how many rows any of these states can use.
        rows = 1
        while rows < count:
            if not (
                np.maximum(table[rows - 1, below], table[rows - 1, above]) > lowest_price
            ).any():
                break
            rows = min(2 * rows, count)
        table = table[:rows]
        return np.asarray(table[:, below] * (1 - share) + table[:, above] * share)


class FittedWorth(Worth):
    """From the fitted model's forecast, in a cautious form.

    It uses this period's move as it was expected a period ago, and not as it came.
    """

    def __init__(self, scenario: Reservation) -> None:
        self.costs = scenario.costs

    def of_later_units(self, state: State, count: int, lowest_price: Array) -> Array:
        forecast = state.price_forecast
        rows = forecast.derived.setdefault(self, [])
        ahead = 0
        for ahead in range(1, count + 1):
            if len(rows) < ahead:
                rows.append(self._worth(forecast, ahead))
            if not np.any(rows[ahead - 1] > lowest_price):
                break
        return np.array(rows[:ahead])

    def _worth(self, forecast: PriceForecast, ahead: int) -> Array:
        price = forecast.price
        holding_share = self.costs.holding_at(price) / price
        multiple = relative_worth(
            forecast, ahead, holding_share, forecast.expected_move, forecast.expected_gap
        )
        return np.asarray(price * multiple / (1 + CAUTION * forecast.volatility))


def relative_worth(
    forecast: PriceForecast, ahead: int, holding_share: Array, move: Array, gap: Array
) -> Array:
    """W(k) over today's price, from this `move` and `gap`.

    It steps back along the expected path. At each step, next period's worth is taken to be
    normal, with the mean and slope of its expansion in that period's surprise. That gives
    the mean of min(1, worth) in closed form.
    """
    model = forecast.model
    sd = np.maximum(forecast.volatility, 1e-12)
    growths = []
    for step in range(1, ahead + 1):
        move = model.momentum * move + model.pull * gap
        gap = model.memory * (gap + move)
        growths.append(np.exp(forecast.drift(step) + move + sd**2 / 2))
    carried = model.momentum + model.memory * model.pull
    worth = growths[-1] - holding_share
    response = carried * growths[-1]
    curvature = carried * response
    for growth in reversed(growths[:-1]):
        spread = np.maximum(np.abs(response) * sd, 1e-12)
        # Weighting by the price itself shifts the mean surprise up by its variance.
        score = (worth + (response + curvature / 2) * sd**2 - 1) / spread
        capped = 1 - spread * _STANDARD_NORMAL.loss(score)
        below = _STANDARD_NORMAL.cdf(-score)
        kink = np.abs(response) / sd * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        worth = growth * capped - holding_share
        curvature = carried**2 * growth * (capped + (2 * response + curvature) * below - kink)
        response = carried * growth * (capped + response * below)
    return np.asarray(worth)


def periods_worth_covering(scenario: Reservation) -> int:
    """The most periods that a rule buys ahead: half a year of weeks, or what storage holds."""
    inventory = scenario.inventory
    room = min(inventory.capacity, inventory.storage) / scenario.mean_demand
    return int(min(MOST_PERIODS_AHEAD, max(scenario.year, 2), math.ceil(min(room, 1e6)) + 1))
