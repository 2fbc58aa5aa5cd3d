"""The supply terms under a commitment: what may be ordered, and what it costs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sourcesim.errors import BrokenTermsError, PolicyError
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.feasibility import minimum_takes
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, between, larger, smaller, where
from sourcesim.sim.policy import Policy, commitment_of, failure, name_of
from sourcesim.sim.reservation.state import Conditions, Order, State


class Terms:
    """Lists run over the sources: the contracts in order, then the spot market.

    `capacities`, `takes` and `fee` are averages over the seasons. `prices` has each contract's
    price; for an index, that at a typical spot price.
    """

    def __init__(self, scenario: Reservation, capacities: Sequence[float]) -> None:
        contracts = scenario.contracts
        offers = list(zip(contracts, capacities, strict=True))
        self.scenario = scenario
        self.names = scenario.source_names
        self.capacities = [*map(float, capacities), scenario.spot.capacity]
        self.takes = minimum_takes(scenario, capacities)
        self.prices: list[float] = [offer.price_at(scenario.spot.law.mean) for offer in contracts]
        self.price_varies = [*(offer.index is not None for offer in contracts), True]
        self._fixed_prices = None if scenario.has_index else tuple(self.prices)
        self.leads = [source.lead_periods for source in scenario.sources]
        self.fee = sum(c.reservation_price * size for c, size in offers if c.reservation_price)
        self.storage = scenario.inventory.capacity
        self.storable = scenario.inventory.storable
        self.can_fail = any(contract.outage for contract in contracts)
        self.nothing_bought = (0.0,) * len(contracts)
        self.shapes = [
            scenario.capacity_shape(index) if 0 < size < math.inf else None
            for index, size in enumerate(capacities)
        ]
        self.is_seasonal = any(shape is not None for shape in self.shapes)
        self.has_lots = scenario.has_lots
        has_maximum = any(offer.total_maximum < math.inf for offer in contracts)
        # Whether the same range of orders is open in every period in which the suppliers are up.
        self.is_plain = not (self.is_seasonal or self.has_lots or has_maximum)
        self._must_meet_demand = not self.storable and not scenario.prices_shortage
        # Orders that miss a limit by less than this are rounding, not faults.
        self.slack = 1e-9 * scenario.demand.law.mean
        self._fixed_bounds = self.is_plain and not (
            self.can_fail or any(self.takes) or self.storage < math.inf or self._must_meet_demand
        )
        self._ceilings = [min(size + self.slack, 1e300) for size in self.capacities]

    @classmethod
    def of(cls, scenario: Reservation, policy: Policy) -> Terms:
        capacities = commitment_of(policy, len(scenario.contracts))
        for index, (offer, size) in enumerate(zip(scenario.contracts, capacities, strict=True)):
            if size > offer.max_capacity * (1 + 1e-9):
                problem = f"is over contracts.{index}.max_capacity ({offer.max_capacity:g})"
            elif (fixed := offer.fixed_capacity) is not None and size > fixed * (1 + 1e-9):
                problem = f"is over contracts.{index}.capacity, fixed at {fixed:g}"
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
        if self._fixed_prices is not None:
            return self._fixed_prices
        contracts = self.scenario.contracts
        bases = conditions.index_prices or [conditions.spot_price] * len(contracts)
        return tuple(offer.price_at(base) for offer, base in zip(contracts, bases, strict=True))

    def capacities_in(self, season: Any) -> list[Amount]:
        """The capacity reserved with each contract in a season."""
        sizes = zip(self.capacities, self.shapes, strict=False)
        return [size if shape is None else size * shape[season] for size, shape in sizes]

    def fee_in(self, season: Any) -> Amount:
        if not self.is_seasonal:
            return self.fee
        offers = zip(self.scenario.contracts, self.capacities_in(season), strict=True)
        return sum(c.reservation_price * size for c, size in offers if c.reservation_price)

    def in_season(self, season: int) -> Terms:
        """These terms with one season's capacities in place of the averages, for the solvers."""
        return Terms(self.scenario, self.capacities_in(season)) if self.is_seasonal else self

    def unit_prices(self, state: State) -> tuple[Amount, ...]:
        """What a unit from each source costs in this state."""
        return (*state.contract_prices, state.spot_price)

    def most(self, state: State) -> list[Amount]:
        """What each source can supply this period."""
        sizes: list[Amount] = self.capacities
        if not self.is_plain:
            sizes = [*self.capacities_in(state.season), sizes[-1]]
            for index, offer in enumerate(self.scenario.contracts):
                if offer.total_maximum < math.inf:
                    left = offer.total_maximum - state.bought[index]
                    sizes[index] = between(left, 0.0, sizes[index])
            if self.has_lots:
                sources = zip(self.scenario.sources, sizes, strict=True)
                sizes = [source.rounded_down(size) for source, size in sources]
        if not self.can_fail:
            return sizes
        ups = (*state.available, True)
        return [where(up, size, 0.0) for up, size in zip(ups, sizes, strict=True)]

    def least(self, state: State) -> list[Amount]:
        """Minimum takes: waived in an outage, and cut to what storage and totals still allow."""
        room = self.storage - state.position if self.storage < math.inf else math.inf
        takes: list[Amount] = self.takes
        contracts = self.scenario.contracts
        if not self.is_plain and any(takes):
            sizes = zip(contracts, self.capacities_in(state.season), self.most(state), strict=False)
            takes = [
                smaller(offer.rounded_up(size * offer.minimum_take), most)
                if offer.minimum_take
                else 0.0
                for offer, size, most in sizes
            ]
        owed = []
        for offer, is_owed, take, up in zip(
            contracts, self.takes, takes, state.available, strict=True
        ):
            amount = between(room, 0.0, where(up, take, 0.0)) if is_owed else 0.0
            owed.append(offer.rounded_down(amount) if self.has_lots else amount)
            room = room - owed[-1]
        return [*owed, 0.0]

    def nearest_allowed(
        self, state: State, wanted: Sequence[Amount], first: Sequence[int] | None = None
    ) -> list[Amount]:
        """The order within the terms that is nearest to the one wanted.

        Sources claim the room in storage in the order `first`; by default, in their own.
        """
        amounts = self.least(state)
        most = self.most(state)
        room = self.storage - state.position - sum(amounts) if self.storage < math.inf else None
        for index in range(len(amounts)) if first is None else first:
            source = self.scenario.sources[index]
            owed = amounts[index]
            top = most[index] if room is None else smaller(most[index], owed + larger(room, 0.0))
            amount = between(wanted[index], owed, top)
            if source.has_lots:
                down = source.rounded_down(amount)
                up = source.rounded_up(amount)
                amount = where((up - amount <= amount - down) & (up <= top + self.slack), up, down)
            room = None if room is None else room - (amount - owed)
            amounts[index] = amount
        if self._must_meet_demand:
            missing = larger(state.demand - sum(amounts), 0.0)
            amounts[-1] = smaller(self.scenario.spot.rounded_up(amounts[-1] + missing), most[-1])
        return amounts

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
            if broken is not False and np.count_nonzero(broken):
                shown = np.broadcast_to(amount, np.shape(broken))[broken].flat[0]
                raise BrokenTermsError(
                    f"policy {name_of(policy)} in {_moment(state.period)}: "
                    f"its order of {shown:.6g} {problem}"
                )

    def faults(self, state: State, amounts: Sequence[Amount]) -> Iterator[tuple[Any, Amount, str]]:
        """Each rule: where it is broken, the amount at fault, and what is wrong with it."""
        sizes = [*self.capacities_in(state.season), self.capacities[-1]]
        ups = (*state.available, True)
        least = self.least(state)
        for index, (name, amount) in enumerate(zip(self.names, amounts, strict=True)):
            size = sizes[index]
            limit = f"the capacity of {size:g}" if np.ndim(size) == 0 else "the season's capacity"
            is_broken = (amount != amount) | (abs(amount) == math.inf)
            yield is_broken, amount, f"from {name} is not finite"
            yield amount < -self.slack, amount, f"from {name} is negative"
            yield amount > size + self.slack, amount, f"from {name} is over {limit}"
            if self.can_fail:
                is_broken = (amount > self.slack) & np.logical_not(ups[index])
                yield is_broken, amount, f"from {name} falls in an outage"
            is_broken = amount < least[index] - self.slack
            yield is_broken, amount, f"from {name} is below the minimum take"
            if not self.is_plain:
                yield from self._faults_in_lots_and_totals(state, index, amount)
        if self._must_meet_demand:
            total = sum(amounts)
            problem = "leaves demand unmet, and the scenario has no costs.shortage"
            yield total < state.demand - 1e3 * self.slack, total, problem
        if self.storage < math.inf:
            total = sum(amounts)
            over = (state.position + total > self.storage + self.slack) & (total > self.slack)
            yield over, total, f"takes stock and orders over inventory.capacity ({self.storage:g})"

    def _faults_in_lots_and_totals(
        self, state: State, index: int, amount: Amount
    ) -> Iterator[tuple[Any, Amount, str]]:
        source = self.scenario.sources[index]
        name = self.names[index]
        if least := source.minimum_order:
            is_broken = (amount > self.slack) & (amount < least - self.slack)
            yield is_broken, amount, f"from {name} is below the minimum_order of {least:g}"
        if lot := source.order_multiple:
            is_broken = abs(amount - np.rint(amount / lot) * lot) > 1e-7 * lot
            yield is_broken, amount, f"from {name} does not fit the order_multiple of {lot:g}"
        if isinstance(source, Contract) and (most := source.total_maximum) < math.inf:
            is_broken = (state.bought[index] + amount > most + self.slack) & (amount > self.slack)
            yield is_broken, amount, f"from {name} goes past the total_maximum of {most:g}"


def _moment(period: int) -> str:
    return f"period {period}" if period >= 1 else f"period {period} (the warm-up)"
