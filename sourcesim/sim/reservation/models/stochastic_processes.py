"""Random processes over time. Each draws forward from period 1, or backward before it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.spot import stationary_distribution
from sourcesim.sim.random_streams import Stream


class StochasticProcess(ABC):
    """Moves a hidden state, one per replication, and shows the value it stands for."""

    @abstractmethod
    def initial_state(self, stream: Stream) -> Array:
        """The state in period 1."""

    @abstractmethod
    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        """The states of the next, or previous, `rows` periods."""

    def observe(self, states: Array) -> Array:
        return states

    def scores(self, states: Array) -> Array:
        """The normal score of each value shown, or of the surprise in it if it drifts."""
        raise NotImplementedError


class Independent(StochasticProcess):
    def __init__(self, law: RandomVariable, initial: float | None) -> None:
        self.law = law
        self.initial = initial

    def initial_state(self, stream: Stream) -> Array:
        drawn: Array = stream.draw(self.law.sample, 1)[0]
        return drawn if self.initial is None else np.full_like(drawn, self.initial)

    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        if self.law.sd == 0:
            return np.full((rows, state.size), self.law.mean)
        return stream.draw(self.law.sample, rows)

    def scores(self, states: Array) -> Array:
        return unit_scores(self.law, states)


class Autoregressive(StochasticProcess):
    """A standard normal AR(1), which runs the same way in both directions."""

    def __init__(self, law: RandomVariable, coefficient: float, initial: float | None) -> None:
        self.law = law
        self.coefficient = coefficient
        self.initial = initial

    def initial_state(self, stream: Stream) -> Array:
        drawn: Array = stream.normal(1)[0]
        if self.initial is None:
            return drawn
        return np.full(drawn.size, normal_score(self.law, np.array(self.initial)))

    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        scores = stream.normal(rows) * math.sqrt(1 - self.coefficient**2)
        for row in scores:
            row += self.coefficient * state
            state = row
        return scores

    def observe(self, states: Array) -> Array:
        return from_normal_score(self.law, states)

    def scores(self, states: Array) -> Array:
        return states


class Markov(StochasticProcess):
    def __init__(self, values: Array, transitions: Array, first: int | None) -> None:
        self.values = values
        self.first = first
        self.shares = stationary_distribution(transitions)
        flows = transitions.T * self.shares
        reverse = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300)
        self.thresholds = {False: transitions.cumsum(axis=1), True: reverse.cumsum(axis=1)}

    def initial_state(self, stream: Stream) -> Array:
        drawn = Discrete(np.arange(self.values.size), self.shares).quantile(stream.uniform(1)[0])
        return drawn if self.first is None else np.full_like(drawn, self.first)

    def advance(self, state: Array, stream: Stream, rows: int, backward: bool) -> Array:
        thresholds = self.thresholds[backward][:, :-1].T
        states = stream.uniform(rows)
        for row in states:
            state = row[:] = (row >= thresholds[:, state.astype(np.intp)]).sum(axis=0)
        return states

    def observe(self, states: Array) -> Array:
        return self.values[states.astype(np.intp)]

    def scores(self, states: Array) -> Array:
        return unit_scores(Discrete(np.arange(self.values.size), self.shares), states)


def unit_scores(law: RandomVariable, values: Array) -> Array:
    """Normal scores, which for a table of values are brought back to mean 0 and variance 1."""
    scores = normal_score(law, values)
    if not isinstance(law, Discrete):
        return scores
    listed = Discrete(normal_score(law, law.values), law.probabilities)
    return (scores - listed.mean) / (listed.sd or 1)


def normal_score(law: RandomVariable, values: Array) -> Array:
    """The normal score of each value; a value with mass of its own sits in the middle of it."""
    rank = (law.cdf(values) + law.cdf(np.nextafter(values, -np.inf))) / 2
    return np.asarray(special.ndtri(np.clip(rank, 1e-7, 1 - 1e-7)))


def from_normal_score(law: RandomVariable, scores: Array) -> Array:
    """`law.at_score`, from a fine table where the quantile function is smooth but slow."""
    if isinstance(law, Discrete):
        return law.at_score(scores)
    table = law.score_table
    place = np.clip((scores + 8) * ((table.size - 1) / 16), 0, table.size - 1.000001)
    below = place.astype(np.intp)
    left = table[below]
    return np.asarray(left + (place - below) * (table[below + 1] - left))
