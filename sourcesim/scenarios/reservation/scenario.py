"""The reservation scenario as a whole."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from sourcesim._shared import Array
from sourcesim.scenarios.base import Scenario, histories_of
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.distributions.transforms import as_table, scaled, summed
from sourcesim.scenarios.reservation import combinations, feasibility
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.sections import Costs, Horizon, Inventory, Service, Shock
from sourcesim.scenarios.reservation.slips import probable_slips
from sourcesim.scenarios.reservation.source import Source
from sourcesim.scenarios.reservation.spot import Spot

PERIODS_PER_YEAR = {"hour": 8760, "day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
MAX_CONTRACTS = 12
MAX_LABEL = 24


class Stage(NamedTuple):
    """A period's season, and the factors by which its demand and price are known to be scaled."""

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
    costs: Costs = Field(default_factory=Costs)
    inventory: Inventory = Field(default_factory=Inventory)
    horizon: Horizon | None = None
    shocks: tuple[Shock, ...] = ()
    service: Service | None = None
    unit: Annotated[str, Field(max_length=MAX_LABEL)] | None = None
    """What quantities are counted in, such as "t"."""
    currency: Annotated[str, Field(max_length=MAX_LABEL)] | None = None
    """What money is counted in, such as "EUR"."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.drifts and not self.horizon:
            # There is no steady state, so the question is the coming year.
            self.__dict__["horizon"] = Horizon(periods=self.year, closing="spot")
        combinations.check(self)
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
        return self.inventory.unmet == "lost" or not self.inventory.storable

    @property
    def drifts(self) -> bool:
        return self.spot.drifts or self.demand.drifts

    @property
    def has_own_horizon(self) -> bool:
        """False for the long run, and for the year that a drifting scenario runs by default."""
        return "horizon" in self.model_fields_set and self.horizon is not None

    @property
    def settles(self) -> bool:
        """Whether the closing position is settled at the last spot price."""
        return bool(self.horizon and self.horizon.closing == "spot" and self.inventory.storable)

    @property
    def has_totals(self) -> bool:
        return any(contract.has_totals for contract in self.contracts)

    @property
    def has_lots(self) -> bool:
        return any(source.has_lots for source in self.sources)

    @property
    def has_index(self) -> bool:
        return any(contract.index for contract in self.contracts)

    @property
    def index_memory(self) -> int:
        """The age of the oldest spot price that a contract's price can rest on."""
        return max((c.index.memory for c in self.contracts if c.index), default=0)

    @cached_property
    def buying_terms(self) -> tuple[str, ...]:
        """The commercial terms that it has, beyond capacity at a fixed price."""
        contracts = range(len(self.contracts))
        present = {
            "goods that cannot be stored": not self.inventory.storable,
            "storage that can overflow": self.costs.overflow > 0,
            "lot sizes": self.has_lots,
            "capacity by season": any(self.capacity_shape(at) is not None for at in contracts),
            "totals over the term": self.has_totals,
            "a service target": self.service is not None,
            "costs as shares of the price": self.costs.follow_price,
            "an index-linked price": self.has_index,
        }
        return tuple(term for term, applies in present.items() if applies)

    @property
    def has_buying_terms(self) -> bool:
        return bool(self.buying_terms) or self.settles

    @property
    def has_factors(self) -> bool:
        """Whether `stage` scales the demand or the price of any period."""
        return bool(self.shocks) or (self.spot.drifts and not self.spot.fitted)

    @property
    def prices_shortage(self) -> bool:
        """Whether the scenario says what unmet demand costs, or how much of it may go unmet."""
        return bool(self.service or {"shortage", "shortage_share"} & self.costs.model_fields_set)

    @property
    def holding_rate(self) -> float:
        """The holding cost at a typical price."""
        return float(self.costs.holding_at(self.spot.law.mean))

    @property
    def shortage_rate(self) -> float:
        """The shortage cost at a typical price."""
        return float(self.costs.shortage_at(self.spot.law.mean))

    @property
    def longest_lead(self) -> int:
        return max(source.lead_periods for source in self.sources)

    @property
    def shortest_lead(self) -> int:
        """Among the sources that can supply anything."""
        most = [*(offer.capacity_range[1] for offer in self.contracts), self.spot.capacity]
        sources = zip(self.sources, most, strict=True)
        return min((source.lead_periods for source, size in sources if size), default=0)

    @cached_property
    def mean_demand(self) -> float:
        """A period's, over the whole seasonal cycle; or over the horizon, where demand drifts."""
        if not self.demand.drifts or not self.last_period:
            return self.demand.law.mean
        if self.demand.is_smoothed:
            return float(self.demand.opening_forecast().mean(self.last_period)) / self.last_period
        seasons = self.demand.season_in(np.arange(1, self.last_period + 1))
        return float(np.array([law.mean for law in self.demand.season_laws])[seasons].mean())

    @property
    def closing_cover(self) -> float:
        """K: the most of the closing position that the settlement credits."""
        return self.mean_demand * (self.longest_lead + 1)

    @property
    def opening_pipeline(self) -> list[float]:
        """What is due in each period up to the longest lead time, as a run opens."""
        due = list(self.inventory.pipeline) if self.horizon else []
        return [*due, *[0.0] * self.longest_lead][: self.longest_lead]

    @property
    def previous_prices(self) -> tuple[float, ...]:
        """The spot prices before period 1, oldest first, as far as they are known."""
        history = histories_of(self).get("spot")
        return self.spot.previous or (history.recent if history else ())

    def capacity_shape(self, contract: int) -> Array | None:
        """Each season's capacity over the average; None if they are all the same."""
        offer = self.contracts[contract]
        if isinstance(offer.capacity, tuple) and offer.fixed_capacity:
            return np.asarray(np.array(offer.capacity) / offer.fixed_capacity)
        if offer.shape == "demand" and self.season_count > 1:
            means = np.array([law.mean for law in self.demand.season_laws])
            return np.asarray(means / (self.mean_demand if self.demand.forecast else means.mean()))
        return None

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
        """The terms that play out within a period, which the exact engine cannot follow."""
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

    def without_contracts(self) -> Self:
        """The spot market alone, to plan for. What is in transit is due within its lead time."""
        if not self.contracts:
            return self
        changes: dict[str, Any] = {"contracts": None}
        if any(self.inventory.pipeline[self.spot.lead_periods :]):
            stock = self.inventory.initial + sum(self.inventory.pipeline)
            changes |= {"inventory.pipeline": None, "inventory.initial": stock}
        return self.updated(changes)

    def signing(self, contracts: Collection[int]) -> Self:
        """This scenario with only these contracts on offer.

        The others keep their place and lead time, so that draws and the closing settlement stay.
        """
        changes: dict[str, Any] = {}
        for index, offer in enumerate(self.to_dict().get("contracts", [])):
            if index not in contracts:
                kept = {key: offer[key] for key in ("name", "lead_time") if key in offer}
                price = max(self.contracts[index].price_at(self.spot.law.mean), 0)
                changes[f"contracts.{index}"] = {**kept, "price": price, "capacity": 0}
        return self.updated(changes)

    def with_capacities(self, capacities: Sequence[float]) -> Self:
        """This scenario with each contract's capacity fixed."""
        offers = enumerate(zip(self.contracts, capacities, strict=True))
        return self.updated(
            {
                f"contracts.{index}.{key}": value
                for index, (offer, size) in offers
                for key, value in offer.keys_at(size).items()
            }
        )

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
        if period not in self._stages:
            self._stages[period] = self._stage(period)
        return self._stages[period]

    @cached_property
    def _stages(self) -> dict[int, Stage]:
        return {}

    def _stage(self, period: int) -> Stage:
        active = [shock for shock in self.shocks if shock.first <= period <= shock.last]
        return Stage(
            int(self.demand.season_in(period)),
            math.prod(shock.demand for shock in active),
            math.prod(shock.price for shock in active) * self.spot.factor_at(period),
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

    def mean_over(self, first: int, count: int = 1) -> float:
        """The mean of `demand_over`, without the work of its whole law."""
        if (first, count) not in self._means:
            laws = self.demand.season_laws
            stages = (self.stage(first + ahead) for ahead in range(count))
            self._means[first, count] = sum(laws[s.season].mean * s.demand_factor for s in stages)
        return self._means[first, count]

    @cached_property
    def _means(self) -> dict[tuple[int, int], float]:
        return {}

    def stock_cost(self, period: int, ahead: int, stock: Array) -> Array:
        """L(y): what a stock position y costs in the period `ahead` from now, discounted to now.

        Costs that are shares of the price are left to the solvers, which know the price.
        """
        if self.last_period and period + ahead > self.last_period:
            return np.zeros(stock.size)
        demand = self.demand_over(period, ahead + 1)
        short = demand.loss(stock)
        cost = self.costs.holding * (stock - demand.mean + short) + self.costs.shortage * short
        if self.costs.overflow:
            over = stock - self.inventory.storage
            cost = cost + self.costs.overflow * (over - demand.mean + demand.loss(over))
        return np.asarray(self.discount**ahead * cost)

    @cached_property
    def _totals(self) -> dict[tuple[tuple[int, float], ...], RandomVariable]:
        return {}


def _tabulated(law: RandomVariable) -> dict[str, object]:
    table = as_table(law)
    return {"distribution": "table", "values": table.values, "probabilities": table.probabilities}
