"""`look-ahead`: a rule for any terms, tuned by simulation.

It covers the forecast over each lead time, chooses among the sources at today's prices, buys
ahead where the price forecast pays for the holding, and paces each contract toward its total.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.pattern_search import Axis
from sourcesim.policies.reservation.allocation import Allocator, Basket
from sourcesim.policies.reservation.base import Rule, tidy
from sourcesim.policies.reservation.buying_ahead import Worth, periods_worth_covering, worth_for
from sourcesim.policies.reservation.optimal import over_budget, unsuitable_reason
from sourcesim.policies.reservation.order_up_to import NEVER
from sourcesim.policies.reservation.pacing import Pacing
from sourcesim.policies.reservation.rules.forecast_levels import critical_score, needs_offsets
from sourcesim.policies.reservation.rules.merit_order import levels_without_storage
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.solvers.capacity_search import economic_lot
from sourcesim.policies.reservation.tuning import tune_rule
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, larger, smaller, where
from sourcesim.sim.reservation.state import Order, State

NAME = "look-ahead"
_MOST_TARGET_GUESSES = 12


class LookAhead(Rule):
    """`settings` has the tuned numbers, by the names that `_search_space` gives them."""

    adapts = True

    def __init__(
        self,
        scenario: Reservation,
        worth: Worth | None,
        capacities: Sequence[float],
        **settings: float,
    ) -> None:
        super().__init__(NAME, scenario, capacities)
        terms = self.terms
        self.settings = settings
        self.parameters = {name: tidy(value) for name, value in settings.items()}
        self._worth = worth
        self._allocator = Allocator(terms)
        self._leads = sorted({terms.leads[source] for source in self._allocator.open})
        self._yields = [source.yield_law.mean for source in scenario.sources]
        self._reach = periods_worth_covering(scenario)
        self._marginal = self._marginal_contract()
        self._pacings = {
            index: Pacing(
                terms,
                index,
                _targets(scenario, index)[int(settings.get(f"tier_{index}", 0))],
                settings.get(f"push_{index}", 0.0),
                settings.get(f"restraint_{index}", 0.0),
            )
            for index, offer in enumerate(scenario.contracts)
            if offer.has_totals and self.commitment[index]
        }

    def adapted(self, scenario: Reservation, retune: bool) -> Rule:
        if retune:
            return look_ahead(scenario, self)
        policy = LookAhead(scenario, _worth_in(scenario), self.commitment, **self.settings)
        policy.parameters = dict(self.parameters)
        return policy

    def order(self, state: State) -> Order:
        basket = self._allocator.start(state)
        prices = self._weighed_prices(state, basket)
        if not self.terms.storable:
            sources = self._allocator.open
            prices = [prices[source] for source in sources]
            levels = levels_without_storage(self.scenario, state, prices)
            basket.fill(sum(basket.amounts), sources, levels, prices)
            return basket.order()
        worths = self._worths(state, prices)
        for lead in self._leads:
            self._cover(lead, state, basket, prices, worths)
        return basket.order()

    def _weighed_prices(self, state: State, basket: Basket) -> list[Amount]:
        """Each source's price for a delivered unit, with totals allowed for. Adds what is due."""
        prices = list(self.terms.unit_prices(state))
        for index, pacing in self._pacings.items():
            prices[index], due = pacing.adjusted(state, prices[index])
            due = self.scenario.contracts[index].rounded_up(due)
            basket.add(index, due - basket.amounts[index])
        return [
            p if share == 1 else p / share for p, share in zip(prices, self._yields, strict=True)
        ]

    def _cover(
        self, lead: int, state: State, basket: Basket, prices: list[Amount], worths: Array | None
    ) -> None:
        """Raise what is due within `lead` periods, from the sources that are at least as fast."""
        scenario = self.scenario
        leads = self.terms.leads
        if not scenario.settles and state.period + lead > (scenario.last_period or math.inf):
            return
        sources = [source for source in self._allocator.open if leads[source] <= lead]
        holding = scenario.costs.holding_at(state.spot_price)
        # What comes early is held until it is needed.
        landed = [prices[source] + (lead - leads[source]) * holding for source in sources]
        is_last = lead == self._leads[-1]
        stock = state.position if is_last else state.stock_within(lead)
        stock = stock + sum(basket.amounts[source] for source in sources)
        levels = []
        for source, price in zip(sources, landed, strict=True):
            premium = 0.0 if worths is None else larger(price - worths[0] - holding, 0.0)
            score = critical_score(scenario, state.spot_price, premium)
            level = state.forecast.at_score(lead + 1, score) + self.settings.get(
                f"offset_{lead}", 0
            )
            if source < len(scenario.contracts):
                level = level + self.settings.get("contract_offset", 0.0)
            levels.append(level)
        if is_last and worths is not None:
            levels = self._with_later_units(state, levels, landed, worths)
        if lot := self.settings.get("lot"):
            is_due = stock < reduce(smaller, levels)
            levels = [where(is_due, level + lot, NEVER) for level in levels]
        basket.fill(stock, sources, levels, landed)

    def _worths(self, state: State, prices: list[Amount]) -> Array | None:
        """What units for later periods are worth, one period a row."""
        if self._worth is None or not self._leads:
            return None
        left = (self.scenario.last_period or math.inf) - state.period
        left -= 0 if self.scenario.settles else self._leads[-1]
        if left < 1:
            return None
        lowest = reduce(smaller, (prices[source] for source in self._allocator.open))
        return self._worth.of_later_units(state, int(min(self._reach, left)), lowest)

    def _with_later_units(
        self, state: State, levels: list[Amount], prices: list[Amount], worths: Array
    ) -> list[Amount]:
        """Raise each level by the demand of the later periods that are worth its source's price."""
        scenario = self.scenario
        if self._marginal is not None:
            # A contract with capacity to spare will sell those units later too.
            ahead = np.arange(1, len(worths) + 1).reshape(-1, *[1] * (worths.ndim - 1))
            price = prices[self._allocator.open.index(self._marginal)]
            later = price - ahead * scenario.costs.holding_at(state.spot_price)
            if scenario.contracts[self._marginal].index:
                later = worths - state.spot_price + price
            worths = np.minimum(worths, later)
        worths = worths - self.settings.get("caution", 0.0) - 1e-9 * abs(scenario.spot.law.mean)
        counts = [(worths > price).sum(axis=0) for price in prices]
        furthest = int(max(np.max(count) for count in counts))
        if not furthest:
            return levels
        first = self._leads[-1] + 1
        totals = [state.forecast.mean(first + ahead) for ahead in range(furthest + 1)]
        extras = np.array([total - totals[0] for total in totals])
        raised = []
        for level, count in zip(levels, counts, strict=True):
            extra = (
                extras[count] if extras.ndim == 1 else np.take_along_axis(extras, count[None], 0)[0]
            )
            if scenario.costs.overflow:
                room = scenario.inventory.storage + state.forecast.at_score(first, -0.5)
                extra = smaller(extra, larger(room - level, 0.0))
            raised.append(level + extra)
        return raised

    def _marginal_contract(self) -> int | None:
        """The contract that meets the last unit of an ordinary period, if the contracts can."""
        terms = self.terms
        supply = 0.0
        for index in sorted(range(len(terms.prices)), key=terms.prices.__getitem__):
            offer = self.scenario.contracts[index]
            most = offer.total_maximum / (self.scenario.last_period or 1)
            supply += min(terms.capacities[index], most) * offer.uptime
            if supply > 1.02 * self.scenario.mean_demand:
                return index
        return None


def _targets(scenario: Reservation, contract: int) -> list[float]:
    """The totals worth aiming at: the minimum, and each rebate's tier above it."""
    offer = scenario.contracts[contract]
    tiers = (tier.threshold for tier in offer.rebates)
    reachable = (tier for tier in tiers if offer.total_minimum < tier <= offer.total_maximum)
    return [offer.total_minimum, *sorted(reachable)]


def _worth_in(scenario: Reservation) -> Worth | None:
    has_choice = scenario.spot.law.sd or scenario.contracts or scenario.has_factors
    return worth_for(scenario) if scenario.inventory.storable and has_choice else None


def _search_space(scenario: Reservation) -> tuple[list[dict[str, float]], dict[str, Axis]]:
    """First guesses, and the axes of those settings that are not amounts of stock."""
    guess: dict[str, float] = {}
    axes: dict[str, Axis] = {}
    price = abs(scenario.spot.law.mean) or 1.0
    swing = max(min(scenario.spot.law.sd, 0.3 * price), 0.02 * price)
    if scenario.inventory.storable:
        is_steady = not scenario.drifts
        if needs_offsets(scenario) or is_steady:
            guess |= {f"offset_{source.lead_periods}": 0.0 for source in scenario.sources}
        if scenario.contracts:
            guess["contract_offset"] = 0.0
        if scenario.costs.order:
            guess["lot"] = economic_lot(scenario)
        if scenario.spot.law.sd and (scenario.contracts or is_steady):
            guess["caution"] = 0.0
            axes["caution"] = Axis(0, 10 * price, swing / 16, swing / 4)
    tiers = {}
    for index, offer in enumerate(scenario.contracts):
        count = len(_targets(scenario, index))
        names = {
            "push": offer.total_minimum or count > 1,
            "restraint": offer.total_maximum < math.inf,
        }
        for name in (name for name, applies in names.items() if applies):
            guess[f"{name}_{index}"] = swing
            axes[f"{name}_{index}"] = Axis(0, 10 * price, swing / 4, swing)
        if count > 1:
            tiers[f"tier_{index}"] = range(count)
            axes[f"tier_{index}"] = Axis(0, count - 1, 1, 1)
    choices = itertools.islice(itertools.product(*tiers.values()), _MOST_TARGET_GUESSES)
    return [{**guess, **dict(zip(tiers, choice, strict=True))} for choice in choices], axes


def look_ahead(scenario: Reservation, near: LookAhead | None = None) -> Rule:
    """Tune the rule; if given, from `near`, which was tuned for much the same scenario."""
    guesses, axes = _search_space(scenario)
    starts: Sequence[Mapping[str, Any]] = guesses
    if near:
        starts = [{name: near.settings.get(name, value) for name, value in guesses[0].items()}]
    return tune_rule(
        scenario,
        partial(LookAhead, scenario, _worth_in(scenario)),
        starts,
        signed=[name for name in guesses[0] if "offset" in name],
        axes=axes,
        quick=True,
        near=near.commitment if near else None,
    )


def _by_default(scenario: Reservation) -> bool:
    """Where the optimum is out of reach, and the simpler rules do not allow for the terms."""
    is_plain = not scenario.buying_terms and scenario.demand.is_independent and not scenario.drifts
    return not is_plain and bool(unsuitable_reason(scenario) or over_budget(scenario))


SPEC = PolicySpec(meeting_service(look_ahead), by_default=_by_default)
