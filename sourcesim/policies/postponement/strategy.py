"""Which decisions wait until the market sizes are known."""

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
