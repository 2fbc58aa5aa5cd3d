"""Each site as a reservation scenario, so that it trades and keeps accounts as a lone site does."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from sourcesim._shared import Array
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.network.sections import Site
from sourcesim.scenarios.reservation import combinations, feasibility
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.scenarios.reservation.spot import Spot
from sourcesim.scenarios.validation import KeyProblem, Section, validated

if TYPE_CHECKING:
    from sourcesim.scenarios.network.scenario import Network


class SiteProblem(Reservation):
    """One site among several. Its terms are checked against all the demand that it supplies."""

    supply_time: int = 0
    """The periods until anything that is bought as a horizon opens can be sold here."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        combinations.check(self)
        return self

    @property
    def settles(self) -> bool:
        """The network settles each buyer's whole echelon instead."""
        return False

    @property
    def shortest_lead(self) -> int:
        return self.supply_time


def site_problem(network: Network, index: int) -> Reservation:
    """The site's own market, stock and outside demand.

    A site that does not buy gets a free market, and one without demand gets the mean flow that
    passes through it. The engines draw from neither.
    """
    site = network.sites[index]
    keys = _keys(network, index)
    with _errors_at(index, site):
        if network.is_lone:
            return validated(Reservation, keys, network.origin)
        if not site.inventory.storable:
            problem_text = "does not apply in a network, whose sites pass stock on"
            raise KeyProblem("inventory.storable", problem_text, "remove it")
        keys["supply_time"] = 0 if network.warms_up else network.graph.ready_times[index]
        problem = validated(SiteProblem, keys, network.origin)
        _refuse_timed_terms(problem)
        feasibility.check(_supplying_all_below(network, index, problem))
        return problem


def given_keys(section: Section, *wanted: str) -> dict[str, Any]:
    return {key: getattr(section, key) for key in wanted or section.model_fields_set}


def varying_demand(network: Network, means: Array, sds: Array) -> Demand:
    """Gamma demand on the network's calendar, from its moments in each season or period."""
    if network.has_forecast:
        return Demand(forecast=tuple(means.tolist()), sd=float(np.sqrt(np.mean(sds**2))))
    seasons = [
        {"distribution": "gamma", "mean": mean, "sd": sd if mean else 0}
        for mean, sd in zip(means.tolist(), sds.tolist(), strict=True)
    ]
    if len(seasons) == 1:
        return Demand.model_validate(seasons[0])
    return Demand.model_validate({"seasons": seasons, "initial_season": network.initial_season})


def _stand_in_demand(network: Network, index: int) -> Demand:
    if not network.sites[index].contracts:
        return Demand(distribution="constant", value=network.graph.flows[index])
    # A contract's capacity may follow the seasons.
    means = network.graph.usage[index] @ network.demand_calendar[0]
    return varying_demand(network, means, 0 * means)


def _keys(network: Network, index: int) -> dict[str, Any]:
    site = network.sites[index]
    shocks = [
        {"first": shock.first, "last": shock.last, "demand": shock.demand, "price": shock.price}
        for shock in network.shocks
        if shock.moves_markets and shock.site in (None, site.name)
    ]
    costs = given_keys(site.costs)
    if not site.demand:
        # No demand ever meets it, but a lone site may not leave it at 0.
        costs["shortage"] = 1.0
    return {
        "name": site.name,
        "period": network.period,
        "unit": site.unit or network.unit,
        "currency": network.currency,
        "service": site.service,
        "demand": site.demand or _stand_in_demand(network, index),
        "spot": site.spot or Spot(distribution="constant", value=0),
        "contracts": site.contracts,
        "costs": costs,
        "inventory": site.inventory,
        "horizon": network.horizon,
        "shocks": shocks,
    }


def _supplying_all_below(network: Network, index: int, problem: Reservation) -> Reservation:
    graph = network.graph
    if not graph.outbound[index]:
        return problem
    demand = Demand(distribution="constant", value=graph.flows[index])
    if network.sites[index].has_market:
        # With random demand, supply must do more than keep pace.
        means, sds = network.demand_calendar
        usage = graph.usage[index]
        demand = varying_demand(network, usage @ means, network.pooled(usage * sds.T))
    changes: dict[str, Any] = {"demand": demand}
    if graph.loses_sales[index] and problem.inventory.initial >= 0:
        changes["inventory"] = problem.inventory.model_copy(update={"unmet": "lost"})
    return validated(SiteProblem, {**given_keys(problem), **changes}, network.origin)


def _refuse_timed_terms(problem: Reservation) -> None:
    keys = [f"contracts.{index}" for index in range(len(problem.contracts))]
    found = {"demand.arrivals": problem.demand.arrivals is not None}
    for key, source in zip([*keys, "spot"], problem.sources, strict=True):
        found[f"{key}.lead_time"] = source.arrives_within_periods or source.lead_law.sd > 0
        found[f"{key}.delivery_yield"] = source.yield_law.mean != 1 or source.yield_law.sd > 0
    found["costs.accrual"] = problem.accrues_continuously
    for key in (key for key, present in found.items() if present):
        raise KeyProblem(
            key,
            "acts within a period, which a network of several sites cannot follow",
            "use a whole number of periods" if key.endswith("lead_time") else "remove it",
        )


@contextmanager
def _errors_at(index: int, site: Site) -> Iterator[None]:
    """A lone site's refusal gains the site's place and name."""
    try:
        yield
    except (KeyProblem, ScenarioError) as error:
        key = error.key or ""
        if key.partition(".")[0] not in ("horizon", "shocks", "period"):
            key = f"sites.{index}.{key}".rstrip(".")
        raise KeyProblem(key, f"at '{site.name}', {error.problem}", error.fix) from None
