"""A cache of order-up-to levels on an even grid of spot prices."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.reservation.feasibility import RARE_PRICE
from sourcesim.sim.elementwise import Amount


class PriceTable:
    """Caches `level(situations, prices)`. Prices beyond the table go to the function itself."""

    def __init__(
        self, level: Callable[[Indices, Array], Array], prices: RandomVariable, situations: int = 1
    ) -> None:
        self.level = level
        self.law = prices
        self.situations = situations
        self.buckets = min(max(400_000 // situations, 256), 4096)
        low, high = prices.quantile([RARE_PRICE, 1 - RARE_PRICE]).tolist()
        width = (high - low) / (self.buckets - 1) or 1e-9 * max(abs(low), 1)
        self.start = low - width / 2
        self.density = 1 / width

    def __call__(self, situation: Any, price: Amount) -> Amount:
        place = (price - self.start) * self.density
        if type(price) is not ndarray:
            if 0 <= place < self.buckets:
                return self._levels.item(situation * self.buckets + int(place))
            return self.level(np.array([situation]), np.array([price], dtype=float)).item()
        buckets = place.astype(np.intp)
        if self.situations > 1:
            buckets += situation * self.buckets
        levels = self._levels.take(buckets, mode="clip")
        if place.min() < 0 or place.max() >= self.buckets:
            beyond = (place < 0) | (place >= self.buckets)
            levels[beyond] = self._beyond(situation, price, beyond)
        return levels

    def _beyond(self, situation: Any, price: Array, chosen: Any) -> Array:
        if np.ndim(situation):
            return self.level(situation[chosen], price[chosen])
        # The exact engine asks about each price at every stock level.
        distinct, places = np.unique(price[chosen], return_inverse=True)
        return np.asarray(self.level(np.full(distinct.size, situation), distinct)[places])

    @cached_property
    def _levels(self) -> Array:
        prices = self.start + (np.arange(self.buckets) + 0.5) / self.density
        if isinstance(self.law, Discrete):
            # A listed price stands for its bucket, so it gets its own level exactly.
            places = (self.law.values - self.start) * self.density
            inside = (places >= 0) & (places < self.buckets)
            prices[places[inside].astype(np.intp)] = self.law.values[inside]
        situations = np.repeat(np.arange(self.situations), self.buckets)
        return self.level(situations, np.tile(prices, self.situations))
