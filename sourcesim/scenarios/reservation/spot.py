"""The `[spot]` table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.distributions.spec import (
    FAMILIES,
    Distribution,
    Family,
    check_probabilities,
)
from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.validation import KeyProblem, Limit, NonNegative, Number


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
    initial: Number | None = None
    """The price in the first period of a horizon."""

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
        return bool(self.transitions or self.autocorrelation) and self.law.sd > 0

    @cached_property
    def markov(self) -> tuple[Array, Array]:
        """Markov prices in rising order, and their transition matrix."""
        values = np.array(self.values, float)
        matrix = np.array(self.transitions, float)
        order = np.argsort(values)
        matrix = matrix[np.ix_(order, order)]
        return values[order], matrix / matrix.sum(axis=1, keepdims=True)
