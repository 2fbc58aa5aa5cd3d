"""The postponement model's keys."""

from __future__ import annotations

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.distributions.spec import Quantity
from sourcesim.scenarios.validation import KeyProblem, NonNegative, Positive, Section, Share


class Product(Section):
    name: str | None = None
    """A label for reports."""
    market_size: Quantity
    """Its demand if both prices were zero (ξ)."""
    price: NonNegative | None = None
    """The list price. Strategies that postpone the price do not need it."""


class Costs(Section):
    capacity: Positive
    """For each unit of capacity (c_K)."""
    production: NonNegative = 0.0
    """For each unit made in the first run (c_q)."""
    holding: NonNegative = 0.0
    """For each unit made before demand is known (c_h)."""
    postponed: NonNegative = 0.0
    """For each unit delivered late, production included (c). Needed if lost_share is below 1."""

    @property
    def total(self) -> float:
        """The cost of a unit made in advance (c_T), which thresholds are compared with."""
        return self.capacity + self.production + self.holding


class Postponement(Scenario):
    """Buy capacity, see the two market sizes, then take the decisions that were postponed."""

    objective: ClassVar[Literal["cost", "profit"]] = "profit"

    model: Literal["postponement"] = "postponement"
    price_sensitivity: Positive
    """Demand that a product loses for each unit of its own price (α)."""
    substitution: NonNegative = 0.0
    """Demand that a product gains for each unit of the other's price (β)."""
    lost_share: Share = 1.0
    """The share of unmet demand that will not wait for a late delivery (γ)."""
    products: tuple[Product, ...]
    costs: Costs

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if len(self.products) != 2:
            raise KeyProblem("products", f"needs two [[products]] tables, not {len(self.products)}")
        if self.substitution >= self.price_sensitivity:
            raise KeyProblem(
                "substitution",
                f"must be below price_sensitivity ({self.price_sensitivity:g})",
                "otherwise raising both prices loses no demand, and the profit has no limit",
            )
        if self.lost_share < 1 and "postponed" not in self.costs.model_fields_set:
            raise KeyProblem("costs.postponed", "missing", "add it, or set lost_share = 1")
        return self

    @property
    def waiting_share(self) -> float:
        """The share of unmet demand that takes a late delivery (g)."""
        return 1 - self.lost_share

    @property
    def market_sizes(self) -> tuple[RandomVariable, ...]:
        return tuple(product.market_size.law for product in self.products)

    @property
    def typical_size(self) -> float:
        """A positive quantity on the scale of the problem."""
        return sum(law.mean for law in self.market_sizes) or 1.0

    @property
    def list_prices(self) -> tuple[float, ...]:
        """Both list prices, or none if either is missing."""
        prices = tuple(product.price for product in self.products if product.price is not None)
        return prices if len(prices) == 2 else ()

    @property
    def priced_out(self) -> tuple[float, ...]:
        """For each product, how much of its market the list prices turn away (αp_i − βp_j)."""
        pairs = zip(self.list_prices, reversed(self.list_prices), strict=True)
        return tuple(
            self.price_sensitivity * own - self.substitution * other for own, other in pairs
        )

    @property
    def product_names(self) -> list[str]:
        return [product.name or f"product {index}" for index, product in enumerate(self.products)]
