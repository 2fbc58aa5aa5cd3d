"""The `[[contracts]]` tables."""

from __future__ import annotations

import math
from statistics import fmean
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.validation import (
    Count,
    KeyProblem,
    Limit,
    NonNegative,
    Number,
    Section,
    Share,
    number_or_list,
)

MAX_INDEX_LAG = 400


class Outage(Section):
    start: Share
    """The probability that a working supplier is down in the next period."""
    end: Annotated[Share, Field(gt=0)]
    """The probability that a supplier who is down is back in the next period."""
    down: bool = False
    """Whether the supplier is down in the first period of a horizon."""

    @property
    def uptime(self) -> float:
        return self.end / (self.start + self.end)


class Index(Section):
    """A price that follows the spot price: share × spot + premium, from floor to cap."""

    share: NonNegative = 1.0
    """0.97 is the index less 3%."""
    premium: Number = 0.0
    """Added to each unit's price; negative for a discount."""
    lag: Annotated[Count, Field(le=MAX_INDEX_LAG)] = 0
    """The spot price used is that of so many periods before."""
    every: Annotated[Count, Field(ge=1)] = 1
    """The price is set in periods 1, every + 1, …, and holds in between."""
    floor: Number | None = None
    cap: Number | None = None

    @model_validator(mode="after")
    def _check_collar(self) -> Self:
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise KeyProblem("floor", f"is above index.cap ({self.cap:g})", "lower it")
        return self

    def price_at(self, spot_price: Any) -> Any:
        price = self.share * spot_price + self.premium
        floor = -math.inf if self.floor is None else self.floor
        cap = math.inf if self.cap is None else self.cap
        if isinstance(price, np.ndarray):
            return price.clip(floor, cap)
        return min(max(price, floor), cap)

    @property
    def memory(self) -> int:
        """The age of the oldest spot price that the price can rest on."""
        return self.lag + self.every - 1


class Rebate(Section):
    """A tier: once the term's total reaches `from`, every unit of it earns `per_unit`."""

    threshold: NonNegative = Field(alias="from")
    per_unit: NonNegative


def _limit_or_list(value: Any, _handler: ValidatorFunctionWrapHandler) -> Any:
    return number_or_list(value, Limit)


def _amount_or_list(value: Any, _handler: ValidatorFunctionWrapHandler) -> Any:
    return number_or_list(value, NonNegative)


class Contract(Source):
    """An offer of capacity, at a fixed price or at one that follows the spot price."""

    name: str | None = None
    """A label for reports."""
    price: NonNegative | None = None
    """Paid for each unit ordered (c)."""
    index: Index | None = None
    """A price that follows the spot price, instead of `price`."""
    reservation_price: NonNegative = 0.0
    """Paid each period for each unit of capacity, used or not (r)."""
    capacity: Annotated[Limit | tuple[NonNegative, ...], WrapValidator(_limit_or_list)] | None = (
        None
    )
    """Units a period (R), or a list with one for each season. Leave it out to have it chosen."""
    max_capacity: Limit = math.inf
    """The most that can be reserved."""
    shape: Literal["flat", "demand"] = "flat"
    """With "demand", each season's capacity is in proportion to its mean demand."""
    minimum_take: Share = 0.0
    """The share of the capacity that must be bought each period."""
    volume: (
        Annotated[NonNegative | tuple[NonNegative, ...], WrapValidator(_amount_or_list)] | None
    ) = None
    """Units a period, or a list by season, that orders must stay within `swing` of."""
    swing: Share | None = None
    """0.15 lets each period's order be 15% above or below the volume."""
    total_minimum: NonNegative = 0.0
    """Units to buy over the horizon. Each one short costs `shortfall_price`."""
    total_maximum: Limit = math.inf
    """The most that can be bought over the horizon."""
    shortfall_price: NonNegative | None = None
    """By default the contract's own price in the last period, which is take or pay."""
    rebates: tuple[Rebate, ...] = ()
    """Tiers, of which the highest that is reached pays back on every unit."""
    reprice: Literal["fixed", "market"] = "fixed"
    """With "market", each renewal of a backtest sets the price and fee at their fair values."""
    markup: Annotated[Number, Field(gt=-1)] = 0.0
    """The supplier's share on top of the fair price at a renewal."""
    outage: Outage | None = None

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        self._check_price()
        self._apply_swing()
        self._check_capacity()
        self._check_totals()
        return self

    def _check_price(self) -> None:
        if self.price is not None and self.index:
            raise KeyProblem("index", "cannot be combined with price", "keep one")
        if self.price is None and not self.index:
            raise KeyProblem("price", "missing", "add this key, or an index")
        if self.markup and self.reprice != "market":
            raise KeyProblem("markup", 'needs reprice = "market"', "add it, or remove the markup")

    def _apply_swing(self) -> None:
        """A swing band is a capacity with a minimum take."""
        if self.volume is None and self.swing is None:
            return
        band = "swing" if self.volume is None else "volume"
        for key in ("minimum_take", "capacity" if self.volume is not None else "minimum_take"):
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise KeyProblem(key, f"cannot be combined with {band}, which sets it", "keep one")
        swing = self.swing or 0.0
        self.__dict__["minimum_take"] = (1 - swing) / (1 + swing)
        if self.volume is not None:
            capacity = (np.array(self.volume) * (1 + swing)).round(10).tolist()
            self.__dict__["capacity"] = tuple(capacity) if isinstance(capacity, list) else capacity

    def _check_capacity(self) -> None:
        size = self.fixed_capacity
        if size == math.inf and (self.reservation_price or self.minimum_take):
            term = "reservation_price" if self.reservation_price else "minimum_take"
            raise KeyProblem("capacity", f"cannot be unlimited with a {term}", "give a number")
        if (size or 0) > self.max_capacity:
            raise KeyProblem("capacity", f"must be at most max_capacity ({self.max_capacity:g})")
        if isinstance(self.capacity, tuple) and self.shape == "demand":
            raise KeyProblem("shape", "cannot be combined with a list for capacity", "keep one")

    def _check_totals(self) -> None:
        if self.total_minimum > self.total_maximum:
            raise KeyProblem("total_minimum", f"is above total_maximum ({self.total_maximum:g})")
        if self.shortfall_price is not None and not self.total_minimum:
            raise KeyProblem("shortfall_price", "needs total_minimum", "add it, or remove this")
        if len({tier.threshold for tier in self.rebates}) < len(self.rebates):
            raise KeyProblem("rebates", "has two tiers with the same `from`", "keep one")

    @property
    def uptime(self) -> float:
        return self.outage.uptime if self.outage else 1.0

    @property
    def fixed_capacity(self) -> float | None:
        """The capacity given, averaged over the seasons; None if it is to be chosen."""
        return fmean(self.capacity) if isinstance(self.capacity, tuple) else self.capacity

    @property
    def capacity_range(self) -> tuple[float, float]:
        """The least and the most that a policy can reserve."""
        size = self.fixed_capacity
        return (0.0, self.max_capacity) if size is None else (size, size)

    @property
    def has_totals(self) -> bool:
        return bool(self.total_minimum or self.total_maximum < math.inf or self.rebates)

    @property
    def binds(self) -> bool:
        """Whether signing can cost anything, even if nothing is wanted."""
        return bool(self.reservation_price or self.minimum_take or self.total_minimum)

    def price_at(self, spot_price: Any) -> Any:
        """What a unit costs, where an index would rest on this spot price."""
        return self.index.price_at(spot_price) if self.index else self.price

    def rebate_at(self, total: Any) -> Any:
        """What each unit earns back when the term's total is this."""
        rate = 0.0 * total
        for tier in sorted(self.rebates, key=lambda tier: tier.threshold):
            rate = np.where(total >= tier.threshold * (1 - 1e-9), tier.per_unit, rate)
        return rate

    def keys_at(self, capacity: float | None) -> dict[str, Any]:
        """The changes that fix the capacity at this average, or leave it to be chosen."""
        keys: dict[str, Any] = {"capacity": capacity}
        if isinstance(self.capacity, tuple) and self.fixed_capacity and capacity is not None:
            keys["capacity"] = [size * capacity / self.fixed_capacity for size in self.capacity]
        if self.volume is not None:
            keys |= {"volume": None, "swing": self.swing or 0.0}
        return keys
