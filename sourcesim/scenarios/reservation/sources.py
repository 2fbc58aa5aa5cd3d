"""Where supply comes from: the `[spot]` and `[[contracts]]` tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.distributions.spec import (
    FAMILIES,
    Distribution,
    Family,
    Quantity,
    check_probabilities,
)
from sourcesim.scenarios.validation import KeyProblem, Limit, NonNegative, Number, Section, Share

MAX_LEAD_TIME = 400


def _number_or_distribution(value: Any, _handler: ValidatorFunctionWrapHandler) -> Any:
    # Choosing the branch here keeps the union's own names out of error messages.
    if isinstance(value, bool) or not isinstance(value, int | float):
        if isinstance(value, str | bool):
            raise ValueError(f"must be a number or a distribution, not {value!r}")
        return Quantity.model_validate(value)
    if not 0 <= value < math.inf:
        raise ValueError(f"must be a finite number, 0 or more, not {value}")
    return float(value)


FixedOrRandom = Annotated[NonNegative | Quantity, WrapValidator(_number_or_distribution)]


def _as_law(value: float | Quantity) -> RandomVariable:
    return value.law if isinstance(value, Quantity) else Discrete([value])


class Source(Section):
    """How any supplier delivers."""

    lead_time: FixedOrRandom = 0.0
    """Periods from order to delivery: a number or a distribution."""
    delivery_yield: FixedOrRandom = 1.0
    """The share of an order that arrives: a number or a distribution. All of it is paid for."""

    @model_validator(mode="after")
    def _check_delivery(self) -> Self:
        if self.lead_law.mean > MAX_LEAD_TIME:
            raise KeyProblem("lead_time", f"over the limit of {MAX_LEAD_TIME}; use longer periods")
        if not 0 < self.yield_law.mean <= 1:
            raise KeyProblem("delivery_yield", "is a share: its mean must be above 0 and at most 1")
        return self

    @cached_property
    def lead_law(self) -> RandomVariable:
        return _as_law(self.lead_time)

    @cached_property
    def yield_law(self) -> RandomVariable:
        return _as_law(self.delivery_yield)

    @property
    def lead_periods(self) -> int:
        """The lead time that a buyer plans on, in whole periods."""
        return math.ceil(self.lead_law.mean - 1e-9)

    @property
    def arrives_within_periods(self) -> bool:
        law = self.lead_law
        return not isinstance(law, Discrete) or bool((law.values % 1).any())


def stationary_distribution(transitions: Array) -> Array:
    """The stationary distribution of a Markov chain that has only one."""
    count = len(transitions)
    balance = np.vstack([transitions.T - np.eye(count), np.ones(count)])
    shares, _, rank, _ = np.linalg.lstsq(balance, np.append(np.zeros(count), 1), rcond=1e-12)
    if rank < count:
        raise KeyProblem("transitions", "splits the prices into groups that never meet; link them")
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
    initial: Number | None = None
    """The price in the first period of a horizon."""

    @model_validator(mode="after")
    def _check_markov(self) -> Self:
        for key in ("autocorrelation", "discretize"):
            if self.transitions and getattr(self, key):
                raise KeyProblem(key, "does not apply to markov prices; remove it")
        if self.transitions and self.initial not in (None, *(self.values or ())):
            raise KeyProblem("initial", f"must be one of the markov values {self.values}")
        return self

    @property
    def persistent(self) -> bool:
        return bool(self.transitions or self.autocorrelation) and self.law.sd > 0

    @cached_property
    def markov(self) -> tuple[Array, Array]:
        """Markov prices in rising order, and their transition matrix."""
        values, matrix = np.array(self.values, float), np.array(self.transitions, float)
        order = np.argsort(values)
        matrix = matrix[np.ix_(order, order)]
        return values[order], matrix / matrix.sum(axis=1, keepdims=True)


class Outage(Section):
    start: Share
    """The probability that a working supplier is down in the next period."""
    end: Annotated[Share, Field(gt=0)]
    """The probability that a supplier who is down is back in the next period."""

    @property
    def uptime(self) -> float:
        return self.end / (self.start + self.end)


class Contract(Source):
    """An offer of capacity at a fixed price."""

    name: str | None = None
    """A label for reports."""
    price: NonNegative
    """Paid for each unit ordered (c)."""
    reservation_price: NonNegative
    """Paid each period for each unit of capacity, used or not (r)."""
    capacity: Limit | None = None
    """Units a period (R). Leave it out to have it chosen."""
    max_capacity: Limit = math.inf
    """The most that can be reserved."""
    minimum_take: Share = 0.0
    """The share of the capacity that must be bought each period."""
    outage: Outage | None = None

    @model_validator(mode="after")
    def _check_capacity(self) -> Self:
        if self.capacity == math.inf and (self.reservation_price or self.minimum_take):
            term = "reservation_price" if self.reservation_price else "minimum_take"
            raise KeyProblem("capacity", f"cannot be unlimited with a {term}; give a number")
        if (self.capacity or 0) > self.max_capacity:
            raise KeyProblem("capacity", f"must be at most max_capacity ({self.max_capacity:g})")
        return self

    @property
    def uptime(self) -> float:
        return self.outage.uptime if self.outage else 1.0

    @property
    def capacity_range(self) -> tuple[float, float]:
        """The least and the most that a policy can reserve."""
        return (0.0, self.max_capacity) if self.capacity is None else (self.capacity,) * 2
