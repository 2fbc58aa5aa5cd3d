"""A drifting price: a random walk in logs, with momentum, seasons and a pull to a moving level.

With r the change in log price, s its seasonal part and ε standard normal:

    r(t) = s(t) + u(t)
    u(t) = momentum·u(t − 1) + pull·d(t − 1) + σ·ε
    d(t) = memory·(d(t − 1) + u(t))
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sourcesim._shared import Array
from sourcesim.scenarios.validation import NonNegative, Number, Positive, Section, Share

# The variance is a blend of a quick and a slow exponential average of squared surprises.
VARIANCE_WEIGHTS = (0.3, 0.7)
# Each sample path scales σ by one of these, for fat tails and uncertain parameters.
VOLATILITY_FACTORS = np.exp([-0.45, 0.0, 0.45])
VOLATILITY_CHANCES = np.array([1 / 6, 2 / 3, 1 / 6])
_LEAST_PRICE = 1e-300


class FittedPrice(Section):
    """The drifting price as it stood at the end of its history. `fit` writes these keys."""

    last: Positive
    """The last price."""
    momentum: Annotated[Number, Field(gt=-1, lt=1)]
    """The share of a period's move that carries on into the next."""
    pull: Annotated[Number, Field(ge=-1, le=0)]
    """The share of the gap to the moving level that is added each period."""
    memory: Share
    """The share of that gap which the moving level leaves open each period."""
    move: Number
    """The last change in log price, less its season."""
    gap: Number
    """The log price less its moving level."""
    variances: tuple[NonNegative, NonNegative]
    """The quick and the slow average of squared surprises."""
    decays: tuple[Share, Share]
    """The weight that each average keeps from one period to the next."""
    seasonal: Annotated[tuple[Number, ...], Field(min_length=1)] = (0.0,)
    """The seasonal change in log price, in a cycle that starts in period 1."""

    @property
    def volatility(self) -> float:
        return math.sqrt(np.dot(VARIANCE_WEIGHTS, self.variances))


@dataclass(frozen=True, slots=True)
class PriceForecast:
    """What the drifting model knows in one period. Amounts are numbers or arrays.

    `drifts[t - 1]` is the change in log price into period t that is known in advance.
    `expected_move` and `expected_gap` are `move` and `gap` as they were forecast a period ago.
    `derived` keeps what rules have worked out from it, since a tuner shows it to many of them.
    """

    model: FittedPrice
    drifts: Array
    period: int
    price: Any
    move: Any
    gap: Any
    variances: tuple[Any, Any]
    expected_move: Any
    expected_gap: Any
    derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def at_start(cls, model: FittedPrice, drifts: Array) -> PriceForecast:
        state = (model.move, model.gap)
        return cls(model, drifts, 0, model.last, *state, model.variances, *state)

    @property
    def volatility(self) -> Any:
        """The sd of next period's change in log price."""
        quick, slow = self.variances
        return np.sqrt(VARIANCE_WEIGHTS[0] * quick + VARIANCE_WEIGHTS[1] * slow)

    def drift(self, ahead: int) -> float:
        """The known part of the change in log price, into the period `ahead` from now."""
        return float(self.drifts[(self.period + ahead - 1) % self.drifts.size])

    def after(self, price: Any) -> PriceForecast:
        """The forecast once the next period's price has been seen."""
        model = self.model
        price = np.maximum(price, _LEAST_PRICE)
        move = np.log(price / self.price) - self.drift(1)
        expected = model.momentum * self.move + model.pull * self.gap
        surprise = (move - expected) ** 2
        quick, slow = (
            decay * variance + (1 - decay) * surprise
            for decay, variance in zip(model.decays, self.variances, strict=True)
        )
        gap = model.memory * (self.gap + move)
        expected_gap = model.memory * (self.gap + expected)
        period = self.period + 1
        return PriceForecast(
            model, self.drifts, period, price, move, gap, (quick, slow), expected, expected_gap
        )

    def mean(self, ahead: int) -> Any:
        """The expected price so many periods from now."""
        return self.means(ahead)[-1] if ahead else self.price

    def means(self, count: int) -> Array:
        """The expected price in each of the next `count` periods, one period a row."""
        shape = (count, *[1] * np.ndim(self.price))
        by_move, by_gap, spread = (part.reshape(shape) for part in _responses(self.model, count))
        known = np.cumsum([self.drift(ahead + 1) for ahead in range(count)]).reshape(shape)
        variance = spread * self.volatility**2
        convexity = sum(
            chance * np.exp(variance * factor**2 / 2)
            for factor, chance in zip(VOLATILITY_FACTORS, VOLATILITY_CHANCES, strict=True)
        )
        median = self.price * np.exp(known + by_move * self.move + by_gap * self.gap)
        return np.asarray(median * convexity)


def _responses(model: FittedPrice, count: int) -> tuple[Array, Array, Array]:
    """For each period ahead: the log price's response to u and to d, and its variance over σ²."""
    step = np.array(
        [
            [model.momentum, model.pull],
            [model.memory * model.momentum, model.memory * (1 + model.pull)],
        ]
    )
    moves = np.empty((count, 2))
    row = step[0]
    for ahead in range(count):
        moves[ahead] = row
        row = row @ step
    by_move, by_gap = np.cumsum(moves, axis=0).T
    by_shock = np.append(1, 1 + by_move + model.memory * by_gap)[:count]
    return by_move, by_gap, np.cumsum(by_shock**2)
