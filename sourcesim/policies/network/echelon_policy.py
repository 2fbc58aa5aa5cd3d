"""Echelon base-stock policies: each purchase and link raises its position to a level."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from sourcesim._notebook import DisplayedPolicy
from sourcesim._shared import Array
from sourcesim.policies.network.markets import MarketRule
from sourcesim.policies.network.rationing import cut_by_table, cut_by_weight
from sourcesim.policies.network.supplies import Coverage, Supply
from sourcesim.policies.reservation.base import tidy
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.network.exact.serial_system import SerialStage
from sourcesim.sim.network.plan_terms import Decision, NetworkTerms
from sourcesim.sim.network.state import NetworkState, Plan
from sourcesim.sim.reservation.state import Order


@dataclass
class Settings:
    """A policy's numbers. While it is tuned, each may be an array over the candidates.

    Attributes
    ----------
    levels : dict
        The echelon level of each supply.
    caps : dict
        The most that a supply asks for in a period.
    lots : dict
        The least that a supply asks for, where each delivery has a fixed cost.
    reserves : dict
        What a site that supplies others keeps for its own customers.
    weights : dict
        Each link's share of a shortfall at its sender.
    reserve_weights : dict
        The same for a site's own customers.
    """

    levels: dict[int, Amount]
    caps: dict[int, Amount] = field(default_factory=dict)
    lots: dict[int, Amount] = field(default_factory=dict)
    reserves: dict[int, Amount] = field(default_factory=dict)
    weights: dict[int, Amount] = field(default_factory=dict)
    reserve_weights: dict[int, Amount] = field(default_factory=dict)


class EchelonPolicy(DisplayedPolicy):
    """Raises each position to its level, and rations what a site cannot meet.

    Parameters
    ----------
    markets : mapping
        The rule of each site that buys from a market, by name. A level away from the market's own
        shifts all that the rule does.
    tables : mapping
        For the sites that ration whole units, what each outbound link gives up, step by step.
    moves : array, optional
        How far each level moves in each season, or each period of a forecast.
    """

    stationary = True
    vectorized = True

    def __init__(
        self,
        name: str,
        coverage: Coverage,
        settings: Settings,
        markets: Mapping[str, MarketRule] | None = None,
        tables: Mapping[int, Array] | None = None,
        moves: Array | None = None,
    ) -> None:
        scenario = coverage.scenario
        graph = scenario.graph
        self.name = name
        self.scenario = scenario
        self.coverage = coverage
        self.supplies = coverage.supplies
        self.settings = settings
        self.markets = dict(markets or {})
        self.tables = dict(tables or {})
        self.moves = moves
        self.commitment = {
            site.name: tuple(self.markets[site.name].rule.commitment if site.has_market else ())
            for site in scenario.sites
            if site.spot
        }
        self.terms = NetworkTerms(scenario, self.commitment, name)
        # Where whole units are rationed, the step in which each level may move.
        self.unit_steps: dict[int, float] | None = None
        self.details: dict[str, Any] = {}
        self.notes: tuple[str, ...] = ()
        self._names = [site.name for site in scenario.sites]
        self._ends = [link.ends for link in scenario.links]
        self._quantities = [link.quantity for link in scenario.links]
        self._rationing = [
            site
            for site in graph.order
            if len(graph.outbound[site]) + (site in settings.reserves) > 1
        ]

    @property
    def settles_at_once(self) -> bool:
        """Whether its start is forgotten as soon as the first orders have passed through."""
        scenario = self.scenario
        lingers = self.markets or self.settings.lots or self.settings.caps or scenario.can_fail
        return not (
            lingers or any(site.lost_sales or site.has_storage_limit for site in scenario.sites)
        )

    @property
    def parameters(self) -> dict[str, Any]:
        """`levels` by site, and whatever else the policy has."""
        settings = self.settings
        described: dict[str, Any] = {"levels": self._by_site(settings.levels)}
        if settings.caps:
            described["caps"] = self._by_site(settings.caps)
        if settings.lots:
            described["lots"] = self._by_site(settings.lots)
        if settings.reserves:
            described["reserves"] = {self._names[k]: tidy(v) for k, v in settings.reserves.items()}
        if self._rationing:
            described["rationing"] = "whole units" if self.tables else "weighted"
        return {**described, **self.details}

    def with_settings(self, settings: Settings) -> Self:
        changed = copy.copy(self)
        changed.settings = settings
        changed.details = dict(self.details)
        return changed

    def with_market(self, scenario: Network, site: int) -> Self:
        """The same levels, in a scenario that differs only in the terms of one site's market."""
        name = self._names[site]
        old = self.markets[name]
        market = MarketRule(scenario, site, old.cost, old.moves, budgeted=self.name != "optimal")
        changed = self.with_settings(self.settings)
        changed.details.pop("lower_bound", None)
        changed.scenario = scenario
        changed.markets = {**self.markets, name: market}
        changed.commitment = {**self.commitment, name: tuple(market.rule.commitment)}
        changed.terms = NetworkTerms(scenario, changed.commitment, self.name)
        return changed

    def order(self, state: NetworkState) -> Plan:
        purchases, requests = self.decide(state)
        orders = {
            self._names[site]: Order(amounts[:-1], amounts[-1])
            for site, amounts in purchases.items()
        }
        return Plan(orders, dict(zip(self._ends, requests, strict=True)))

    def levels_in(self, state: NetworkState) -> Mapping[int, Amount]:
        """Each supply's level in this period, after the season and the forecasts."""
        levels = self.settings.levels
        if self.moves is not None:
            moves = self.moves[:, self._slot(state)]
            moves = moves.tolist() if moves.ndim == 1 else moves
            levels = {index: level + moves[index] for index, level in levels.items()}
        if surprises := self.coverage.forecast_moves(state):
            levels = {index: level + surprises[index] for index, level in levels.items()}
        return levels

    def decide(self, state: NetworkState) -> Decision:
        levels = self.levels_in(state)
        shaped = self.settings.caps or self.settings.lots
        purchases: dict[int, Sequence[Amount]] = {}
        requests: list[Amount] = [0.0] * len(self._ends)
        for index, supply in enumerate(self.supplies):
            level = levels[index]
            if not supply.links:
                purchases[supply.site] = self._purchase(index, level, state)
            for link in supply.links:
                quantity = self._quantities[link]
                position = state.links[self._ends[link]].position
                wanted = larger((level if quantity == 1 else level * quantity) - position, 0.0)
                requests[link] = self._shaped(index, wanted, quantity) if shaped else wanted
        for site in self._rationing:
            self._ration(site, state, purchases, requests)
        return Decision(purchases, requests)

    def _slot(self, state: NetworkState) -> Any:
        if self.scenario.has_forecast:
            return min(max(state.period, 1), self.scenario.demand_calendar[0].shape[1]) - 1
        return state.season

    def _shaped(self, index: int, wanted: Amount, quantity: float = 1.0) -> Amount:
        if index in self.settings.lots:
            wanted = wanted * (wanted >= self.settings.lots[index] * quantity)
        if index in self.settings.caps:
            wanted = smaller(wanted, self.settings.caps[index] * quantity)
        return wanted

    def _purchase(self, index: int, level: Amount, state: NetworkState) -> list[Amount]:
        site = self.supplies[index].site
        here = state.sites[self._names[site]]
        terms = self.terms.sites[site]
        market = self.markets.get(self._names[site])
        if not market:
            amounts = [self._shaped(index, larger(level - here.echelon, 0.0))]
            return terms.nearest_allowed(here.own, amounts) if terms.storage < math.inf else amounts
        # The market's rule follows the calendar by itself.
        slot = 0 if self.moves is None else self._slot(state)
        shift = level - market.level - market.moves[slot]
        return terms.nearest_allowed(here.own, market.wanted(here.own, here.echelon - shift, slot))

    def _ration(
        self,
        site: int,
        state: NetworkState,
        purchases: Mapping[int, Sequence[Amount]],
        requests: list[Amount],
    ) -> None:
        """Cut the requests on a site to the stock that it will have when it ships."""
        settings = self.settings
        links = self.scenario.graph.outbound[site]
        claims = []
        for link in links:
            up = state.links[self._ends[link]].up
            claims.append(requests[link] if up is True else requests[link] * up)
        if site in settings.reserves:
            claims.append(larger(settings.reserves[site], 0.0))
        available = larger(self._stock_to_ship(site, state, purchases, requests), 0.0)
        short = larger(sum(claims) - available, 0.0)
        if short.any() if type(short) is np.ndarray else short:
            if site in self.tables:
                claims = cut_by_table(claims, self.tables[site], short)
            else:
                weights = [settings.weights[link] for link in links]
                if site in settings.reserves:
                    weights.append(settings.reserve_weights[site])
                claims = cut_by_weight(claims, weights, short)
        for link, claim in zip(links, claims, strict=False):
            requests[link] = claim

    def _stock_to_ship(
        self,
        site: int,
        state: NetworkState,
        purchases: Mapping[int, Sequence[Amount]],
        requests: Sequence[Amount],
    ) -> Amount:
        graph = self.scenario.graph
        here = state.sites[self._names[site]]
        if site in purchases:
            leads = self.terms.sites[site].leads
            prompt = (
                amount for amount, lead in zip(purchases[site], leads, strict=True) if not lead
            )
            return sum(prompt, here.own.stock_within(0))
        sets = None
        for index in graph.inbound[site]:
            link = state.links[self._ends[index]]
            if link.pipeline:
                arriving = link.pipeline[0]
            else:
                sender = graph.senders[index]
                arriving = requests[index] * link.up * state.sites[self._names[sender]].up
                if sender not in self._rationing:
                    there = self._stock_to_ship(sender, state, purchases, requests)
                    arriving = smaller(arriving, there)
            complete = (link.parts + arriving) / self._quantities[index]
            sets = complete if sets is None else smaller(sets, complete)
        return here.inventory + sets

    def _by_site(self, values: Mapping[int, float]) -> dict[str, Any]:
        """One number for each site; or where its inputs differ, one for each sender."""
        found: dict[int, dict[str, float]] = {}
        for index, value in values.items():
            supply = self.supplies[index]
            senders = [self._ends[link][0] for link in supply.links] or [""]
            found.setdefault(supply.site, {}).update(dict.fromkeys(senders, tidy(value)))
        return {
            self._names[site]: each if len(set(each.values())) > 1 else next(iter(each.values()))
            for site, each in sorted(found.items())
        }

    def __repr__(self) -> str:
        return f"<{self.name} policy for {len(self._names)} sites>"


class BalancedPolicy(EchelonPolicy):
    """For an assembly: no stage commits more for a date than the slower one before it did.

    Its supplies are the stages, slowest first (Rosling, 1989).
    """

    stages: Sequence[SerialStage]

    def decide(self, state: NetworkState) -> Decision:
        levels = self.levels_in(state)
        purchases: dict[int, Sequence[Amount]] = {}
        requests: list[Amount] = [0.0] * len(self._ends)
        reach: Amount = math.inf
        for index, stage in enumerate(self.stages):
            quantity = 1.0 if stage.link is None else self._quantities[stage.link]
            level = levels[index]
            if index:
                level = smaller(level, reach * (stage.units / quantity))
            if stage.link is None:
                purchases[stage.site] = self._purchase(index, level, state)
                amount = sum(purchases[stage.site])
            else:
                position = state.links[self._ends[stage.link]].position
                amount = self._shaped(index, larger(level * quantity - position, 0.0), quantity)
                requests[stage.link] = amount
            reach = stage.committed(state, amount / stage.units)
        return Decision(purchases, requests)


def serial_policy(
    name: str,
    scenario: Network,
    stages: Sequence[SerialStage],
    levels: Sequence[float],
    markets: Mapping[str, MarketRule] | None = None,
) -> EchelonPolicy:
    """The policy of a converging network, from levels in units of the final product."""
    coverage = Coverage(scenario, [Supply.of_stage(stage) for stage in stages])
    usage = scenario.graph.usage[:, 0].tolist()
    own = [level * usage[stage.site] for stage, level in zip(stages, levels, strict=True)]
    for market in (markets or {}).values():
        own[0] = market.level
    settings = Settings(dict(enumerate(own)))
    moves = coverage.calendar_moves(np.array(own))
    # In a serial system the sender's stock is the only cap needed, unless a level is unlimited.
    if scenario.graph.diverges and max(own) < math.inf:
        return EchelonPolicy(name, coverage, settings, markets, moves=moves)
    policy = BalancedPolicy(name, coverage, settings, markets, moves=moves)
    policy.stages = stages
    return policy
