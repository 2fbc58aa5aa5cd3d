"""The `[[contracts]]` tables."""

from __future__ import annotations

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.validation import KeyProblem, Limit, NonNegative, Section, Share


class Outage(Section):
    start: Share
    """The probability that a working supplier is down in the next period."""
    end: Annotated[Share, Field(gt=0)]
    """The probability that a supplier who is down is back in the next period."""

    @property
    def uptime(self) -> float:
        return self.end / (self.start + self.end)


class Contract(Source):
    """An offer of capacity at a fixed price."""

    name: str | None = None
    """A label for reports."""
    price: NonNegative
    """Paid for each unit ordered (c)."""
    reservation_price: NonNegative
    """Paid each period for each unit of capacity, used or not (r)."""
    capacity: Limit | None = None
    """Units a period (R). Leave it out to have it chosen."""
    max_capacity: Limit = math.inf
    """The most that can be reserved."""
    minimum_take: Share = 0.0
    """The share of the capacity that must be bought each period."""
    outage: Outage | None = None

    @model_validator(mode="after")
    def _check_capacity(self) -> Self:
        if self.capacity == math.inf and (self.reservation_price or self.minimum_take):
            term = "reservation_price" if self.reservation_price else "minimum_take"
            raise KeyProblem("capacity", f"cannot be unlimited with a {term}", "give a number")
        if (self.capacity or 0) > self.max_capacity:
            raise KeyProblem("capacity", f"must be at most max_capacity ({self.max_capacity:g})")
        return self

    @property
    def uptime(self) -> float:
        return self.outage.uptime if self.outage else 1.0

    @property
    def capacity_range(self) -> tuple[float, float]:
        """The least and the most that a policy can reserve."""
        return (0.0, self.max_capacity) if self.capacity is None else (self.capacity,) * 2
