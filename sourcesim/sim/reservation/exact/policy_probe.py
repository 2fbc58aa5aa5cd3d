"""Asking a policy what it would order in many states, and noting which fields it reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError, PolicyError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.policy import Policy, is_vectorized, name_of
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
    }
)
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


@dataclass(frozen=True)
class StateBatch:
    """States side by side. `stocks[0]` includes the merged part of the pipeline."""

    stocks: Sequence[Array]
    prices: Array
    up: NDArray[np.bool_]

    def __getitem__(self, chosen: Any) -> StateBatch:
        return StateBatch([s[chosen] for s in self.stocks], self.prices[chosen], self.up[chosen])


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
        self._seen: set[int | str] = set()

    @property
    def reads_period(self) -> bool:
        return "period" in self._seen

    def state(self, period: int, states: StateBatch, kind: type[State] = State) -> State:
        """The states as one state of arrays."""
        return self._state(period, states.stocks, states.prices, states.up.T, kind)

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
        one = states[index]
        state = self._state(
            period, [float(s) for s in one.stocks], float(one.prices), one.up.tolist()
        )
        try:
            self.terms.decide(self.policy, state)
        except PolicyError as error:
            where = f"position {state.position:.6g} and spot price {state.spot_price:.6g}"
            raise type(error)(f"{error}, at {where}") from error

    def require_sound_opening(self, stock: float) -> None:
        """Ask in the opening state, so that a policy that always fails is refused early."""
        spot = self.scenario.spot
        factor = self.scenario.stage(1).price_factor
        price = spot.law.quantile(0.5) * factor if spot.initial is None else spot.initial
        stocks = [np.array([stock]), *[np.zeros(1)] * (self.axes - 1)]
        up = np.ones((1, len(self.terms.prices)), dtype=bool)
        opening = StateBatch(stocks, np.array([price], dtype=float), up)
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
        if untracked := sorted(self._seen & (_STATE_FIELDS - TRACKED_FIELDS)):
            raise NoExactValueError(
                f"{name_of(self.policy)} reads state.{untracked[0]}, which the chain does not track"
            )

    def _all_at_once(self, period: int, states: StateBatch) -> Array:
        state = self._tracked(self.state(period, states, _AccessTrackingState))
        asked = self.terms.ask_many(self.policy, state)
        return np.array([np.broadcast_to(amount, states.prices.shape) for amount in asked])

    def _one_by_one(self, period: int, states: StateBatch) -> Array:
        rows = []
        season = self.scenario.stage(period).season
        padding = (0.0,) * (self.slots + 1 - self.axes)
        stocks = zip(*(stock.tolist() for stock in states.stocks), strict=True)
        for stock, price, up in zip(
            stocks, states.prices.tolist(), states.up.tolist(), strict=True
        ):
            conditions = Conditions(period, season, price, tuple(up))
            pipeline = padding + stock[1:]
            state = make_state(self.terms, conditions, stock[0], pipeline, _AccessTrackingState)
            try:
                amounts = self.terms.ask(self.policy, self._tracked(state))
                rows.append([float(amount) for amount in amounts])
            except (PolicyError, TypeError, ValueError):
                rows.append([np.nan] * len(self.terms.leads))
        return np.array(rows).T

    def _state(
        self,
        period: int,
        stocks: Sequence[Amount],
        price: Amount,
        up: Any,
        kind: type[State] = State,
    ) -> State:
        conditions = Conditions(period, self.scenario.stage(period).season, price, tuple(up))
        padding = (stocks[0] * 0.0,) * (self.slots + 1 - self.axes)
        return make_state(self.terms, conditions, stocks[0], (*padding, *stocks[1:]), kind)

    def _tracked(self, state: State) -> State:
        assert isinstance(state, _AccessTrackingState)
        state.seen = self._seen
        return state


_MOST_JUMPS = 32


def price_breaks(probe: PolicyProbe, stocks: Array) -> Array:
    """The contract prices, and the largest jumps seen at the given stock levels."""
    scenario = probe.scenario
    known = np.array(probe.terms.prices)
    if has_few_prices(scenario.spot.law):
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
    seasons = probe.scenario.season_count
    periods = range(1, seasons + 1, max(1, seasons // 4))
    asked = [probe.orders(period, states)[0] for period in periods]
    return np.concatenate(asked).T.reshape(prices.size, -1)
