"""Asking a policy what it would order in many states, and noting which fields it reads."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError, PolicyError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.policy import Policy, is_vectorized, name_of
from sourcesim.sim.reservation.exact.price_chain import PriceChain
from sourcesim.sim.reservation.models.price_grids import SCORE_REACH, has_few_prices
from sourcesim.sim.reservation.models.selection import demand_model
from sourcesim.sim.reservation.state import Conditions, State
from sourcesim.sim.reservation.state_factory import make_state
from sourcesim.sim.reservation.supply_terms import Terms

# The fields of State that the chain knows. A policy that reads any other has no exact value.
TRACKED_FIELDS = frozenset(
    {
        "period",
        "season",
        "inventory",
        "position",
        "pipeline",
        "spot_price",
        "available",
        "contract_prices",
        "bought",
        "demand",
        "forecast",
        "price_forecast",
    }
)
_UNTRACKED_TOTAL = "bought of a contract with no totals"
_STATE_FIELDS = frozenset(field.name for field in fields(State))


class NeedsMoreDetail(Exception):
    """The policy looked at, or ordered into, a part of the pipeline that the chain had merged."""

    def __init__(self, merged: int) -> None:
        self.merged = merged


class _AccessTrackingState(State):
    """Notes the fields that a policy reads by name, and the pipeline slots by number."""

    __slots__ = ("seen",)
    seen: set[int | str]

    def __getattribute__(self, name: str) -> Any:
        if name in _STATE_FIELDS:
            is_stock = name in ("inventory", "pipeline")
            object.__getattribute__(self, "seen").add(-1 if is_stock else name)
        return object.__getattribute__(self, name)

    def stock_within(self, periods: int) -> Amount:
        self.seen.add(periods)
        inventory, pipeline = (object.__getattribute__(self, n) for n in ("inventory", "pipeline"))
        return sum(pipeline[: periods + 1], inventory)


class _AccessTrackingTotals(tuple[Amount, ...]):
    """Notes a read of `state.bought` for a contract whose total the chain does not track."""

    seen: set[int | str]
    untracked: set[int]

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int) or index % len(self) in self.untracked:
            self._note()
        return super().__getitem__(index)

    def __iter__(self) -> Iterator[Amount]:
        self._note()
        return super().__iter__()

    def _note(self) -> None:
        if self.untracked:
            self.seen.add(_UNTRACKED_TOTAL)


@dataclass(frozen=True)
class StateBatch:
    """States side by side. `stocks[0]` includes the merged part of the pipeline.

    `previous` has the spot prices of the period before, `bought` the totals that are tracked, and
    `demands` what is known before ordering where nothing can be stored.
    """

    stocks: Sequence[Amount]
    prices: Amount
    up: Any
    previous: Amount = None
    bought: Sequence[Amount] = ()
    demands: Amount = None

    def __getitem__(self, chosen: Any) -> StateBatch:
        def pick(values: Any) -> Any:
            if values is None:
                return None
            return values[chosen].tolist() if isinstance(chosen, int) else values[chosen]

        return StateBatch(
            [pick(stock) for stock in self.stocks],
            pick(self.prices),
            pick(self.up),
            pick(self.previous),
            [pick(total) for total in self.bought],
            pick(self.demands),
        )


class PolicyProbe:
    """Arrivals within `merged` periods are counted as stock; −1 keeps them all apart."""

    def __init__(self, scenario: Reservation, policy: Policy, merged: int) -> None:
        self.scenario = scenario
        self.policy = policy
        self.merged = merged
        self.terms = Terms.of(scenario, policy)
        self.demand = demand_model(scenario)
        self.slots = max(self.terms.leads)
        self.axes = max(self.slots - merged, 1)
        signed = [index for index, size in enumerate(self.terms.capacities[:-1]) if size]
        contracts = scenario.contracts
        # The contracts whose totals are part of the state, and the age of the oldest price in it.
        self.totals = [index for index in signed if contracts[index].has_totals]
        indices = [contracts[index].index for index in signed]
        self.memory = max((index.memory for index in indices if index), default=0)
        self._untracked_totals = set(signed) - set(self.totals)
        self._seen: set[int | str] = set()

    @property
    def reads_period(self) -> bool:
        reads_ahead = "forecast" in self._seen and self.scenario.has_factors
        return "period" in self._seen or reads_ahead

    def chain(self, count: int, breaks: Array) -> PriceChain:
        return PriceChain.of(self.scenario, count, breaks, self.memory)

    def state(self, period: int, states: StateBatch, kind: type[State] = State) -> State:
        """The states as one state of arrays; or a single state as one of numbers."""
        scenario = self.scenario
        stocks = states.stocks
        previous = states.prices if states.previous is None else states.previous
        index_prices = [
            previous if offer.index and offer.index.lag else states.prices
            for offer in scenario.contracts
        ]
        up = tuple(states.up if isinstance(states.up, list) else states.up.T)
        season = scenario.stage(period).season
        demands = states.prices * 0.0 if states.demands is None else states.demands
        conditions = Conditions(period, season, states.prices, up, demands, index_prices)
        zero = stocks[0] * 0.0
        padding = (zero,) * (self.slots + 1 - self.axes)
        tracked = dict(zip(self.totals, states.bought, strict=False))
        bought = [tracked.get(index, zero) for index in range(len(scenario.contracts))]
        return make_state(self.terms, conditions, stocks[0], (*padding, *stocks[1:]), kind, bought)

    def opening_stocks(self) -> list[Array]:
        """The state of period 1 on the chain's axes: stock, the slots, and the totals."""
        scenario = self.scenario
        due = scenario.opening_pipeline
        stock = (scenario.inventory.initial if scenario.horizon else 0.0) + sum(
            due[: self.merged + 1]
        )
        amounts = [stock, *due[self.merged + 1 :], *[0.0] * len(self.totals)]
        return [np.array([amount]) for amount in amounts]

    def orders(self, period: int, states: StateBatch) -> tuple[Array, NDArray[np.bool_]]:
        """Amounts by source, and where they are faulty: a fault matters only if it is reached."""
        state = self.state(period, states)
        try:
            if is_vectorized(self.policy):
                amounts = self._all_at_once(period, states)
            else:
                amounts = self._one_by_one(period, states)
        finally:
            # An untracked field holds only its default, which may well be why the policy failed.
            self._require_tracked()
        used = [
            lead for lead, row in zip(self.terms.leads, amounts, strict=True) if (row > 0).any()
        ]
        earliest = min(
            [self.merged, *used, *(seen for seen in self._seen if isinstance(seen, int))]
        )
        if earliest < self.merged and self.slots:
            raise NeedsMoreDetail(earliest)
        faulty = np.zeros(states.prices.size, dtype=bool)
        if self.terms.may_be_faulty(amounts):
            with np.errstate(invalid="ignore"):
                for broken, _, _ in self.terms.faults(state, list(amounts)):
                    faulty |= broken
            amounts[:, faulty] = 0
        return amounts, faulty

    def raise_fault(self, period: int, states: StateBatch, index: int) -> None:
        """Ask again in one state, to raise the error that a simulator would."""
        state = self.state(period, states[int(index)])
        try:
            self.terms.decide(self.policy, state)
        except PolicyError as error:
            where = f"position {state.position:.6g} and spot price {state.spot_price:.6g}"
            raise type(error)(f"{error}, at {where}") from error

    def require_sound_opening(self) -> None:
        """Ask in the opening state, so that a policy that always fails is refused early."""
        spot = self.scenario.spot
        factor = self.scenario.stage(1).price_factor
        price = spot.law.quantile(0.5) * factor if spot.first_price is None else spot.first_price
        up = np.ones((1, len(self.terms.prices)), dtype=bool)
        opening = StateBatch(self.opening_stocks()[: self.axes], np.array([price], dtype=float), up)
        if self.orders(1, opening)[1].any():
            self.raise_fault(1, opening, 0)

    def require_timeless(self, period: int, states: StateBatch, amounts: Array) -> None:
        """Without a last period, refuse a policy whose orders differ from cycle to cycle."""
        every = max(1, states.prices.size // 200)
        for cycles in (1, 2, 5, 12, 30, 1000):
            later = period + cycles * self.scenario.season_count
            if not np.array_equal(self.orders(later, states[::every])[0], amounts[:, ::every]):
                raise NoExactValueError(
                    f"the orders of {name_of(self.policy)} depend on the period"
                )

    def _require_tracked(self) -> None:
        if untracked := sorted(self._seen & {*(_STATE_FIELDS - TRACKED_FIELDS), _UNTRACKED_TOTAL}):
            raise NoExactValueError(
                f"{name_of(self.policy)} reads state.{untracked[0]}, which the chain does not track"
            )

    def _all_at_once(self, period: int, states: StateBatch) -> Array:
        state = self._tracked(self.state(period, states, _AccessTrackingState))
        asked = self.terms.ask_many(self.policy, state)
        return np.array([np.broadcast_to(amount, states.prices.shape) for amount in asked])

    def _one_by_one(self, period: int, states: StateBatch) -> Array:
        rows = []
        for index in range(states.prices.size):
            state = self.state(period, states[index], _AccessTrackingState)
            try:
                amounts = self.terms.ask(self.policy, self._tracked(state))
                rows.append([float(amount) for amount in amounts])
            except (PolicyError, TypeError, ValueError):
                rows.append([np.nan] * len(self.terms.leads))
        return np.array(rows).T

    def _tracked(self, state: State) -> State:
        assert isinstance(state, _AccessTrackingState)
        state.seen = self._seen
        totals = _AccessTrackingTotals(object.__getattribute__(state, "bought"))
        totals.seen = self._seen
        totals.untracked = self._untracked_totals
        state.bought = totals
        return state


def reach_of_totals(probe: PolicyProbe) -> list[float]:
    """For each total in the state, the most that it can come to, or a generous first guess."""
    scenario = probe.scenario
    periods = scenario.last_period or 1
    generous = 2 * scenario.mean_demand * (periods + scenario.longest_lead + 2)
    most = []
    for index in probe.totals:
        seasons = (scenario.stage(period + 1).season for period in range(periods))
        capacity = sum(probe.terms.capacities_in(season)[index] for season in seasons)
        limit = min(capacity, scenario.contracts[index].total_maximum)
        most.append(limit if limit < math.inf else generous)
    return most


_MOST_JUMPS = 32


def price_breaks(probe: PolicyProbe, stocks: Array) -> Array:
    """The contract prices, and the largest jumps seen at the given stock levels."""
    scenario = probe.scenario
    known = np.array(probe.terms.prices)
    if has_few_prices(scenario.spot.law) or scenario.spot.drifts or probe.memory:
        return known
    scores = np.linspace(-SCORE_REACH, SCORE_REACH, 385)
    prices = scenario.spot.law.at_score(scores)
    orders = _orders_by_price(probe, stocks, prices)
    change = np.abs(np.diff(orders, axis=0)).sum(axis=1)
    beside = np.minimum(np.append(change[1:], np.inf), np.insert(change[:-1], 0, np.inf))
    weight = np.maximum(change - 3 * beside - probe.terms.slack, 0) * np.exp(-(scores[1:] ** 2) / 2)
    found = np.argsort(-weight)[: min(_MOST_JUMPS, np.count_nonzero(weight))]
    if not found.size:
        return known
    low = prices[found]
    high = prices[found + 1]
    for _ in range(8):
        middle = (low + high) / 2
        there = _orders_by_price(probe, stocks, middle)
        from_low, from_high = (np.abs(there - orders[found + end]).sum(axis=1) for end in (0, 1))
        passed = from_low > from_high
        low = np.where(passed, low, middle)
        high = np.where(passed, middle, high)
    return np.concatenate([known, (low + high) / 2])


def _orders_by_price(probe: PolicyProbe, stocks: Array, prices: Array) -> Array:
    count = prices.size * stocks.size
    states = StateBatch(
        [np.tile(stocks, prices.size), *[np.zeros(count)] * (probe.axes - 1)],
        np.repeat(prices, stocks.size),
        np.ones((count, len(probe.terms.prices)), dtype=bool),
    )
    if not probe.terms.storable:
        states = replace(states, stocks=[np.zeros(count)], demands=states.stocks[0])
    seasons = min(probe.scenario.season_count, probe.scenario.last_period or math.inf)
    periods = range(1, int(seasons) + 1, max(1, int(seasons) // 4))
    asked = [probe.orders(period, states)[0] for period in periods]
    return np.concatenate(asked).T.reshape(prices.size, -1)
