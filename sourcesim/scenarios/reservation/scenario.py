"""The reservation scenario as a whole."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.distributions.transforms import as_table, scaled, summed
from sourcesim.scenarios.reservation import feasibility
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.slips import probable_slips
from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.reservation.spot import Spot
from sourcesim.scenarios.validation import (
    Count,
    KeyProblem,
    Limit,
    NonNegative,
    Number,
    Positive,
    Section,
)

PERIODS_PER_YEAR = {"hour": 8760, "day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
MAX_HORIZON = 100_000
MAX_CONTRACTS = 12


class Costs(Section):
    holding: NonNegative
    """For each unit in stock, each period (h)."""
    shortage: NonNegative
    """For each unit backordered, each period (v); with lost sales, once for each unit lost."""
    order: NonNegative = 0.0
    """One fixed charge in each period with any order."""
    accrual: Literal["closing", "continuous"] | None = None
    """Charge stock and backlog as each period closes, or over time."""


class Inventory(Section):
    initial: Number = 0.0
    """Net stock at the start of a horizon; negative is a backlog."""
    capacity: Limit = math.inf
    """The most that net stock plus everything on order may come to."""
    unmet: Literal["backordered", "lost"] = "backordered"
    """What becomes of demand that finds no stock."""


class Horizon(Section):
    periods: Annotated[Count, Field(ge=1, le=MAX_HORIZON)] | None = None
    """The number of periods; leave it out, with a discount, for an endless horizon."""
    discount: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """Period t weighs discount^(t − 1)."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.periods is None and self.discount == 1:
            raise KeyProblem("periods", "missing", "give periods, or a discount below 1")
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


class Stage(NamedTuple):
    """A period's season, and the factors by which shocks multiply its demand and price."""

    season: int
    demand_factor: float = 1.0
    price_factor: float = 1.0


class Reservation(Scenario):
    """A buyer with random demand, contracts for capacity, and a spot market."""

    objective: ClassVar[Literal["cost", "profit"]] = "cost"

    model: Literal["reservation"] = "reservation"
    period: Literal["hour", "day", "week", "month", "quarter", "year"] | None = None
    """The length of a period."""
    demand: Demand
    spot: Spot
    contracts: Annotated[tuple[Contract, ...], Field(max_length=MAX_CONTRACTS)] = ()
    costs: Costs
    inventory: Inventory = Field(default_factory=Inventory)
    horizon: Horizon | None = None
    shocks: tuple[Shock, ...] = ()

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        feasibility.check(self)
        return self

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *probable_slips(self))

    @property
    def sources(self) -> tuple[Source, ...]:
        """The contracts, then the spot market."""
        return (*self.contracts, self.spot)

    @property
    def source_names(self) -> tuple[str, ...]:
        several = len(self.contracts) > 1
        names = [
            contract.name or (f"contract {index}" if several else "contract")
            for index, contract in enumerate(self.contracts)
        ]
        return (*names, "spot")

    @property
    def lost_sales(self) -> bool:
        return self.inventory.unmet == "lost"

    @property
    def discount(self) -> float:
        return self.horizon.discount if self.horizon else 1.0

    @property
    def last_period(self) -> int | None:
        return self.horizon.periods if self.horizon else None

    @property
    def season_count(self) -> int:
        return len(self.demand.season_laws)

    @property
    def year(self) -> int:
        """Periods in a year, or 52 where the period has no stated length."""
        return PERIODS_PER_YEAR[self.period or "week"]

    @property
    def accrues_continuously(self) -> bool:
        # Closing stock cannot tell a lead time of 0.9 from none, so those default to accrual.
        within = any(source.arrives_within_periods for source in self.sources)
        return self.costs.accrual == "continuous" or (within and self.costs.accrual is None)

    @cached_property
    def timed_terms(self) -> tuple[str, ...]:
        """The terms that play out within a period, which only the event engine can follow."""
        present = {
            "customers who arrive within the period": self.demand.arrivals is not None,
            "random or fractional lead times": any(
                source.arrives_within_periods or source.lead_law.sd for source in self.sources
            ),
            "delivery yield": any(
                source.yield_law.sd or source.yield_law.mean != 1 for source in self.sources
            ),
            "costs accrued over time": self.accrues_continuously,
        }
        return tuple(term for term, applies in present.items() if applies)

    def long_run(self) -> Self:
        """This scenario with no horizon, and independent periods at the long-run distributions."""
        changes: dict[str, object] = dict.fromkeys(
            ("horizon", "shocks", "spot.initial", "spot.autocorrelation")
        )
        if self.demand.seasons:
            changes["demand"] = _tabulated(self.demand.law)
        if self.spot.transitions:
            changes["spot.transitions"] = None
            changes |= {f"spot.{key}": item for key, item in _tabulated(self.spot.law).items()}
        return self.updated(changes)

    def stage(self, period: int) -> Stage:
        """The conditions in a period, counted from 1."""
        active = [shock for shock in self.shocks if shock.first <= period <= shock.last]
        return Stage(
            (self.demand.initial_season + period - 1) % self.season_count,
            math.prod(shock.demand for shock in active),
            math.prod(shock.price for shock in active),
        )

    def demand_over(self, first: int, count: int = 1) -> RandomVariable:
        """The law of total demand in `count` periods from period `first`."""
        key = tuple(self.stage(first + ahead)[:2] for ahead in range(count))
        if key not in self._totals:
            laws = self.demand.season_laws
            self._totals[key] = summed(
                [laws[season] if by == 1 else scaled(laws[season], by) for season, by in key]
            )
        return self._totals[key]

    @cached_property
    def _totals(self) -> dict[tuple[tuple[int, float], ...], RandomVariable]:
        return {}


def _tabulated(law: RandomVariable) -> dict[str, object]:
    table = as_table(law)
    return {"distribution": "table", "values": table.values, "probabilities": table.probabilities}
