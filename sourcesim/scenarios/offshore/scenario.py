"""The offshore model's keys."""

from __future__ import annotations

import math
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.offshore.demand import DemandProcess
from sourcesim.scenarios.slips import off_scale
from sourcesim.scenarios.validation import KeyProblem, NonNegative, Number, Section

# Past these, geometric demand is all but surely zero, or grows beyond any number.
MAX_LOG_SPREAD = 5
MAX_LOG_GROWTH = 15


class Timing(Section):
    onshore_order: NonNegative
    """When demand is observed and the top-up is ordered (τ). The offshore order is at 0."""
    sale: NonNegative
    """When both orders are in stock and demand arrives (T)."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.onshore_order > self.sale:
            raise KeyProblem("onshore_order", f"must be at most timing.sale ({self.sale:g})")
        return self

    @property
    def remaining(self) -> float:
        return self.sale - self.onshore_order


class Costs(Section):
    offshore: NonNegative
    """For each unit ordered today (C_M)."""
    onshore: NonNegative
    """For each unit of the top-up (C_U)."""
    shortage: NonNegative = 0.0
    """For each unit of unmet demand, on top of the lost sale (r)."""


class Sales(Section):
    price: NonNegative
    """For each unit sold (P)."""
    salvage: Number = 0.0
    """For each unit left over (s); negative for a cost of disposal."""


class Offshore(Scenario):
    """Order offshore today, watch demand, top up onshore, then sell."""

    objective: ClassVar[Literal["cost", "profit"]] = "profit"

    model: Literal["offshore"] = "offshore"
    demand: DemandProcess
    timing: Timing
    costs: Costs
    sales: Sales

    @model_validator(mode="after")
    def _check_finite_optimum(self) -> Self:
        for source, cost in (("offshore", self.costs.offshore), ("onshore", self.costs.onshore)):
            if self.sales.salvage >= cost:
                raise KeyProblem(
                    "sales.salvage",
                    f"must be below costs.{source} ({cost:g})",
                    "otherwise a leftover never loses money, and no order is large enough",
                )
        return self

    @model_validator(mode="after")
    def _check_geometric_rates(self) -> Self:
        demand = self.demand
        sale = self.timing.sale
        if demand.geometric and sale:
            limits = {
                "volatility": MAX_LOG_SPREAD / math.sqrt(sale),
                "drift": MAX_LOG_GROWTH / sale,
            }
            for key, limit in limits.items():
                if abs(getattr(demand, key)) > limit:
                    raise KeyProblem(
                        f"demand.{key}",
                        "is a share for a geometric process, so 0.3 means 30%",
                        f"at this timing.sale its size must be at most {limit:.3g}",
                    )
        return self

    @property
    def notes(self) -> tuple[str, ...]:
        costs = self.costs
        slips = list(off_scale("costs.offshore", costs.offshore, costs.onshore, "costs.onshore"))
        if self.sales.price < costs.offshore:
            slips += off_scale("sales.price", self.sales.price, costs.offshore, "costs.offshore")
        return (*super().notes, *slips)

    @property
    def unit_worth(self) -> float:
        """What a unit that meets demand brings in or saves (P + r)."""
        return self.sales.price + self.costs.shortage

    def service_level(self, unit_cost: float) -> float:
        """The chance of meeting all demand at which one more unit just pays for itself."""
        margin = self.unit_worth - unit_cost
        return margin / (self.unit_worth - self.sales.salvage) if margin > 0 else 0.0
