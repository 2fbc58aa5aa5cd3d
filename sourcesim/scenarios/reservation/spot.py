"""The `[spot]` table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, Lognormal, RandomVariable
from sourcesim.scenarios.distributions.spec import (
    FAMILIES,
    Distribution,
    Family,
    check_probabilities,
)
from sourcesim.scenarios.forecasting.price_model import FittedPrice
from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.validation import (
    KeyProblem,
    Limit,
    ListOrFile,
    NonNegative,
    Number,
    Positive,
    Share,
)

MAX_VOLATILITY = 2.0
_NUMBER_OR_LATEST = WithJsonSchema({"anyOf": [{"type": "number"}, {"const": "latest"}]})
_DRIFTING_KEYS = ("volatility", "forward", "fitted")
# The typical spread of a drifting price is taken to be that after so many periods.
_TYPICAL_AGE = 8


def stationary_distribution(transitions: Array) -> Array:
    """The stationary distribution of a Markov chain that has only one."""
    count = len(transitions)
    balance = np.vstack([transitions.T - np.eye(count), np.ones(count)])
    shares, _, rank, _ = np.linalg.lstsq(balance, np.append(np.zeros(count), 1), rcond=1e-12)
    if rank < count:
        raise KeyProblem(
            "transitions", "splits the prices into groups that never meet", "link them"
        )
    return np.where(shares > 1e-14, shares, 0)


def _markov(values: Sequence[float], transitions: Sequence[Sequence[float]]) -> RandomVariable:
    if len(set(values)) < len(values) or not values:
        raise KeyProblem("values", "must list different prices: the price is the state")
    if len(transitions) != len(values):
        raise KeyProblem("transitions", f"needs {len(values)} rows, one for each value")
    for index, row in enumerate(transitions):
        check_probabilities(f"transitions.{index}", row, len(values))
    matrix = np.array(transitions)
    return Discrete(values, stationary_distribution(matrix / matrix.sum(axis=1, keepdims=True)))


class Spot(Distribution, Source):
    """The spot market. The distribution is that of the price in the long run."""

    families: ClassVar[dict[str, Family]] = {
        **FAMILIES,
        "markov": (("values", "transitions"), _markov),
    }

    transitions: tuple[tuple[NonNegative, ...], ...] | None = None
    """For markov prices: row i holds the probabilities of the price after values[i]."""
    autocorrelation: Annotated[Number, Field(ge=-0.999, le=0.999)] = 0.0
    """The AR(1) coefficient of the price's normal score."""
    capacity: Limit = math.inf
    """The most that can be bought in a period."""
    initial: Annotated[Number, _NUMBER_OR_LATEST] | None = None
    """The price in the first period of a horizon, or "latest" for the history's last."""
    previous: tuple[Number, ...] = ()
    """The prices before period 1, oldest first, for a lagged index; by default the history's."""
    sell_share: Share = 0.0
    """Without storage, the share of the spot price that the surplus of a minimum take fetches."""
    process: Literal["steady", "drifting"] = "steady"
    """Whether the price keeps a steady level, or drifts from where it is today."""
    volatility: Annotated[NonNegative, Field(le=MAX_VOLATILITY)] | None = None
    """For a drifting price, the sd of one period's change in its logarithm."""
    forward: Annotated[tuple[Positive, ...], Field(min_length=1), ListOrFile] | None = None
    """Expected prices from period 1, or a file of them by date. The last one repeats."""
    fitted: FittedPrice | None = None
    """A drifting price as fitted to a history."""

    @property
    def drifts(self) -> bool:
        return self.process == "drifting"

    @property
    def first_price(self) -> float | None:
        """The price in period 1, if it is known."""
        if self.initial is None and self.forward and not self.fitted:
            return self.forward[0]
        return self.initial

    def forward_at(self, period: int) -> float:
        """F(t): a period's expected price, for a drifting price that has no history."""
        if period <= 1 or not self.forward:
            return self.first_price or 0.0
        return self.forward[min(period, len(self.forward)) - 1]

    def factor_at(self, period: int) -> float:
        """The known part of such a price, over the first price. The rest is a random walk."""
        if not self.drifts or self.fitted:
            return 1.0
        variance = (self.volatility or 0.0) ** 2 * max(period - 1, 0)
        return self.forward_at(period) / self.forward_at(1) * math.exp(-variance / 2)

    def _declared_law(self) -> RandomVariable:
        drifting_keys = [key for key in _DRIFTING_KEYS if getattr(self, key) is not None]
        if not self.drifts:
            for key in drifting_keys:
                raise KeyProblem(key, 'needs process = "drifting"', "add that, or remove this key")
            return super()._declared_law()
        for key in ("distribution", "autocorrelation", "discretize"):
            if getattr(self, key):
                raise KeyProblem(key, 'cannot be combined with process = "drifting"', "keep one")
        self._take_only((), "a drifting price")
        if self.initial is not None and self.initial <= 0:
            fix = 'for prices of zero or less, use process = "steady"'
            raise KeyProblem("initial", "must be above 0 for a drifting price", fix)
        if not self.fitted and self.volatility is None:
            raise KeyProblem("volatility", "missing", "a drifting price needs it, or a history")
        if not self.fitted and self.first_price is None:
            raise KeyProblem("initial", "missing", "give today's price, or a forward curve")
        return self._typical_law()

    def _typical_law(self) -> RandomVariable:
        """A drifting price has no long-run distribution. This one only sets scales and ranges."""
        last = self.fitted.last if self.fitted else 0.0
        means = np.array(self.forward or [self.initial or last])
        volatility = self.volatility
        if volatility is None:
            volatility = self.fitted.volatility if self.fitted else 0.0
        sd = math.hypot(means.std(), means.mean() * volatility * math.sqrt(_TYPICAL_AGE))
        return Lognormal(float(means.mean()), sd) if sd else Discrete([means.mean()])

    @model_validator(mode="after")
    def _check_markov(self) -> Self:
        for key in ("autocorrelation", "discretize"):
            if self.transitions and getattr(self, key):
                raise KeyProblem(key, "does not apply to markov prices", "remove it")
        if self.transitions and self.initial not in (None, *(self.values or ())):
            raise KeyProblem("initial", f"must be one of the markov values {self.values}")
        return self

    @property
    def persistent(self) -> bool:
        return self.drifts or (bool(self.transitions or self.autocorrelation) and self.law.sd > 0)

    @cached_property
    def markov(self) -> tuple[Array, Array]:
        """Markov prices in rising order, and their transition matrix."""
        values = np.array(self.values, float)
        matrix = np.array(self.transitions, float)
        order = np.argsort(values)
        matrix = matrix[np.ix_(order, order)]
        return values[order], matrix / matrix.sum(axis=1, keepdims=True)
