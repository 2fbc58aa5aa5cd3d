"""The `[[outputs]]`, `[spot]` and `[[contracts]]` tables."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sourcesim.scenarios.distributions.spec import Distribution, Quantity
from sourcesim.scenarios.validation import KeyProblem, Limit, NonNegative, Number, Section, Share

Finishing = Literal["everything", "to demand", "nothing"]


class Output(Section):
    """One product of processing. It is sold once finished, or salvaged finished or not."""

    name: str | None = None
    """A label for reports."""
    share: Annotated[Share, Field(gt=0)]
    """Units yielded by a unit of input (a)."""
    price: NonNegative
    """For each finished unit sold (p)."""
    finishing_cost: NonNegative = 0.0
    """For each unit finished (c)."""
    shortage_cost: NonNegative = 0.0
    """For each unit of unmet demand, on top of the lost sale (r)."""
    salvage: Number = 0.0
    """For each finished unit left over."""
    intermediate_salvage: Number = 0.0
    """For each unit left unfinished."""
    demand: Quantity

    @model_validator(mode="after")
    def _check_salvage(self) -> Self:
        if self.salvage > (worth := self.price + self.shortage_cost):
            raise KeyProblem("salvage", f"must be at most price + shortage_cost ({worth:g})")
        return self

    @property
    def surplus_value(self) -> float:
        """What a unit that nobody asks for fetches (v)."""
        return max(self.intermediate_salvage, self.salvage - self.finishing_cost)

    @property
    def gain(self) -> float:
        """What a unit of input earns on top of salvage while this output is short (g)."""
        margin = self.price + self.shortage_cost - self.finishing_cost
        return self.share * max(margin - self.surplus_value, 0.0)

    @property
    def finishing(self) -> Finishing:
        """How much of it is worth finishing."""
        if self.salvage - self.finishing_cost > self.intermediate_salvage:
            return "everything"
        return "to demand" if self.gain else "nothing"


class SpotMarket(Distribution):
    """The distribution of the spot price. A negative price counts as zero."""

    capacity: Limit = math.inf
    """The most that can be bought (K); 0 for no spot market."""

    @model_validator(mode="before")
    @classmethod
    def _closed_needs_no_price(cls, data: Any) -> Any:
        if isinstance(data, dict) and data == {"capacity": 0}:
            return {**data, "distribution": "constant", "value": 0}
        return data


class Contract(Section):
    """An option on input. With a price of 0 it is a forward: all is paid up front."""

    name: str | None = None
    """A label for reports."""
    price: NonNegative
    """For each unit drawn (b)."""
    reservation_price: NonNegative
    """For each unit reserved, drawn or not (β)."""
    max_capacity: Limit = math.inf
    """The most that can be reserved."""
