"""What a reservation policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    bought : tuple of float
        For each contract, all that has been ordered in the recorded periods before this one.
    demand : float or None
        This period's demand, where it is known before ordering because nothing can be stored.
    forecast : object
        Demand from this period on, given what has been seen. `mean(k)` and `quantile(k, q)` are
        those of the total of the next k periods, this one included.
    price_forecast : object or None
        For a drifting price that is fitted to a history, `mean(k)` is the expected price k
        periods from now.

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
    bought: tuple[Amount, ...] = ()
    demand: Amount = None
    forecast: Any = field(default=None, repr=False, compare=False)
    price_forecast: Any = field(default=None, repr=False, compare=False)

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
    """What the world shows in one period, whatever the buyer has done.

    `demand` is shown to a policy only where nothing can be stored. The fields after it rest on
    earlier periods, and a `MarketWatch` fills them in. `index_prices` has the spot price that each
    contract's index rests on; without it, that is this period's.
    """

    period: int
    season: Any
    spot_price: Amount
    available: tuple[Any, ...]
    demand: Amount = None
    index_prices: Sequence[Amount] | None = None
    forecast: Any = None
    price_forecast: Any = None
