"""What a reservation policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sourcesim.sim.elementwise import Amount


@dataclass(slots=True)
class State:
    """What is known when the buyer orders. For a vectorized policy, amounts may be arrays.

    Parameters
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
    contract_prices : tuple of float
        For each contract, what a unit ordered now costs.

    Examples
    --------
    >>> import sourcesim
    >>> state = sourcesim.State(1, 0, 4.0, 19.0, (5.0, 10.0), 12.0, (True,))
    >>> state.stock_within(0)
    9.0
    """

    period: int
    season: Any
    inventory: Amount
    position: Amount
    pipeline: tuple[Amount, ...]
    spot_price: Amount
    available: tuple[Any, ...]
    # Users build states by position, so every later field comes last and has a default.
    contract_prices: tuple[Amount, ...] = ()

    def stock_within(self, periods: int) -> Amount:
        """Net stock plus all that is due within so many periods; 0 means this period."""
        return sum(self.pipeline[: periods + 1], self.inventory)


@dataclass(slots=True)
class Order:
    """One period's purchases.

    Parameters
    ----------
    contracts : sequence of float
        Units from each contract. Leave it out to order from none.
    spot : float
        Units from the spot market.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.Order(contracts=(10,), spot=2.5)
    Order(contracts=(10,), spot=2.5)
    """

    contracts: Sequence[Amount] = ()
    spot: Amount = 0.0


@dataclass(slots=True)
class Conditions:
    """What the world shows in one period, whatever the buyer has done."""

    period: int
    season: Any
    spot_price: Amount
    available: tuple[Any, ...]
