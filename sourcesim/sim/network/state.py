"""What a network policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from typing import Any

from sourcesim.sim.elementwise import Amount, smaller
from sourcesim.sim.reservation.state import Conditions, Order, State
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms


@dataclass(slots=True)
class LinkState:
    """A link as a period opens, in the sender's units.

    Attributes
    ----------
    pipeline : tuple of float
        `pipeline[k]` arrives k periods from now.
    parts : float
        What has arrived, and waits for the other parts of a set.
    position : float
        Both of those, plus all that is at or below the receiving site.
    up : bool
        False while the link is down.
    """

    pipeline: tuple[Amount, ...]
    parts: Amount
    position: Amount
    up: Any = True


class SiteState:
    """A site as a period opens. It has every field of `State`, and two more.

    At a site that makes its item, `pipeline` and `position` count complete sets of parts.

    Attributes
    ----------
    echelon : float
        Net stock, all that is on its way here, and all that is further down, in the site's units.
    up : bool
        False while the site is down.
    """

    __slots__ = ("_inputs", "_own", "echelon", "inventory", "up")

    def __init__(
        self,
        own: State | tuple[Terms, Conditions],
        inventory: Amount,
        echelon: Amount,
        up: Any,
        inputs: Sequence[tuple[LinkState, float]],
    ) -> None:
        self._own = own
        self.inventory = inventory
        self.echelon = echelon
        self.up = up
        self._inputs = inputs

    @property
    def own(self) -> State:
        """The state of the site taken alone. Most are never read, and so are never built."""
        if isinstance(self._own, tuple):
            self._own = make_state(*self._own, self.inventory, ())
        return self._own

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.own, name)

    @property
    def pipeline(self) -> tuple[Amount, ...]:
        """`pipeline[k]` joins the stock k periods from now."""
        if not self._inputs:
            return self.own.pipeline
        length = max(1, *(len(link.pipeline) for link, _ in self._inputs))
        totals = [0.0, *(self._sets_within(wait) for wait in range(length))]
        return tuple(later - earlier for earlier, later in pairwise(totals))

    @property
    def position(self) -> Amount:
        """Net stock plus all that is on its way here."""
        if not self._inputs:
            return self.own.position
        return self.stock_within(max(len(link.pipeline) for link, _ in self._inputs))

    def stock_within(self, periods: int) -> Amount:
        """Net stock plus all that is due within so many periods; 0 means this period."""
        if not self._inputs:
            return self.own.stock_within(periods)
        return self.inventory + self._sets_within(periods)

    def _sets_within(self, periods: int) -> Amount:
        sets = (
            sum(link.pipeline[: periods + 1], link.parts) / quantity
            for link, quantity in self._inputs
        )
        return reduce(smaller, sets)

    def __repr__(self) -> str:
        return f"SiteState(inventory={self.inventory}, echelon={self.echelon}, up={self.up})"


@dataclass(slots=True)
class NetworkState:
    """What is known when a network's policy decides. For a vectorized one, amounts are arrays.

    Attributes
    ----------
    period : int
        1 in the first recorded period; 0 or less during the warm-up.
    season : int
        The position in the cycle of seasons that all sites share, from 0.
    sites : dict of SiteState
        By name.
    links : dict of LinkState
        By (from, to).
    """

    period: int
    season: Any
    sites: dict[str, SiteState]
    links: dict[tuple[str, str], LinkState]


@dataclass(slots=True)
class Plan:
    """One period's decisions in a network. An entry that is left out is zero.

    Parameters
    ----------
    orders : mapping
        The `Order` of each buying site, by name.
    requests : mapping
        What to ship on each link, by (from, to), in the sender's units. Requests beyond the
        sender's stock shrink in proportion, and the rest lapses.

    Examples
    --------
    >>> import sourcesim
    >>> plan = sourcesim.Plan({"plant": sourcesim.Order(spot=10)}, {("plant", "shop"): 8})
    >>> plan.requests["plant", "shop"]
    8
    """

    orders: Mapping[str, Order] = field(default_factory=dict)
    requests: Mapping[tuple[str, str], Amount] = field(default_factory=dict)
