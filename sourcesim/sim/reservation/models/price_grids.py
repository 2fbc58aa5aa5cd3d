"""Prices as finite Markov chains, in the two forms that the exact engine and the solvers use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.spot import stationary_distribution

MAX_PRICE_ATOMS = 400
# Grids of normal scores run this many standard deviations each way.
SCORE_REACH = 4.6


@dataclass(frozen=True)
class PriceCells:
    """Many price cells, in each of which a policy is asked once, and a few memory states.

    A memory state holds what a cell says about the next period. `emit[memory, cell]` and
    `assign[cell, memory]` are both row-stochastic, and `opening` is the chance of each cell in
    period 1. `is_exact` says that nothing was lost in forming the cells.
    """

    prices: Array
    emit: Any
    assign: Any
    opening: Array
    is_exact: bool


@dataclass(frozen=True)
class PriceStates:
    """A few prices, and the chances of moving between them.

    `transitions` has a row for each price, or a single row if prices are independent. `initial`
    is the price in period 1, if known. Where the prices lie evenly on another scale, `scores`
    holds them on that scale and `score_of` takes any price to it.
    """

    prices: Array
    transitions: Array
    initial: float | None
    scores: Array | None = None
    score_of: Callable[[Array], Array] | None = None

    def locate(self, prices: Array) -> Array:
        """Each price's place among `self.prices`, with fractions between them."""
        places = np.arange(self.prices.size)
        if self.scores is None or self.score_of is None:
            return np.asarray(np.interp(prices, self.prices, places))
        return np.asarray(np.interp(self.score_of(prices), self.scores, places))

    @property
    def opening(self) -> Array:
        """The chance of each price in the first period."""
        if self.initial is not None:
            distance = np.arange(self.prices.size) - self.locate(np.array(self.initial))
            return np.asarray(np.maximum(1 - np.abs(distance), 0))
        if len(self.transitions) > 1:
            return stationary_distribution(self.transitions)
        return np.asarray(self.transitions[0])


def has_few_prices(law: RandomVariable) -> bool:
    return isinstance(law, Discrete) and law.values.size <= MAX_PRICE_ATOMS


def flush_tiny(chances: Array) -> Array:
    """Set tiny chances to zero: their products underflow, which slows arithmetic a hundredfold."""
    return np.where(chances > 1e-18, chances, 0.0)


def cell_edges(law: RandomVariable, count: int, breaks: Array, by_score: bool) -> Array:
    """The edges of about `count` cells, as cumulative probabilities from 0 to 1."""
    parts = [law.cdf(np.nextafter(breaks, -np.inf))]
    if isinstance(law, Discrete) and has_few_prices(law):
        parts.append(law.cumulative)
    if by_score or not has_few_prices(law):
        parts.append(special.ndtr(np.linspace(-SCORE_REACH, SCORE_REACH, count + 1)))
    inner = np.unique(np.concatenate(parts))
    inner = inner[(np.diff(inner, prepend=0) > 1e-11) & (inner < 1 - 1e-11)]
    return np.concatenate([[0.0], inner, [1.0]])


def cell_means(law: RandomVariable, ranks: Array) -> Array:
    """The mean value between each two cumulative probabilities."""
    inner = law.quantile(ranks[1:-1])
    above = np.concatenate([[law.mean], law.loss(inner) + inner * (1 - ranks[1:-1]), [0.0]])
    widths = np.diff(ranks)
    # Clipping returns a listed price to the last digit, which `price < 8` depends on.
    lowest = law.quantile(ranks[:-1] + 1e-3 * widths)
    highest = law.quantile(ranks[:-1] + (1 - 1e-3) * widths)
    return np.clip(-np.diff(above) / widths, lowest, highest)
