"""What today's price says about tomorrow's, as a small Markov chain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.reservation.sources import Spot, stationary_distribution
from sourcesim.sim.reservation.exact.price_chain import SCORE_REACH, cell_means, flush_tiny
from sourcesim.sim.reservation.stochastic_processes import normal_score

_FEW_VALUES = 60


@dataclass(frozen=True)
class PriceStates:
    """`transitions` has a row for each price, or a single row if prices are independent."""

    spot: Spot
    prices: Array
    transitions: Array
    scores: Array | None = None

    @classmethod
    def of(cls, spot: Spot) -> PriceStates:
        law = spot.law
        few = isinstance(law, Discrete) and law.values.size <= _FEW_VALUES
        if spot.transitions:
            return cls(spot, *spot.markov)
        if isinstance(law, Discrete) and few:
            if not spot.persistent:
                return cls(spot, law.values, law.probabilities[None, :])
            return cls(spot, law.values, _between_listed_prices(law, spot.autocorrelation))
        if not spot.persistent:
            ranks = np.concatenate([[0], special.ndtr(np.linspace(-3.2, 3.2, 39)), [1]])
            return cls(spot, cell_means(law, ranks), np.diff(ranks)[None, :])
        spacing = min(0.16, math.sqrt(1 - spot.autocorrelation**2))
        scores = np.linspace(-SCORE_REACH, SCORE_REACH, math.ceil(2 * SCORE_REACH / spacing) + 1)
        return cls(
            spot, law.at_score(scores), _between_scores(scores, spot.autocorrelation), scores
        )

    def locate(self, prices: Array) -> Array:
        """Each price's place among `prices`, with fractions between them."""
        places = np.arange(self.prices.size)
        if self.scores is None:
            return np.asarray(np.interp(prices, self.prices, places))
        return np.asarray(np.interp(normal_score(self.spot.law, prices), self.scores, places))

    @property
    def opening(self) -> Array:
        """The chance of each price in the first period."""
        if self.spot.initial is not None:
            distance = np.arange(self.prices.size) - self.locate(np.array(self.spot.initial))
            return np.asarray(np.maximum(1 - np.abs(distance), 0))
        return (
            stationary_distribution(self.transitions)
            if len(self.transitions) > 1
            else self.transitions[0]
        )


def _between_scores(scores: Array, coefficient: float) -> Array:
    # Densities at the nodes, unlike masses over cells, add no variance of their own.
    surprise = (scores - coefficient * scores[:, None]) ** 2 / (1 - coefficient**2)
    density = flush_tiny(np.exp(-surprise / 2))
    return np.asarray(density / density.sum(axis=1, keepdims=True))


def _between_listed_prices(law: Discrete, coefficient: float) -> Array:
    within = (np.arange(200) + 0.5) / 200
    ranks = law.cumulative[:-1, None] + law.probabilities[:, None] * within
    scores = special.ndtri(ranks.clip(1e-15, 1 - 1e-15))[:, :, None]
    below = special.ndtr(
        (special.ndtri(law.cumulative) - coefficient * scores) / math.sqrt(1 - coefficient**2)
    )
    return flush_tiny(np.diff(below.mean(axis=1), axis=1))
