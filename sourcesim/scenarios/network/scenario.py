"""The network scenario as a whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sourcesim._shared import Array
from sourcesim.errors import Note
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.distributions.families import Discrete, Gamma, RandomVariable
from sourcesim.scenarios.history.options import Provenance
from sourcesim.scenarios.network.graph import SupplyGraph, unknown_site
from sourcesim.scenarios.network.sections import Link, NetworkShock, Site
from sourcesim.scenarios.network.site_problems import site_problem
from sourcesim.scenarios.network.tables import LIMITS, by_position, with_tables
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.scenario import MAX_LABEL, PERIODS_PER_YEAR, Reservation
from sourcesim.scenarios.reservation.sections import Horizon
from sourcesim.scenarios.reservation.slips import probable_slips
from sourcesim.scenarios.validation import KeyProblem, Number


class Network(Scenario):
    """Sites that buy, make and sell, joined by links into an acyclic graph."""

    objective: ClassVar[Literal["cost", "profit"]] = "cost"

    model: Literal["network"] = "network"
    period: Literal["hour", "day", "week", "month", "quarter", "year"] | None = None
    """The length of a period."""
    sites: tuple[Site, ...]
    """The sites, or the name of a CSV or XLSX table of them."""
    links: tuple[Link, ...] = ()
    """The links, or the name of a CSV or XLSX table of them."""
    demand_correlation: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Between the normal scores of any two sites' demands in a period."""
    horizon: Horizon | None = None
    opening: Literal["given", "steady"] = "given"
    """How a horizon opens: with the stock and pipelines given, or in each policy's steady state."""
    shocks: tuple[NetworkShock, ...] = ()
    unit: Annotated[str, Field(max_length=MAX_LABEL)] | None = None
    """What quantities are counted in, such as "t"."""
    currency: Annotated[str, Field(max_length=MAX_LABEL)] | None = None
    """What money is counted in, such as "EUR"."""

    @classmethod
    def build(cls, data: Mapping[str, Any], provenance: Provenance) -> Self:
        network = super().build(data, provenance)
        histories: dict[int, dict[str, Any]] = {}
        for key, use in provenance.histories.items():
            _, index, inner = key.split(".", 2)
            histories.setdefault(int(index), {})[inner] = use
        for position, problem in enumerate(network.problems):
            problem._provenance = Provenance(provenance.origin, (), histories.get(position, {}))
        return network

    @classmethod
    def expanded(
        cls, data: Mapping[str, Any], changes: Mapping[str, Any], origin: str, folder: Path
    ) -> tuple[Mapping[str, Any], Mapping[str, Any], tuple[str, ...]]:
        return with_tables(data, changes, origin, folder)

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted keys changed. A site's name may stand for its position."""
        names = [site.name for site in self.sites]
        ends = [link.ends for link in self.links]
        return super().updated(by_position(changes, names, ends, self.origin))

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, data: Any) -> Any:
        for key, limit in LIMITS.items():
            rows = data.get(key) if isinstance(data, Mapping) else None
            if isinstance(rows, list | tuple) and len(rows) > limit:
                raise KeyProblem(key, f"{len(rows):,} is over the limit of {limit:,}")
        return data

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if not self.sites:
            raise KeyProblem("sites", "is empty", "add at least one")
        if self.drifts and not self.horizon:
            # There is no steady state, so the question is the coming year.
            self.__dict__["horizon"] = Horizon(periods=self.year, closing="spot")
        self._check_shocks()
        self._check_seasons()
        self._check_opening()
        # Building each site's own problem checks its terms.
        _ = self.problems
        return self

    @cached_property
    def graph(self) -> SupplyGraph:
        return SupplyGraph(self.sites, self.links)

    @cached_property
    def problems(self) -> tuple[Reservation, ...]:
        """Each site's own market, stock and outside demand, as a reservation scenario."""
        return tuple(site_problem(self, index) for index in range(len(self.sites)))

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self._probable_slips())

    @property
    def is_lone(self) -> bool:
        """Whether it has one site, and nothing that only a network can have."""
        return len(self.sites) == 1 and not self.can_fail and self.opening == "given"

    @property
    def lone_site(self) -> Reservation | None:
        """The reservation scenario that this is, if it is one."""
        return self.problems[0] if self.is_lone else None

    @cached_property
    def without_shocks(self) -> Self:
        return self.updated({"shocks": None}) if self.shocks else self

    @cached_property
    def drifts(self) -> bool:
        return any(site.drifts for site in self.sites)

    @property
    def has_own_horizon(self) -> bool:
        """False for the long run, and for the year that a drifting scenario runs by default."""
        return "horizon" in self.model_fields_set and self.horizon is not None

    @property
    def settles(self) -> bool:
        """Whether each buyer's closing echelon position is settled at its last spot price."""
        return bool(self.horizon and self.horizon.closing == "spot")

    @cached_property
    def can_fail(self) -> bool:
        """Whether any site or link is ever down."""
        parts: list[Site | Link] = [*self.sites, *self.links]
        return any(part.outage for part in parts) or any(not s.supply for s in self.shocks)

    @property
    def discount(self) -> float:
        return self.horizon.discount if self.horizon else 1.0

    @property
    def last_period(self) -> int | None:
        return self.horizon.periods if self.horizon else None

    @property
    def year(self) -> int:
        """Periods in a year, or 52 where the period has no stated length."""
        return PERIODS_PER_YEAR[self.period or "week"]

    @property
    def warms_up(self) -> bool:
        """Whether a run starts in the steady state."""
        return not self.horizon or self.opening == "steady"

    @cached_property
    def demands(self) -> list[Demand]:
        """The outside demand of each store, in file order."""
        return [site.demand for site in self.sites if site.demand]

    @cached_property
    def has_forecast(self) -> bool:
        """Whether any store has the planner's own forecast, which goes by period."""
        return any(demand.forecast for demand in self.demands)

    @cached_property
    def season_count(self) -> int:
        return max((len(d.season_laws) for d in self.demands if not d.forecast), default=1)

    @cached_property
    def initial_season(self) -> int:
        return max(demand.initial_season for demand in self.demands)

    @cached_property
    def demand_calendar(self) -> tuple[Array, Array]:
        """The mean and sd of demand: stores in rows, and seasons in columns.

        With a forecast the columns are periods from 1, and the last one repeats.
        """
        if not self.has_forecast:
            periods = np.arange(self.season_count) - self.initial_season + 1
        elif self.season_count == 1:
            periods = np.arange(max(len(demand.forecast or ()) for demand in self.demands)) + 1
        else:
            periods = np.arange((self.last_period or 0) + max(self.graph.ready_times) + 1) + 1
        laws = [[d.season_laws[season] for season in d.season_in(periods)] for d in self.demands]
        means = np.array([[law.mean for law in row] for row in laws])
        return means, np.array([[law.sd for law in row] for row in laws])

    @cached_property
    def demand_sds(self) -> Array:
        """The sd of a period's demand at each store, apart from what the calendar explains."""
        return np.asarray(np.sqrt((self.demand_calendar[1] ** 2).mean(axis=1)))

    @cached_property
    def typical_laws(self) -> dict[int, RandomVariable]:
        """Each store's demand in an average period, without the swings of the calendar."""
        laws = {}
        for store, sd in zip(self.graph.stores, self.demand_sds.tolist(), strict=True):
            problem = self.problems[store]
            laws[store] = problem.demand.law
            if problem.season_count > 1 and (mean := problem.mean_demand):
                laws[store] = Gamma(mean, sd) if sd > 1e-7 * mean else Discrete([mean])
        return laws

    @cached_property
    def spreads(self) -> Array:
        """For each site, the sd of the units a period that all demand at or below it needs."""
        return self.pooled(self.graph.usage * self.demand_sds)

    def pooled(self, sds: Array) -> Array:
        """The sd of a sum over the stores, whose own sds lie along the last axis."""
        shared = self.demand_correlation
        return np.asarray(np.sqrt((1 - shared) * (sds**2).sum(-1) + shared * sds.sum(-1) ** 2))

    def transit_rate(self, link: int) -> float:
        """What a unit on a link costs each period."""
        given = self.links[link].holding
        return self.sites[self.graph.senders[link]].holding_rate if given is None else given

    def _check_shocks(self) -> None:
        graph = self.graph
        for index, shock in enumerate(self.shocks):
            key = f"shocks.{index}"
            if self.last_period is None:
                raise KeyProblem("shocks", "need a finite horizon", "add horizon.periods")
            if not shock.first <= shock.last <= self.last_period:
                raise KeyProblem(f"{key}.last", f"must be from {shock.first} to {self.last_period}")
            for name in shock.link or filter(None, [shock.site]):
                if name not in graph.index:
                    place = "link" if shock.link else "site"
                    raise unknown_site(f"{key}.{place}", name, list(graph.index))
            if shock.link and shock.link not in graph.link_index:
                raise KeyProblem(
                    f"{key}.link", "no link leads from '{}' to '{}'".format(*shock.link)
                )
            site = self.sites[graph.index[shock.site]] if shock.site else None
            if site and shock.demand != 1 and not site.demand:
                raise KeyProblem(f"{key}.demand", f"'{site.name}' has no outside demand")
            if site and shock.price != 1 and not site.spot:
                raise KeyProblem(f"{key}.price", f"'{site.name}' has no spot market")

    def _check_seasons(self) -> None:
        """All sites share one calendar."""
        seasonal = [
            (index, site.name, len(site.demand.season_laws), site.demand.initial_season)
            for index, site in enumerate(self.sites)
            if site.demand and len(site.demand.season_laws) > 1 and not site.demand.forecast
        ]
        for index, name, count, first in seasonal[1:]:
            _, other, other_count, other_first = seasonal[0]
            if count != other_count:
                raise KeyProblem(
                    f"sites.{index}.demand.seasons",
                    f"'{name}' has {count} seasons, and '{other}' has {other_count}",
                    "give every seasonal site the same number",
                )
            if first != other_first:
                raise KeyProblem(
                    f"sites.{index}.demand.initial_season",
                    f"'{name}' opens in season {first}, and '{other}' in {other_first}",
                    "make them the same",
                )

    def _check_opening(self) -> None:
        if self.opening != "steady":
            return
        for key in self.opening_keys:
            raise KeyProblem(key, 'cannot be combined with opening = "steady"', "keep one")
        for site in (site for site in self.sites if site.drifts):
            raise KeyProblem(
                "opening",
                f"'{site.name}' has prices or demand that drift, so there is no steady state",
                "give today's stock and pipelines instead",
            )

    def _probable_slips(self) -> Iterator[Note]:
        for index, (site, problem) in enumerate(zip(self.sites, self.problems, strict=True)):
            for note in probable_slips(problem):
                key = note.key or ""
                if key.startswith("horizon"):
                    yield from [note] * (index == 0)
                elif site.demand or key != "costs.shortage":
                    yield Note(
                        f"at '{site.name}', {note.problem}", f"sites.{index}.{key}", note.fix
                    )

    @cached_property
    def opening_keys(self) -> list[str]:
        """The keys that give stock or goods in transit at the start."""
        keys = [
            f"sites.{index}.inventory.{key}"
            for index, site in enumerate(self.sites)
            for key in ("initial", "pipeline")
            if getattr(site.inventory, key)
        ]
        return keys + [f"links.{i}.pipeline" for i, link in enumerate(self.links) if link.pipeline]
