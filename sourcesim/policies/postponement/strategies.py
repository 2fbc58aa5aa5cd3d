"""The eight strategies: which decisions wait until the market sizes are known."""

from __future__ import annotations

from dataclasses import dataclass

from sourcesim.scenarios.postponement.scenario import Postponement

KINDS = ("price", "quantity", "demand")


@dataclass(frozen=True)
class Strategy:
    """`price` sets prices late, `quantity` makes to order, and `demand` delivers late."""

    name: str
    price: bool = False
    quantity: bool = False
    demand: bool = False

    @property
    def postponed(self) -> frozenset[str]:
        return frozenset(kind for kind in KINDS if getattr(self, kind))

    def waiting_share(self, scenario: Postponement) -> float:
        """The share of unmet demand that a second run can serve."""
        return scenario.waiting_share if self.demand else 0.0

    def capacity_cost(self, scenario: Postponement) -> float:
        """What is paid for each unit of capacity before the markets are seen."""
        return scenario.costs.capacity if self.quantity else scenario.costs.total

    def production_cost(self, scenario: Postponement) -> float:
        """What is still to pay for each unit of the first run."""
        return scenario.costs.production if self.quantity else 0.0


# `none` (N): make in advance, and sell at the list prices.
NONE = Strategy("none")
# `demand` (D): make in advance, and serve those who wait from a second run.
DEMAND = Strategy("demand", demand=True)
# `quantity` (Q): make to order, and sell at the list prices.
QUANTITY = Strategy("quantity", quantity=True)
# `quantity-demand` (QD): make to order, and serve those who wait from a second run.
QUANTITY_DEMAND = Strategy("quantity-demand", quantity=True, demand=True)
# `price` (P): make in advance, and set the prices once the markets are seen.
PRICE = Strategy("price", price=True)
# `price-demand` (PD): make in advance, set the prices later, and serve those who wait.
PRICE_DEMAND = Strategy("price-demand", price=True, demand=True)
# `price-quantity` (PQ): set the prices and make to order once the markets are seen.
PRICE_QUANTITY = Strategy("price-quantity", price=True, quantity=True)
# `all` (A): set the prices later, make to order, and serve those who wait.
EVERYTHING = Strategy("all", price=True, quantity=True, demand=True)

STRATEGIES = (
    NONE,
    DEMAND,
    QUANTITY,
    QUANTITY_DEMAND,
    PRICE,
    PRICE_DEMAND,
    PRICE_QUANTITY,
    EVERYTHING,
)
