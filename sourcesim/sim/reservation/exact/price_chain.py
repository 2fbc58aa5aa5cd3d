"""Prices and outages as finitely many cells.

A policy is asked once in each cell. What a cell says about the next period is kept in a smaller
set of memory states: one for independent prices, a grid of normal scores for persistent ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.scenarios.reservation.sources import Spot, stationary_distribution
from sourcesim.sim.reservation.stochastic_processes import SupplierChain, normal_score

MAX_PRICE_ATOMS = 400
SCORE_REACH = 4.6


@dataclass(frozen=True)
class PriceChain:
    """`emit[memory, cell]` and `assign[cell, memory]` are both row-stochastic."""

    prices: Array
    up: NDArray[np.bool_]
    emit: Array
    assign: Array
    opening: Array
    is_exact: bool

    @classmethod
    def of(cls, scenario: Reservation, cells: int, breaks: Array) -> PriceChain:
        """About `cells` price cells, none of which straddles a price in `breaks`."""
        spot, suppliers = scenario.spot, SupplierChain(scenario)
        prices, emit, assign, opening = _price_cells(spot, cells, breaks, not scenario.horizon)
        return cls(
            np.tile(prices, suppliers.count),
            np.repeat(suppliers.up, prices.size, axis=0),
            np.asarray(np.kron(suppliers.transitions, emit), dtype=float),
            np.asarray(np.kron(np.eye(suppliers.count), assign), dtype=float),
            np.asarray(np.kron(suppliers.opening, opening), dtype=float),
            has_few_prices(spot.law) and not (spot.persistent and spot.autocorrelation),
        )


def has_few_prices(law: RandomVariable) -> bool:
    return isinstance(law, Discrete) and law.values.size <= MAX_PRICE_ATOMS


def _price_cells(
    spot: Spot, cells: int, breaks: Array, long_run: bool
) -> tuple[Array, Array, Array, Array]:
    if spot.transitions:
        prices, transitions = spot.markov
        first = (
            stationary_distribution(transitions) if spot.initial is None else prices == spot.initial
        )
        return prices, transitions, np.eye(prices.size), first.astype(float)
    coefficient = spot.autocorrelation if spot.persistent else 0.0
    innovation = math.sqrt(1 - coefficient**2)
    count = math.ceil(cells * max(1, 0.22 / innovation))
    ranks = _cell_edges(spot.law, count, breaks, by_score=bool(coefficient))
    prices, opening = cell_means(spot.law, ranks), np.diff(ranks)
    edges = special.ndtri(ranks)
    scores = -np.diff(np.exp(-(edges**2) / 2)) / math.sqrt(2 * math.pi) / opening
    emit, nodes = opening[None, :], np.zeros(1)
    if coefficient:
        spacing = min(0.5, 0.8 * innovation) * min(1, math.sqrt(64 / cells))
        nodes = np.linspace(-5, 5, math.ceil(10 / spacing) + 1)
        emit = _autoregression(coefficient, nodes, edges, float(opening @ scores**2))
    if spot.initial is not None:
        prices = np.append(prices, spot.initial)
        scores = np.append(scores, normal_score(spot.law, np.array(spot.initial)))
        emit, opening = np.pad(emit, ((0, 0), (0, 1))), np.eye(prices.size)[-1]
    assign = np.column_stack([np.interp(scores, nodes, unit) for unit in np.eye(nodes.size)])
    if coefficient and long_run:
        # The cells' own steady state: any other start fades as slowly as prices revert.
        opening = stationary_distribution(emit @ assign) @ emit
    return prices, emit, assign, opening


def _autoregression(coefficient: float, nodes: Array, edges: Array, kept_variance: float) -> Array:
    # Cells lose some of the score's variance and sharing between nodes adds some. Both are made
    # good here, so that the chain has unit variance and the stated autocorrelation.
    slope = coefficient / kept_variance
    noise = math.sqrt(1 - slope**2 * (kept_variance + (nodes[1] - nodes[0]) ** 2 / 6))
    return flush_tiny(np.diff(special.ndtr((edges - slope * nodes[:, None]) / noise), axis=1))


def flush_tiny(chances: Array) -> Array:
    """Products of tiny chances underflow, which slows arithmetic a hundredfold."""
    return np.where(chances > 1e-18, chances, 0.0)


def _cell_edges(law: RandomVariable, count: int, breaks: Array, by_score: bool) -> Array:
    """Edges as cumulative probabilities, from 0 to 1."""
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
    lowest, highest = (law.quantile(ranks[:-1] + share * widths) for share in (1e-3, 1 - 1e-3))
    return np.clip(-np.diff(above) / widths, lowest, highest)
