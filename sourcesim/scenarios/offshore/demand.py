"""Demand that wanders until the sale: Brownian motion, plain or geometric."""

from __future__ import annotations

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Lognormal, Normal, floats
from sourcesim.scenarios.validation import KeyProblem, NonNegative, Number, Section

Levels = float | Array


class DemandProcess(Section):
    """The `[demand]` table. Its methods take numbers or arrays."""

    process: Literal["brownian", "geometric"]
    initial: Number
    """The level today (X0)."""
    drift: Number = 0.0
    """The trend per unit of time (μ): in units if brownian, as a share if geometric."""
    volatility: NonNegative
    """The standard deviation over one unit of time (σ), measured like the drift."""

    @model_validator(mode="after")
    def _check_initial(self) -> Self:
        if self.geometric and self.initial <= 0:
            raise KeyProblem("initial", "must be above 0 for a geometric process")
        return self

    @property
    def geometric(self) -> bool:
        return self.process == "geometric"

    def spread(self, time: float) -> float:
        """The standard deviation of the change over a time, or of its logarithm."""
        return self.volatility * math.sqrt(time)

    def step(self, level: Levels, time: float, score: Levels) -> Levels:
        """The level after a time, at a standard normal score."""
        change = self.drift * time + self.spread(time) * score
        if self.geometric:
            return level * np.exp(change - self.spread(time) ** 2 / 2)
        return level + change

    def mean(self, level: Levels, time: float) -> Levels:
        return level * math.exp(self.drift * time) if self.geometric else level + self.drift * time

    def score(self, level: Levels, time: float, reached: Levels) -> Levels:
        """The inverse of `step`: the score up to which the level ends at or below `reached`."""
        median = self.step(level, time, 0.0)
        spread = self.spread(time)
        if not spread:
            return np.where(reached >= median, math.inf, -math.inf)
        with np.errstate(divide="ignore", over="ignore"):
            return (np.log(reached / median) if self.geometric else reached - median) / spread

    def loss(self, level: Levels, time: float, stock: Levels) -> Levels:
        """How far the level ends above a stock, on average."""
        mean = self.mean(level, time)
        spread = self.spread(time)
        if not spread:
            return floats(np.maximum(mean - stock, 0))
        if self.geometric:
            return mean * Lognormal(1, math.sqrt(math.expm1(spread**2))).loss(stock / mean)
        return Normal(0, spread).loss(stock - mean)
