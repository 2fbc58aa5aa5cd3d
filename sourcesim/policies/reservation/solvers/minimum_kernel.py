"""The general solver's innermost minimum over orders, compiled."""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array
from sourcesim.sim.compiling import compiled


@compiled
def least_over_orders(values: Array, prices: Array, least: int, most: int, kept: int) -> Array:
    """min of price·q + values[i + q] for q from `least` to `most`, at the first `kept` places i.

    `values` runs over (price, outer, i, inner). It or `prices` may have one row for all.
    """
    _, outer, size, inner = values.shape
    rows = max(len(values), prices.size)
    result = np.full((rows, outer, kept, inner), np.inf)
    for row in range(rows):
        price = prices[row % prices.size]
        for at in range(outer):
            source = values[row % len(values), at]
            target = result[row, at]
            if inner == 1 and kept == size and most >= size - 1:
                # With no upper limit, each place's best order extends that of the next.
                best = np.inf
                for place in range(size - 1 - least, -1, -1):
                    best = min(best + price, source[place + least, 0] + price * least)
                    target[place, 0] = best
                continue
            for steps in range(least, min(most, size - 1) + 1):
                cost = price * steps
                length = min(kept, size - steps) * inner
                into = target.reshape(-1)
                shifted = source.reshape(-1)[steps * inner :]
                for k in range(length):
                    into[k] = min(into[k], shifted[k] + cost)
    return result
