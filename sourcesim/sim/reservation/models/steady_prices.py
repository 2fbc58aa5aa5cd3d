"""Prices that keep a steady level: independent, autoregressive, or a stated Markov chain."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.spot import Spot, stationary_distribution
from sourcesim.sim.reservation.models.base import PriceModel
from sourcesim.sim.reservation.models.price_grids import (
    SCORE_REACH,
    PriceCells,
    PriceStates,
    cell_edges,
    cell_means,
    flush_tiny,
    has_few_prices,
)
from sourcesim.sim.reservation.models.stochastic_processes import (
    Autoregressive,
    Independent,
    Markov,
    StochasticProcess,
    normal_score,
)

# The solvers keep a listed price as a state of its own while there are at most this many.
_FEW_VALUES = 60
# A score that moves by less than this in a period, as from an autocorrelation of 0.976, is slow.
_SLOW = 0.22
# A tuner asks for the same cells for each of its candidates.
_LAST_CELLS: dict[object, PriceCells] = {}


class IndependentPrices(PriceModel):
    """Each period's price is a new draw."""

    persistent = False

    def __init__(self, spot: Spot) -> None:
        self.law = spot.law
        self.initial = spot.initial

    def process(self) -> StochasticProcess:
        return Independent(self.law, self.initial)

    def cells(self, count: int, breaks: Array) -> PriceCells:
        ranks = cell_edges(self.law, count, breaks, by_score=False)
        prices = cell_means(self.law, ranks)
        opening = np.diff(ranks)
        emit = opening[None, :]
        if self.initial is not None:
            prices, emit, opening = _with_initial_cell(prices, emit, self.initial)
        assign = np.ones((prices.size, 1))
        return PriceCells(prices, emit, assign, opening, has_few_prices(self.law))

    def states(self) -> PriceStates:
        law = self.law
        if isinstance(law, Discrete) and law.values.size <= _FEW_VALUES:
            return PriceStates(law.values, law.probabilities[None, :], self.initial)
        ranks = np.concatenate([[0], special.ndtr(np.linspace(-3.2, 3.2, 39)), [1]])
        return PriceStates(cell_means(law, ranks), np.diff(ranks)[None, :], self.initial)


class AutoregressivePrices(PriceModel):
    """The price's normal score follows an AR(1) process, which is a Gaussian copula in time."""

    def __init__(self, spot: Spot, long_run: bool) -> None:
        self.law = spot.law
        self.initial = spot.initial
        self.coefficient = spot.autocorrelation
        self.innovation = math.sqrt(1 - self.coefficient**2)
        self.long_run = long_run

    def process(self) -> StochasticProcess:
        return Autoregressive(self.law, self.coefficient, self.initial)

    def cells(self, count: int, breaks: Array) -> PriceCells:
        key = (self.law, self.coefficient, self.initial, self.long_run, count, breaks.tobytes())
        if (cells := _LAST_CELLS.get(key)) is None:
            _LAST_CELLS.clear()
            cells = _LAST_CELLS[key] = self._cells(count, breaks)
        return cells

    def _cells(self, count: int, breaks: Array) -> PriceCells:
        """Cells by normal score, as in Tauchen (1986), with a coarser grid of scores as memory."""
        finer_count = math.ceil(count * max(1, _SLOW / self.innovation))
        ranks = cell_edges(self.law, finer_count, breaks, by_score=True)
        prices = cell_means(self.law, ranks)
        opening = np.diff(ranks)
        edges = special.ndtri(ranks)
        scores = -np.diff(np.exp(-(edges**2) / 2)) / math.sqrt(2 * math.pi) / opening
        spacing = min(0.5, 0.8 * self.innovation) * min(1, math.sqrt(64 / count))
        nodes = np.linspace(-5, 5, math.ceil(10 / spacing) + 1)
        assign = _shared_between(nodes, scores)
        emit = self._from_nodes_to_cells(nodes, opening @ assign, edges, float(opening @ scores**2))
        if self.initial is not None:
            prices, emit, opening = _with_initial_cell(prices, emit, self.initial)
            score = normal_score(self.law, np.array([self.initial]))
            assign = np.vstack([assign, _shared_between(nodes, score)])
        if self.long_run:
            # The cells' own steady state: any other start fades as slowly as prices revert.
            opening = stationary_distribution(emit @ assign) @ emit
        return PriceCells(prices, emit, assign, opening, is_exact=False)

    def states(self) -> PriceStates:
        law = self.law
        if isinstance(law, Discrete) and law.values.size <= _FEW_VALUES:
            return PriceStates(law.values, self._between_listed_prices(law), self.initial)
        spacing = min(0.16, self.innovation)
        scores = np.linspace(-SCORE_REACH, SCORE_REACH, math.ceil(2 * SCORE_REACH / spacing) + 1)
        transitions = self._between_scores(scores)
        score_of = partial(normal_score, law)
        return PriceStates(law.at_score(scores), transitions, self.initial, scores, score_of)

    def _from_nodes_to_cells(
        self, nodes: Array, weights: Array, edges: Array, kept_variance: float
    ) -> Array:
        # Cells lose some of the score's variance and sharing between nodes adds some. Both are
        # made good here, so that the chain has unit variance and the stated autocorrelation.
        slope = self.coefficient / kept_variance
        noise = math.sqrt(1 - slope**2 * (kept_variance + (nodes[1] - nodes[0]) ** 2 / 6))
        if self.innovation < _SLOW:
            edges = _balanced_edges(edges, slope * nodes, weights, noise)
        below = special.ndtr((edges - slope * nodes[:, None]) / noise)
        return flush_tiny(np.diff(below, axis=1))

    def _between_scores(self, scores: Array) -> Array:
        # Densities at the nodes, unlike masses over cells, add no variance of their own.
        surprise = (scores - self.coefficient * scores[:, None]) ** 2 / (1 - self.coefficient**2)
        density = flush_tiny(np.exp(-surprise / 2))
        return np.asarray(density / density.sum(axis=1, keepdims=True))

    def _between_listed_prices(self, law: Discrete) -> Array:
        within = (np.arange(200) + 0.5) / 200
        ranks = law.cumulative[:-1, None] + law.probabilities[:, None] * within
        scores = special.ndtri(ranks.clip(1e-15, 1 - 1e-15))[:, :, None]
        edges = special.ndtri(law.cumulative)
        below = special.ndtr((edges - self.coefficient * scores) / self.innovation)
        return flush_tiny(np.diff(below.mean(axis=1), axis=1))


class MarkovPrices(PriceModel):
    """The price moves between listed values with stated probabilities."""

    def __init__(self, spot: Spot) -> None:
        self.law: RandomVariable = spot.law
        self.initial = spot.initial
        self.prices, self.transitions = spot.markov
        self.persistent = spot.persistent

    def process(self) -> StochasticProcess:
        if not self.persistent:
            return Independent(self.law, self.initial)
        first = None if self.initial is None else int(np.searchsorted(self.prices, self.initial))
        return Markov(self.prices, self.transitions, first)

    def cells(self, count: int, breaks: Array) -> PriceCells:
        if self.initial is None:
            opening = stationary_distribution(self.transitions)
        else:
            opening = (self.prices == self.initial).astype(float)
        assign = np.eye(self.prices.size)
        return PriceCells(self.prices, self.transitions, assign, opening, has_few_prices(self.law))

    def states(self) -> PriceStates:
        return PriceStates(self.prices, self.transitions, self.initial)


def _balanced_edges(edges: Array, centres: Array, weights: Array, noise: float) -> Array:
    """Edges moved so that a mixture of normals gives each cell its true long-run share.

    A slow price piles up any small fault of one step, and would be trapped in the wide end cells.
    """
    reach = np.abs(centres).max() + 6 * noise
    trial = np.linspace(-reach, reach, 4 * centres.size)
    ranks = weights @ special.ndtr((trial - centres[:, None]) / noise)
    inner = np.interp(edges[1:-1], special.ndtri(ranks.clip(1e-15, 1 - 1e-15)), trial)
    return np.concatenate([[-np.inf], inner, [np.inf]])


def _shared_between(nodes: Array, scores: Array) -> Array:
    """Each score's weights on the two nodes around it."""
    return np.column_stack([np.interp(scores, nodes, unit) for unit in np.eye(nodes.size)])


def _with_initial_cell(prices: Array, emit: Array, initial: float) -> tuple[Array, Array, Array]:
    """Prices, emissions and opening chances with one more cell, which only period 1 is in."""
    prices = np.append(prices, initial)
    return prices, np.pad(emit, ((0, 0), (0, 1))), np.eye(prices.size)[-1]
