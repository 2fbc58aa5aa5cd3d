"""What a reservation policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sourcesim.sim.elementwise import Amount


@dataclass(slots=True)
class State:
    """What is known when the buyer orders. For a vectorized policy, amounts may be arrays.

    Attributes
    ----------
    period : int
        1 in the first recorded period; 0 or less during the warm-up.
    season : int
        The position in `demand.seasons`, from 0.
    inventory : float
        Net stock, before this period's deliveries; negative is a backlog.
    position : float
        Net stock plus everything on order.
    pipeline : tuple of float
        `pipeline[k]` is due k periods from now, so `pipeline[0]` serves this period's demand.
    spot_price : float
        This period's price.
    available : tuple of bool
        For each contract, whether its supplier is up.
    """

    period: int
    season: Any
    inventory: Amount
    position: Amount
    pipeline: tuple[Amount, ...]
    spot_price: Amount
    available: tuple[Any, ...]

    def stock_within(self, periods: int) -> Amount:
        """Net stock plus all that is due within so many periods; 0 means this period."""
        return sum(self.pipeline[: periods + 1], self.inventory)


@dataclass(slots=True)
class Order:
    """One period's purchases.

    Attributes
    ----------
    contracts : sequence of float
        Units from each contract. Leave it out to order from none.
    spot : float
        Units from the spot market.
    """

    contracts: Sequence[Amount] = ()
    spot: Amount = 0.0
