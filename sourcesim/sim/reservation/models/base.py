"""What the engines and solvers ask of a price model and of a demand model.

Every model gives sample paths. One that can also be written as a finite Markov chain overrides
the methods that the exact engine and the solvers call. The others inherit NoExactValueError, so
a new model can never be evaluated as if its periods were independent.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.forecasting.demand_model import DemandForecast
from sourcesim.scenarios.forecasting.price_model import PriceForecast
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.price_grids import PriceCells, PriceStates
from sourcesim.sim.reservation.models.stochastic_processes import StochasticProcess

Integers = NDArray[np.int64]
Streams = Callable[[str], Stream]


class PriceModel(ABC):
    """How the spot price moves from one period to the next."""

    # Whether today's price says anything about tomorrow's.
    persistent = True

    @abstractmethod
    def process(self) -> StochasticProcess:
        """The process that draws sample paths."""

    def opening_forecast(self) -> PriceForecast | None:
        """The forecast before period 1, where it takes more than today's price to make one."""
        return None

    def require_chain(self) -> None:
        """Refuse at once where a policy may need more than today's price to order."""
        if self.opening_forecast() is not None:
            raise self._no_chain()

    def cells(self, count: int, breaks: Array) -> PriceCells:
        """The exact engine's chain: about `count` cells, none across a price in `breaks`."""
        raise self._no_chain()

    def states(self) -> PriceStates:
        """The solvers' chain, with few enough prices to hold a value function for each."""
        raise self._no_chain()

    def _no_chain(self) -> NoExactValueError:
        return NoExactValueError("its prices cannot be written as a finite Markov chain")


class DemandDraws(ABC):
    """The demands of a span of replications, drawn a block of periods at a time."""

    @abstractmethod
    def next(self, seasons: Integers, price_scores: Callable[[], Array], backward: bool) -> Array:
        """Periods in rows and replications in columns: on from period 1, or back from period 0.

        `seasons` has a row for each period, and columns only if the replications differ.
        `price_scores` gives the normal scores of the same periods' prices.
        """


class DemandModel(ABC):
    """How demand moves from one period to the next."""

    @abstractmethod
    def draws(self, streams: Streams) -> DemandDraws:
        """A source of sample paths, which reads the streams by name."""

    def opening_forecast(self) -> DemandForecast | None:
        """The forecast before period 1, where past demands bear on it."""
        return None

    def total(self, first: int, count: int = 1) -> RandomVariable:
        """Total demand in `count` periods from period `first`, where the past has no bearing."""
        raise NoExactValueError("its demand cannot be written as a finite Markov chain")
