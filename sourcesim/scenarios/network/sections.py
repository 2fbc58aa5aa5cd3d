"""The `[[sites]]`, `[[links]]` and `[[shocks]]` tables of a network."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from sourcesim._shared import counted
from sourcesim.scenarios.reservation.contract import Contract, Outage
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.scenario import MAX_CONTRACTS, MAX_LABEL
from sourcesim.scenarios.reservation.sections import Costs, Inventory, Service, Shock
from sourcesim.scenarios.reservation.source import MAX_LEAD_TIME
from sourcesim.scenarios.reservation.spot import Spot
from sourcesim.scenarios.validation import (
    Count,
    KeyProblem,
    NonNegative,
    Positive,
    Section,
    Share,
)

Name = Annotated[str, Field(min_length=1, max_length=200)]


class Site(Section):
    """A place that stocks one item, which it buys, or makes from all its inbound links."""

    name: Name
    demand: Demand | None = None
    """Demand from outside the network."""
    spot: Spot | None = None
    """The market that the site buys from. A site has either this or inbound links."""
    contracts: Annotated[tuple[Contract, ...], Field(max_length=MAX_CONTRACTS)] = ()
    costs: Costs
    service: Service | None = None
    inventory: Inventory = Field(default_factory=Inventory)
    unit: Annotated[str, Field(max_length=MAX_LABEL)] | None = None
    """What this site's item is counted in, if not in the network's `unit`."""
    outage: Outage | None = None
    """While the site is down, it buys, makes and ships nothing."""
    service_time: Count = 0
    """Periods that outside customers will wait, for guaranteed service."""
    safety_factor: NonNegative | None = None
    """The number of standard deviations of demand that guaranteed service covers (z)."""

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not name.isprintable():
            raise ValueError(f"must be one line of printable text, not {name!r}")
        return name

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        if self.contracts and not self.spot:
            raise KeyProblem(
                "contracts",
                f"'{self.name}' has contracts but no spot market",
                "add spot, with capacity = 0 if nothing can be bought there",
            )
        for key in ("holding_share", "shortage_share"):
            if getattr(self.costs, key) and not self.spot:
                raise KeyProblem(
                    f"costs.{key}",
                    f"is a share of the spot price, and '{self.name}' has no spot market",
                    f"give costs.{key.removesuffix('_share')} in money",
                )
        if self.inventory.pipeline and not self.spot:
            raise KeyProblem(
                "inventory.pipeline",
                f"is for purchases, and '{self.name}' does not buy",
                "give the pipeline of each link that leads to it",
            )
        if self.demand and self.demand.price_correlation and not self.spot:
            raise KeyProblem(
                "demand.price_correlation",
                f"ties demand to a site's own spot price, and '{self.name}' has no spot market",
                "remove it",
            )
        if not self.demand:
            self._refuse_keys_of_demand()
        return self

    def _refuse_keys_of_demand(self) -> None:
        present = {
            "costs.shortage": self.costs.shortage,
            "costs.shortage_share": self.costs.shortage_share,
            "service": self.service,
            "inventory.unmet": self.lost_sales,
            "service_time": self.service_time,
            "safety_factor": self.safety_factor,
        }
        for key in (key for key, given in present.items() if given):
            raise KeyProblem(
                key, f"applies to outside demand, and '{self.name}' has none", "remove it"
            )
        if self.inventory.initial < 0:
            raise KeyProblem(
                "inventory.initial", f"cannot be a backlog, as '{self.name}' has no demand"
            )

    @property
    def lost_sales(self) -> bool:
        return self.inventory.unmet == "lost"

    @cached_property
    def holding_rate(self) -> float:
        """What a unit in stock costs in an average period (h)."""
        return float(self.costs.holding_at(self.spot.law.mean if self.spot else 0))

    @property
    def shortage_rate(self) -> float:
        """What a unit short costs in an average period (v)."""
        return float(self.costs.shortage_at(self.spot.law.mean if self.spot else 0))

    @property
    def has_memory(self) -> bool:
        """Whether past demand or the price says anything about a period's demand."""
        return bool(self.demand and not self.demand.is_independent)

    @property
    def drifts(self) -> bool:
        return bool((self.spot and self.spot.drifts) or (self.demand and self.demand.drifts))

    @property
    def has_storage_limit(self) -> bool:
        return min(self.inventory.capacity, self.inventory.storage) < math.inf

    @property
    def buying_leads(self) -> list[int]:
        """The lead times of the sources that can supply anything, shortest first."""
        if not self.spot:
            return []
        leads = {offer.lead_periods for offer in self.contracts if offer.capacity_range[1]}
        if self.spot.capacity or not leads:
            leads.add(self.spot.lead_periods)
        return sorted(leads)

    @cached_property
    def has_market(self) -> bool:
        """Whether buying here is more than ordering any amount at one fixed price."""
        spot = self.spot
        if not spot:
            return False
        plain = {"distribution", "value", "mean", "sd", "lead_time", "initial"}
        terms = (
            getattr(spot, key) != Spot.model_fields[key].default
            for key in spot.model_fields_set - plain
        )
        return bool(self.contracts or self.costs.order or any(terms) or spot.law.sd)


class Link(Section):
    """A route from one site to another, which makes its item from what arrives."""

    sender: Name = Field(alias="from")
    receiver: Name = Field(alias="to")
    lead_time: Count = 0
    """Whole periods from shipping to arrival."""
    quantity: Positive = 1.0
    """Units of `from` in one unit of `to`."""
    holding: NonNegative | None = None
    """For each unit in transit, each period. By default, the sender's holding cost."""
    price: NonNegative = 0.0
    """For each unit shipped."""
    pipeline: tuple[NonNegative, ...] = ()
    """Units in transit as a horizon opens: due in period 1, in period 2, and so on."""
    outage: Outage | None = None
    """While the link is down, nothing leaves on it."""

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.lead_time > MAX_LEAD_TIME:
            raise KeyProblem(
                "lead_time",
                f"{self.label} is over the limit of {MAX_LEAD_TIME}",
                "use longer periods",
            )
        # Even a link with no lead time can have parts that wait at its end.
        if len(self.pipeline) > max(self.lead_time, 1):
            raise KeyProblem(
                "pipeline",
                f"{self.label} takes {counted(self.lead_time, 'period')}, "
                f"but {len(self.pipeline)} amounts are due",
                "give one for each period of the lead time, at most",
            )
        return self

    @property
    def ends(self) -> tuple[str, str]:
        """The link's key in states and plans."""
        return self.sender, self.receiver

    @property
    def label(self) -> str:
        return f"{self.sender} → {self.receiver}"


class NetworkShock(Shock):
    """Demand, prices or supply, changed over stated periods of a horizon."""

    site: Name | None = None
    """The one site that is hit. Without it, `demand` and `price` apply at every site."""
    link: Annotated[tuple[Name, ...], Field(min_length=2, max_length=2)] | None = None
    """The link that is hit, as [from, to]."""
    supply: Share = 1.0
    """0 takes the site or link down."""

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.site and self.link:
            raise KeyProblem("link", "cannot be combined with site", "write two shocks")
        if self.supply not in (0, 1):
            raise KeyProblem("supply", "must be 0 or 1, as a site or link is either down or up")
        if not self.supply and not (self.site or self.link):
            raise KeyProblem("supply", "needs a site or a link to take down", "name one")
        if self.link and self.moves_markets:
            key = "demand" if self.demand != 1 else "price"
            raise KeyProblem(key, "does not apply to a link", "name a site instead")
        return self

    @property
    def moves_markets(self) -> bool:
        return self.demand != 1 or self.price != 1
