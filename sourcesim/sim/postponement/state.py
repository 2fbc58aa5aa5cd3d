"""What a postponement policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sourcesim.sim.elementwise import Amount


@dataclass(slots=True)
class Markets:
    """What is known when the postponed decisions are taken."""

    market_sizes: tuple[Amount, ...]


@dataclass(slots=True)
class Offer:
    """The postponed decisions, each with one entry per product.

    Attributes
    ----------
    now : sequence of float
        Units put on sale at once: from stock if made in advance, else made now.
    late : sequence of float
        Units made in a second run, for customers who wait.
    prices : sequence of float, optional
        Leave it out to sell at the list prices.

    Examples
    --------
    >>> import sourcesim
    >>> class EvenSplit:
    ...     stationary = vectorized = True
    ...     commitment = (1000,)
    ...     def order(self, state):
    ...         return sourcesim.Offer(now=(500, 500))
    >>> runs = sourcesim.simulate("postponement", EvenSplit(), replications=100, seed=1)
    >>> float(runs.quantities["made_0"].mean())
    500.0
    """

    now: Sequence[Amount]
    late: Sequence[Amount] = (0.0, 0.0)
    prices: Sequence[Amount] | None = None
