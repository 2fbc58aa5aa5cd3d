"""The supply terms under a commitment: what may be ordered, and what it costs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sourcesim.errors import BrokenTermsError, PolicyError
from sourcesim.scenarios.reservation.feasibility import minimum_takes
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, between, where
from sourcesim.sim.policy import Policy, commitment_of, failure, name_of
from sourcesim.sim.reservation.state import Conditions, Order, State


class Terms:
    """Lists run over the sources: the contracts in order, then the spot market."""

    def __init__(self, scenario: Reservation, capacities: Sequence[float]) -> None:
        offers = list(zip(scenario.contracts, capacities, strict=True))
        self.names = scenario.source_names
        self.capacities = [*map(float, capacities), scenario.spot.capacity]
        self.takes = minimum_takes(scenario, capacities)
        self.prices = [contract.price for contract in scenario.contracts]
        self.price_varies = [*(False for _ in scenario.contracts), True]
        self._fixed_prices = tuple(self.prices)
        self.leads = [source.lead_periods for source in scenario.sources]
        self.fee = sum(c.reservation_price * size for c, size in offers if c.reservation_price)
        self.storage = scenario.inventory.capacity
        self.can_fail = any(contract.outage for contract in scenario.contracts)
        # Orders that miss a limit by less than this are rounding, not faults.
        self.slack = 1e-9 * scenario.demand.law.mean
        self._fixed_bounds = not (self.can_fail or any(self.takes) or self.storage < math.inf)
        self._ceilings = [min(size + self.slack, 1e300) for size in self.capacities]

    @classmethod
    def of(cls, scenario: Reservation, policy: Policy) -> Terms:
        capacities = commitment_of(policy, len(scenario.contracts))
        for index, (offer, size) in enumerate(zip(scenario.contracts, capacities, strict=True)):
            if size > offer.max_capacity * (1 + 1e-9):
                problem = f"is over contracts.{index}.max_capacity ({offer.max_capacity:g})"
            elif offer.capacity is not None and size > offer.capacity * (1 + 1e-9):
                problem = f"is over contracts.{index}.capacity, fixed at {offer.capacity:g}"
            elif size == math.inf and (offer.reservation_price or offer.minimum_take):
                problem = "cannot be unlimited with a reservation price or minimum take"
            else:
                continue
            raise BrokenTermsError(
                f"policy {name_of(policy)}: its commitment of {size:g} {problem}"
            )
        return cls(scenario, capacities)

    def contract_prices(self, conditions: Conditions) -> tuple[Amount, ...]:
        """What a unit from each contract costs under these conditions."""
        return self._fixed_prices

    def unit_prices(self, state: State) -> tuple[Amount, ...]:
        """What a unit from each source costs in this state."""
        return (*state.contract_prices, state.spot_price)

    def most(self, state: State) -> list[Amount]:
        """What each source can supply this period."""
        if not self.can_fail:
            return self.capacities
        ups = (*state.available, True)
        return [where(up, size, 0.0) for up, size in zip(ups, self.capacities, strict=True)]

    def least(self, state: State) -> list[Amount]:
        """Minimum takes: waived in an outage, and cut to the room that is left in storage."""
        room = self.storage - state.position if self.storage < math.inf else math.inf
        owed = []
        for take, up in zip(self.takes, state.available, strict=True):
            owed.append(between(room, 0.0, where(up, take, 0.0)) if take else 0.0)
            room = room - owed[-1]
        return [*owed, 0.0]

    def ask(self, policy: Policy, state: State) -> list[Amount]:
        """The policy's order, by source and not yet checked."""
        try:
            order = policy.order(state)
        except Exception as error:
            raise failure(policy, f"failed in {_moment(state.period)}", error) from error
        try:
            amounts = [*order.contracts] or [0.0] * len(self.prices)
            amounts.append(order.spot)
        except (AttributeError, TypeError):
            amounts = []
        if len(amounts) != len(self.capacities):
            raise PolicyError(
                f"policy {name_of(policy)} in {_moment(state.period)}: order() must return "
                f"{Order((0,) * len(self.prices), 0)}, with one entry per contract, not {order!r}"
            )
        return amounts

    def decide(self, policy: Policy, state: State) -> list[float]:
        """The checked order for one state."""
        amounts = self.ask(policy, state)
        suspect = not self._fixed_bounds
        for index, ceiling in enumerate(self._ceilings):
            try:
                amount = amounts[index] = float(amounts[index])
            except (TypeError, ValueError) as error:
                raise failure(
                    policy, f"ordered no number in {_moment(state.period)}", error
                ) from None
            suspect = suspect or not 0 <= amount <= ceiling
        if suspect:
            self.check(policy, state, amounts)
        return amounts

    def decide_many(self, policy: Policy, state: State) -> list[Amount]:
        """The checked orders for an array of states."""
        amounts = self.ask_many(policy, state)
        if self.may_be_faulty(amounts):
            self.check(policy, state, amounts)
        return amounts

    def may_be_faulty(self, amounts: Iterable[Amount]) -> bool:
        """A cheap test of arrays of orders. False means that they need no full check."""
        if not self._fixed_bounds:
            return True
        for amount, ceiling in zip(amounts, self._ceilings, strict=True):
            # Read as unsigned bits, a negative number or NaN ranks above every valid amount.
            worst = amount.item(amount.view(np.uint64).argmax())
            if math.copysign(1, worst) < 0 or not worst <= ceiling:
                return True
        return False

    def ask_many(self, policy: Policy, state: State) -> list[Amount]:
        """As `ask`, with each amount an array that is 0-dimensional or as long as the state."""
        answer = self.ask(policy, state)
        try:
            amounts = [np.asarray(amount, dtype=float) for amount in answer]
        except (TypeError, ValueError) as error:
            raise failure(policy, f"ordered no number in {_moment(state.period)}", error) from None
        if any(amount.ndim and amount.shape != state.spot_price.shape for amount in amounts):
            raise PolicyError(
                f"policy {name_of(policy)} in {_moment(state.period)}: each amount ordered must "
                "be a number, or an array shaped like state.spot_price"
            )
        return amounts

    def check(self, policy: Policy, state: State, amounts: Sequence[Amount]) -> None:
        for broken, amount, problem in self.faults(state, amounts):
            if broken is not False and np.any(broken):
                shown = np.broadcast_to(amount, np.shape(broken))[broken].flat[0]
                raise BrokenTermsError(
                    f"policy {name_of(policy)} in {_moment(state.period)}: "
                    f"its order of {shown:.6g} {problem}"
                )

    def faults(self, state: State, amounts: Sequence[Amount]) -> Iterator[tuple[Any, Amount, str]]:
        """Each rule: where it is broken, the amount at fault, and what is wrong with it."""
        limits = zip(self.least(state), self.most(state), self.capacities, strict=True)
        for name, amount, (least, most, size) in zip(self.names, amounts, limits, strict=True):
            yield (
                (amount != amount) | (abs(amount) == math.inf),
                amount,
                f"from {name} is not finite",
            )
            yield amount < -self.slack, amount, f"from {name} is negative"
            yield (
                amount > size + self.slack,
                amount,
                f"from {name} is over the capacity of {size:g}",
            )
            yield amount > most + self.slack, amount, f"from {name} falls in an outage"
            yield amount < least - self.slack, amount, f"from {name} is below the minimum take"
        if self.storage < math.inf:
            total = sum(amounts)
            over = (state.position + total > self.storage + self.slack) & (total > self.slack)
            yield over, total, f"takes stock and orders over inventory.capacity ({self.storage:g})"


def _moment(period: int) -> str:
    return f"period {period}" if period >= 1 else f"period {period} (the warm-up)"
