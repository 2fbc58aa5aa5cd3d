"""What the engines and solvers ask of a price model and of a demand model.

Every model gives sample paths. One that can also be written as a finite Markov chain overrides
the methods that the exact engine and the solvers call. The others inherit NoExactValueError, so
a new model can never be evaluated as if its periods were independent.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.price_grids import PriceCells, PriceStates
from sourcesim.sim.reservation.models.stochastic_processes import StochasticProcess

Integers = NDArray[np.int64]


class PriceModel(ABC):
    """How the spot price moves from one period to the next."""

    # Whether today's price says anything about tomorrow's.
    persistent = True

    @abstractmethod
    def process(self) -> StochasticProcess:
        """The process that draws sample paths."""

    def cells(self, count: int, breaks: Array) -> PriceCells:
        """The exact engine's chain: about `count` cells, none across a price in `breaks`."""
        raise self._no_chain()

    def states(self) -> PriceStates:
        """The solvers' chain, with few enough prices to hold a value function for each."""
        raise self._no_chain()

    def _no_chain(self) -> NoExactValueError:
        return NoExactValueError("its prices cannot be written as a finite Markov chain")


class DemandModel(ABC):
    """How demand moves from one period to the next."""

    @abstractmethod
    def sample(self, stream: Stream, seasons: Integers) -> Array:
        """The next demands of each replication: periods in rows and replications in columns.

        `seasons` has a row for each period, and columns only if the replications differ.
        """

    def total(self, first: int, count: int = 1) -> RandomVariable:
        """Total demand in `count` periods from period `first`, where the past has no bearing."""
        raise NoExactValueError("its demand cannot be written as a finite Markov chain")
