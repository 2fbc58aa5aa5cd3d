"""The keys that the spot market and the contracts share."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, WrapValidator, model_validator

from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.distributions.spec import Quantity
from sourcesim.scenarios.validation import KeyProblem, NonNegative, Positive, Section

MAX_LEAD_TIME = 400
_ROUNDING = 1e-9


def _number_or_distribution(value: Any, _handler: ValidatorFunctionWrapHandler) -> Any:
    # Choosing the branch here keeps the union's own names out of error messages.
    if isinstance(value, bool) or not isinstance(value, int | float):
        if isinstance(value, str | bool):
            raise ValueError(f"must be a number or a distribution, not {value!r}")
        return Quantity.model_validate(value)
    if not 0 <= value < math.inf:
        raise ValueError(f"must be a finite number, 0 or more, not {value}")
    return float(value)


FixedOrRandom = Annotated[NonNegative | Quantity, WrapValidator(_number_or_distribution)]


def _as_law(value: float | Quantity) -> RandomVariable:
    return value.law if isinstance(value, Quantity) else Discrete([value])


class Source(Section):
    """How any supplier delivers."""

    lead_time: FixedOrRandom = 0.0
    """Periods from order to delivery: a number or a distribution."""
    delivery_yield: FixedOrRandom = 1.0
    """The share of an order that arrives: a number or a distribution. All of it is paid for."""
    minimum_order: NonNegative = 0.0
    """An order is nothing, or at least this."""
    order_multiple: Positive | None = None
    """An order is a whole number of these, such as truckloads."""

    @model_validator(mode="after")
    def _check_delivery(self) -> Self:
        if self.lead_law.mean > MAX_LEAD_TIME:
            raise KeyProblem(
                "lead_time", f"over the limit of {MAX_LEAD_TIME}", "use longer periods"
            )
        if not 0 < self.yield_law.mean <= 1:
            raise KeyProblem("delivery_yield", "is a share: its mean must be above 0 and at most 1")
        return self

    @cached_property
    def lead_law(self) -> RandomVariable:
        return _as_law(self.lead_time)

    @cached_property
    def yield_law(self) -> RandomVariable:
        return _as_law(self.delivery_yield)

    @property
    def has_lots(self) -> bool:
        return bool(self.minimum_order or self.order_multiple)

    @cached_property
    def smallest_order(self) -> float:
        """The least that can be ordered, other than nothing."""
        if not self.order_multiple:
            return self.minimum_order
        lots = math.ceil(self.minimum_order / self.order_multiple - _ROUNDING)
        return max(lots, 1) * self.order_multiple

    def rounded_down(self, amount: Any) -> Any:
        """The largest allowed order up to this amount, which is a number or an array."""
        if self.order_multiple:
            amount = np.floor(amount / self.order_multiple + _ROUNDING) * self.order_multiple
        if self.minimum_order:
            amount = amount * (amount >= self.smallest_order * (1 - _ROUNDING))
        return amount

    def rounded_up(self, amount: Any) -> Any:
        """The smallest allowed order from this amount up."""
        if self.order_multiple:
            amount = np.ceil(amount / self.order_multiple - _ROUNDING) * self.order_multiple
        if self.minimum_order:
            is_any = amount > self.minimum_order * _ROUNDING
            amount = np.maximum(amount, self.smallest_order) * is_any
        return amount

    @property
    def lead_periods(self) -> int:
        """The lead time that a buyer plans on, in whole periods."""
        return math.ceil(self.lead_law.mean - 1e-9)

    @property
    def arrives_within_periods(self) -> bool:
        law = self.lead_law
        return not isinstance(law, Discrete) or bool((law.values % 1).any())
