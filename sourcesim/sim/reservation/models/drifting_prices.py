"""Prices that drift: a random walk around a forward curve, or the model fitted to a history."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.forecasting.price_model import (
    VOLATILITY_CHANCES,
    VOLATILITY_FACTORS,
    PriceForecast,
)
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.base import PriceModel
from sourcesim.sim.reservation.models.price_grids import PriceCells, PriceStates, flush_tiny
from sourcesim.sim.reservation.models.stochastic_processes import StochasticProcess

# The lattice reaches this many sd of the last period's log price each way.
_REACH = 4.6
_MOST_SOLVER_PRICES = 161


class RandomWalkPrices(PriceModel):
    """The first price times e^w, for a random walk w. `Stage.price_factor` has the rest."""

    def __init__(self, scenario: Reservation) -> None:
        self.first = scenario.spot.forward_at(1)
        self.volatility = scenario.spot.volatility or 0.0
        self.steps = max((scenario.last_period or 1) - 1, 1)

    def process(self) -> StochasticProcess:
        return _RandomWalk(self.first, self.volatility)

    def cells(self, count: int, breaks: Array) -> PriceCells:
        prices, transitions = self._lattice(max(count / 32 / math.sqrt(self.steps / 12 + 1), 1.0))
        opening = np.eye(prices.size)[prices.size // 2]
        return PriceCells(prices, transitions, np.eye(prices.size), opening, not self.volatility)

    def states(self) -> PriceStates:
        finest = _MOST_SOLVER_PRICES / (2 * _REACH * math.sqrt(self.steps))
        prices, transitions = self._lattice(min(max(finest, 1.0), 2.5))
        return PriceStates(prices, transitions, self.first, np.log(prices), _log)

    def _lattice(self, per_sd: float) -> tuple[Array, Array]:
        """Prices evenly spaced in logs, `per_sd` to one period's sd, and the moves between them."""
        if not self.volatility:
            return np.array([self.first]), np.ones((1, 1))
        # High prices weigh more in a mean, so the lattice goes as far as their weight does.
        spread = math.sqrt(self.steps)
        half = math.ceil((_REACH + self.volatility * spread) * spread * per_sd)
        nodes = np.arange(-half, half + 1) / per_sd
        # Densities at the nodes, unlike masses over cells, add no variance of their own.
        density = flush_tiny(np.exp(-((nodes - nodes[:, None]) ** 2) / 2))
        prices = self.first * np.exp(self.volatility * nodes)
        return prices, density / density.sum(axis=1, keepdims=True)


def _log(prices: Array) -> Array:
    return np.asarray(np.log(np.maximum(prices, 1e-300)))


class _RandomWalk(StochasticProcess):
    """The state's rows are w and its last step in sd."""

    def __init__(self, first: float, volatility: float) -> None:
        self.first = first
        self.volatility = volatility

    def initial_state(self, stream: Stream) -> Array:
        # The first price is known, so a demand that is linked to it gets a score of its own.
        score = stream.normal(1)[0]
        return np.array([0 * score, score])

    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        steps = stream.normal(rows)
        return np.stack([state[0] + self.volatility * steps.cumsum(axis=0), steps], axis=1)

    def observe(self, states: Array) -> Array:
        return np.asarray(self.first * np.exp(states[:, 0]))

    def scores(self, states: Array) -> Array:
        return states[:, 1]


class FittedPrices(PriceModel):
    """The model of `price_model`, with any volatility and forward curve that the user states."""

    def __init__(self, scenario: Reservation) -> None:
        spot = scenario.spot
        model = spot.fitted
        assert model is not None
        if spot.volatility is not None:
            stated = {"variances": (spot.volatility**2,) * 2, "decays": (1.0, 1.0)}
            model = model.model_copy(update=stated)
        self.initial = spot.initial
        self._opening = PriceForecast.at_start(model, np.array(model.seasonal))
        if spot.forward:
            # Policies look past the horizon's end, so the curve must reach there too.
            count = (scenario.last_period or 0) + scenario.year + scenario.longest_lead + 1
            self._opening = self._following(np.array(spot.forward), count)

    def opening_forecast(self) -> PriceForecast:
        return self._opening

    def process(self) -> StochasticProcess:
        return _FittedWalk(self._opening, self.initial)

    def _no_chain(self) -> NoExactValueError:
        return NoExactValueError(
            "a drifting price that is fitted to a history has too large a state"
        )

    def _following(self, forward: Array, count: int) -> PriceForecast:
        """The opening forecast, with drifts that give each period the curve's mean."""
        opening = self._opening
        drifts = np.resize(opening.drifts, count)
        wanted = np.append(forward, np.full(count, forward[-1]))[:count]
        if self.initial is None:
            means = opening.means(count)
        else:
            means = np.append(wanted[0], opening.after(self.initial).means(count - 1))
        return replace(opening, drifts=drifts + np.diff(np.log(wanted / means), prepend=0))


class _FittedWalk(StochasticProcess):
    """The state's rows are the price, its last surprise in sd, u, d, σ, and the period."""

    def __init__(self, opening: PriceForecast, initial: float | None) -> None:
        self.opening = opening
        self.initial = initial

    def initial_state(self, stream: Stream) -> Array:
        ranks = stream.uniform(1)[0]
        factors = Discrete(VOLATILITY_FACTORS, VOLATILITY_CHANCES).quantile(ranks)
        score = stream.normal(1)[0]
        known = self.opening if self.initial is None else self.opening.after(self.initial)
        rows = (known.price, score, known.move, known.gap, known.volatility * factors, known.period)
        state = np.array(np.broadcast_arrays(*rows), dtype=float)
        return self._step(state, score) if self.initial is None else state

    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        states = np.empty((rows, *state.shape))
        for row, score in enumerate(stream.normal(rows)):
            state = states[row] = self._step(state, score)
        return states

    def _step(self, state: Array, score: Array) -> Array:
        model = self.opening.model
        price, _, move, gap, volatility, period = state
        move = model.momentum * move + model.pull * gap + volatility * score
        price = price * np.exp(self.opening.drift(int(period[0]) + 1) + move)
        return np.array([price, score, move, model.memory * (gap + move), volatility, period + 1])

    def observe(self, states: Array) -> Array:
        return states[:, 0].copy()

    def scores(self, states: Array) -> Array:
        return states[:, 1]
