"""Buying from contracts and a spot market at the top of a network.

The reservation solver is given the echelon position as its stock, and the stock cost of
everything below (G) in place of its one-period cost.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import PrivateAttr
from scipy import special

from sourcesim._shared import Array
from sourcesim.errors import LimitError
from sourcesim.policies.builder import Builder
from sourcesim.policies.network.solvers.cost_curves import CostCurve
from sourcesim.policies.reservation import CATALOGUE as RESERVATION_POLICIES
from sourcesim.scenarios.distributions.families import Discrete, Normal, RandomVariable
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.network.site_problems import given_keys, varying_demand
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.network.exact.grid_laws import GridLaw
from sourcesim.sim.policy import Policy
from sourcesim.sim.reservation.exact.evaluation import evaluate_positions
from sourcesim.sim.reservation.models.steady_forecasts import IndependentForecast
from sourcesim.sim.reservation.state import State
from sourcesim.sim.results import Evaluation


class EchelonCost:
    """What a buyer's echelon position costs after ordering.

    `curve` is in steps of `step` of the buyer's units. `demand` is a period's demand in the same
    steps, where its law is known.
    """

    def __init__(self, curve: CostCurve, step: float, demand: GridLaw | None = None) -> None:
        self.curve = curve
        self.step = step
        self.demand = demand
        self.best = curve.place_of(0) * step

    @classmethod
    def of_newsvendor(cls, holding: float, shortage: float, level: float, sd: float) -> EchelonCost:
        """A stand-in on normal demand, least at `level`."""
        sd = max(sd, 1e-3 * abs(level), 1e-9)
        step = sd / 32
        fractile = min(shortage / (holding + shortage), 1 - 1e-6)
        demand = GridLaw.of(Normal(level - sd * special.ndtri(fractile), sd), step)
        return cls(CostCurve.of_stock(holding * step, shortage * step).after(demand), step)

    @property
    def shortage(self) -> float:
        return float(-self.curve.slopes[0] / self.step)

    def at(self, positions: Array) -> Array:
        return self.curve.at(positions / self.step)


class EchelonProblem(Reservation):
    """A buyer's market, with all the demand below it. Its stock is the position less an offset."""

    _cost: EchelonCost | None = PrivateAttr(default=None)
    _offsets: Array = PrivateAttr()

    def demand_over(self, first: int, count: int = 1) -> RandomVariable:
        """A table on the curve's grid is summed there, which is much the quicker."""
        cost = self._cost
        if not (cost and cost.demand and self.demand.values):
            return super().demand_over(first, count)
        total = cost.demand.times(count)
        return Discrete(total.places * cost.step, total.masses)

    def stock_cost(self, period: int, ahead: int, stock: Array) -> Array:
        if self._cost is None or period + ahead > (self.last_period or math.inf):
            return super().stock_cost(period, ahead, stock)
        offset = self._offsets[self.stage(period).season % self._offsets.size]
        return np.asarray(self.discount**ahead * self._cost.at(stock + offset))


class MarketRule:
    """A buying site's rule. `level` is where it would stand if the price never moved.

    `moves` is how far that level moves in each season, or in each period of a forecast. Unless
    `budgeted`, the optimum is sought however long it takes.
    """

    def __init__(
        self,
        scenario: Network,
        site: int,
        cost: EchelonCost,
        moves: Array | None = None,
        budgeted: bool = True,
    ) -> None:
        self.cost = cost
        self.level = cost.best
        keys = _echelon_keys(scenario, site, cost)
        # The solver's grids suit a lone buyer, so the position is moved to where one would stand.
        periods = scenario.sites[site].buying_leads[-1] + 1
        fractile = cost.shortage / (cost.shortage + keys["costs"].holding)
        safety = special.ndtri(fractile) * scenario.spreads[site] * math.sqrt(periods)
        own_level = keys["demand"].law.mean * periods + safety
        self.moves = np.zeros(1) if moves is None else moves
        self.offset = round((self.level + self.moves.mean() - own_level) / cost.step) * cost.step
        if keys["horizon"]:
            position = opening_echelon(scenario, site) - self.offset
            keys["inventory"] = {"initial": position}
        self.problem = EchelonProblem.build(keys, scenario.problems[site]._provenance)
        # G rests on one lead time. With several, the site buys as a lone buyer would.
        if len(scenario.sites[site].buying_leads) == 1:
            self.problem._cost = cost
        self.problem._offsets = self.offset - self.moves
        self.rule_name, self.rule = _best_rule(self.problem, budgeted)

    @property
    def is_optimal(self) -> bool:
        return self.rule_name == "optimal"

    def wanted(self, own: State, position: Amount, season: Any) -> list[Amount]:
        """The order from each source, at this echelon position."""
        stock = position - self.offset
        state = replace(
            own,
            season=season,
            inventory=stock - sum(own.pipeline),
            position=stock,
            forecast=IndependentForecast(self.problem, own.period, season),
        )
        order = self.rule.order(state)
        return [*(order.contracts or [0.0] * len(self.problem.contracts)), order.spot]

    def steady_state(self) -> tuple[Evaluation, Discrete]:
        """Its exact purchases, and the distribution of the echelon position after ordering."""
        return self._steady_state

    @property
    def total_cost(self) -> float:
        """The long-run cost of its purchases and of the stock below it."""
        purchases, positions = self.steady_state()
        paid = sum(v for k, v in purchases.components.items() if k not in ("holding", "shortage"))
        return paid + float(positions.probabilities @ self.cost.at(positions.values))

    @cached_property
    def _steady_state(self) -> tuple[Evaluation, Discrete]:
        purchases, stocks = evaluate_positions(self.problem, self.rule)
        return purchases, Discrete(stocks.values + self.offset, stocks.probabilities)


def opening_echelon(scenario: Network, site: int) -> float:
    """A site's echelon position as a horizon opens."""
    graph = scenario.graph
    below = [each.inventory.initial for each in scenario.sites]
    for sender in reversed(graph.order):
        for index in graph.outbound[sender]:
            link = scenario.links[index]
            below[sender] += sum(link.pipeline) + link.quantity * below[graph.receivers[index]]
    return below[site] + sum(scenario.sites[site].inventory.pipeline)


def _echelon_keys(scenario: Network, index: int, cost: EchelonCost) -> dict[str, Any]:
    site = scenario.sites[index]
    assert site.spot
    spot = site.spot
    horizon = scenario.horizon
    if scenario.warms_up and not scenario.problems[index].has_totals:
        horizon = None
        spot = spot.model_copy(update={"initial": None})
    # With a floor under holding, the solver's grid has a top even where stock is free to keep.
    holding = max(site.holding_rate, 1e-4 * cost.shortage)
    costs = type(site.costs)(holding=holding, shortage=cost.shortage, order=site.costs.order)
    return {
        **given_keys(scenario.problems[index], "period", "contracts"),
        "demand": _echelon_demand(scenario, index, cost),
        "spot": spot,
        "costs": costs,
        "horizon": horizon,
    }


def _echelon_demand(scenario: Network, site: int, cost: EchelonCost) -> Demand:
    graph = scenario.graph
    usage = graph.usage[site]
    means, sds = scenario.demand_calendar
    if means.shape[1] > 1 or cost.demand is None:
        return varying_demand(scenario, usage @ means, scenario.pooled(usage * sds.T))
    (first, *others) = np.flatnonzero(usage).tolist()
    store = scenario.sites[graph.stores[first]]
    if not others and usage[first] == 1 and store.demand and not store.has_memory:
        return store.demand
    values = (cost.demand.places * cost.step).tolist()
    return Demand(distribution="table", values=values, probabilities=cost.demand.masses.tolist())


def _best_rule(problem: EchelonProblem, budgeted: bool) -> tuple[str, Policy]:
    """The optimum, or the reservation model's own second choice where that is out of reach."""
    name = RESERVATION_POLICIES.recommended(problem, budgeted)
    try:
        return name, Builder(name, name).build(problem)
    except LimitError:
        if not budgeted or not (fallback := RESERVATION_POLICIES.fallback):
            raise
        return fallback, Builder(fallback, fallback).build(problem)


def stand_in_shortage(scenario: Network, site: int) -> float:
    """What a unit that a site lacks costs: the cheapest backlog that it can be turned into."""
    graph = scenario.graph
    rates = [
        scenario.sites[store].shortage_rate / units
        for store, units in zip(graph.stores, graph.usage[site].tolist(), strict=True)
        if units and scenario.sites[store].shortage_rate
    ]
    return min(rates, default=math.ulp(1.0))
