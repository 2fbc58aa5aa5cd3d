"""The small tables of a scenario: costs, service, inventory, horizon and shocks."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sourcesim.scenarios.validation import (
    Count,
    KeyProblem,
    Limit,
    NonNegative,
    Number,
    Positive,
    Section,
)

MAX_HORIZON = 100_000


class Costs(Section):
    holding: NonNegative = 0.0
    """For each unit in stock, each period (h)."""
    shortage: NonNegative = 0.0
    """For each unit backordered, each period (v); with lost sales, once for each unit lost."""
    order: NonNegative = 0.0
    """One fixed charge in each period with any order."""
    accrual: Literal["closing", "continuous"] | None = None
    """Charge stock and backlog as each period closes, or over time."""
    holding_share: NonNegative = 0.0
    """A share of the period's spot price, added to `holding`."""
    shortage_share: NonNegative = 0.0
    """A share of the period's spot price, added to `shortage`."""
    overflow: NonNegative = 0.0
    """For each unit of closing stock above `inventory.storage`, each period."""

    def holding_at(self, spot_price: Any) -> Any:
        """The cost of holding a unit for a period. A negative price adds nothing."""
        if not self.holding_share:
            return self.holding
        return self.holding + self.holding_share * np.maximum(spot_price, 0)

    def shortage_at(self, spot_price: Any) -> Any:
        if not self.shortage_share:
            return self.shortage
        return self.shortage + self.shortage_share * np.maximum(spot_price, 0)

    @property
    def follow_price(self) -> bool:
        return bool(self.holding_share or self.shortage_share)


class Service(Section):
    fill_rate: Annotated[Number, Field(gt=0, lt=1)]
    """The share of demand to serve from stock in its own period. It replaces `costs.shortage`."""


class Inventory(Section):
    initial: Number = 0.0
    """Net stock at the start of a horizon; negative is a backlog."""
    capacity: Limit = math.inf
    """The most that net stock plus everything on order may come to."""
    unmet: Literal["backordered", "lost"] = "backordered"
    """What becomes of demand that finds no stock."""
    pipeline: tuple[NonNegative, ...] = ()
    """Units on order and paid for at the start of a horizon: due in period 1, in 2, and so on."""
    storage: Limit = math.inf
    """Room for stock on hand. Stock above it costs `costs.overflow`."""
    storable: bool = True
    """False for gas, power or freight: demand is known before ordering, and nothing is kept."""


class Horizon(Section):
    periods: Annotated[Count, Field(ge=1, le=MAX_HORIZON)] | None = None
    """The number of periods; leave it out, with a discount, for an endless horizon."""
    discount: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """Period t weighs discount^(t − 1)."""
    closing: Literal["nothing", "spot"] = "nothing"
    """With "spot", a closing backlog is bought, and ordinary cover credited, at the last price."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.periods is None and self.discount == 1:
            raise KeyProblem("periods", "missing", "give periods, or a discount below 1")
        if self.periods is None and self.closing == "spot":
            raise KeyProblem("closing", "needs horizon.periods", "add it, or remove this key")
        if self.length > MAX_HORIZON:
            raise KeyProblem(
                "discount", "is too near 1", "remove [horizon] for the long-run average"
            )
        return self

    @property
    def length(self) -> int:
        """Periods to simulate: an endless horizon stops once the weight is below 1e-8."""
        return self.periods or math.floor(math.log(1e-8) / math.log(self.discount)) + 1


class Shock(Section):
    """Demand or the spot price, multiplied over stated periods of a horizon."""

    first: Annotated[Count, Field(ge=1)]
    """The first period affected, counted from 1."""
    last: Count
    """The last period affected."""
    demand: NonNegative = 1.0
    price: Positive = 1.0
