"""What a processor's policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sourcesim.sim.elementwise import Amount


@dataclass(slots=True)
class Market:
    """What is known when the input is bought: each output's demand, and the spot market."""

    demands: tuple[Amount, ...]
    spot_price: Amount
    spot_capacity: float


@dataclass(slots=True)
class Purchase:
    """A processor's second decision. All the input that it buys is processed.

    Attributes
    ----------
    contracts : sequence of float
        Units of input drawn from each contract. Leave it out to draw none.
    spot : float
        Units of input from the spot market.
    finished : sequence of float, optional
        Units of each output to finish. Leave it out to finish what pays.

    Examples
    --------
    >>> import sourcesim
    >>> class ForwardOnly:
    ...     stationary = vectorized = True
    ...     commitment = (400, 0)
    ...     def order(self, state):
    ...         return sourcesim.Purchase(contracts=(400, 0), spot=0)
    >>> runs = sourcesim.simulate("processor", ForwardOnly(), replications=100, seed=1)
    >>> float(runs.quantities["processed"].mean())
    400.0
    """

    contracts: Sequence[Amount] = ()
    spot: Amount = 0.0
    finished: Sequence[Amount] | None = None
