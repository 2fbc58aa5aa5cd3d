"""The stages of a two-stage model (commit, reveal, react, settle) and their accounts."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from sourcesim.errors import PolicyError
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.engines import ScenarioT
from sourcesim.sim.policy import Policy, failure, fresh_copy, name_of

# What happened, and to which contract or product, if there are several.
Item = tuple[str, int | None]


class Book:
    """Quantities by item, and money by component: receipts are positive, payments negative.

    `accounts` names the component that each kind of item is booked to.
    """

    def __init__(self, accounts: Mapping[str, str]) -> None:
        self.accounts = accounts
        self.money: dict[str, Amount] = dict.fromkeys(accounts.values(), 0.0)
        self.items: dict[Item, Amount] = {}

    def note(self, kind: str, quantity: Amount, index: int | None = None) -> None:
        """Record something that moves no money."""
        self.items[kind, index] = quantity

    def receive(self, kind: str, quantity: Amount, price: Amount, index: int | None = None) -> None:
        account = self.accounts[kind]
        self.items[kind, index] = quantity
        self.money[account] = self.money[account] + quantity * price

    def pay(self, kind: str, quantity: Amount, price: Amount, index: int | None = None) -> None:
        self.receive(kind, quantity, -price, index)

    @property
    def profit(self) -> Amount:
        return sum(self.money.values())

    @property
    def quantities(self) -> dict[str, Amount]:
        """The items under names such as `sold_0`."""
        return {
            kind if index is None else f"{kind}_{index}": quantity
            for (kind, index), quantity in self.items.items()
        }


# A world is the random draws of one replication. The policy sees only what `reveal` shows it.
World = Sequence[Amount]
# Turns what a policy answered into a float, or into an array as long as the world's.
Reader = Callable[[Any], Amount]
_ROUNDING = 1e-9


class Bound(NamedTuple):
    """A part of a decision, which must be from 0 to `most`."""

    what: str
    amount: Amount
    most: Amount = math.inf
    limit: str = ""


class Season(NamedTuple):
    """What the policy saw, what it decided, and what came of it."""

    state: Any
    decision: Any
    book: Book


class Play(ABC, Generic[ScenarioT]):
    """The four stages of a model under one policy: commit, reveal, react and settle."""

    # The component of the profit that each kind of item is booked to.
    accounts: ClassVar[Mapping[str, str]]
    # What order() must return, for error messages.
    answer_form: str
    # A positive quantity on the scale of the problem, to tell rounding from a fault.
    scale: float
    # When the world is revealed, and when all is settled. The commitment is made at 0.
    times: tuple[float, float] = (1.0, 2.0)

    def __init__(self, scenario: ScenarioT, policy: Policy) -> None:
        self.scenario = scenario
        self.policy = policy

    @abstractmethod
    def commit(self, book: Book) -> None:
        """Pay for the commitment."""

    @abstractmethod
    def reveal(self, book: Book, world: World) -> Any:
        """The state that the policy sees."""

    @abstractmethod
    def react(self, book: Book, world: World, decision: Any) -> None:
        """Carry out the second decision."""

    @abstractmethod
    def settle(self, book: Book, world: World, decision: Any) -> None:
        """Meet demand, and dispose of what is left."""

    @abstractmethod
    def read(self, answer: Any, world: World, number: Reader) -> Any:
        """The decision in what order() returned."""

    @abstractmethod
    def bounds(self, decision: Any) -> Iterator[Bound]:
        """The limits on each part of a decision."""

    def item_name(self, kind: str, index: int) -> str:
        """The contract or product that an item's index stands for."""
        return str(index)

    def decide(self, state: Any, world: World) -> Any:
        """The policy's checked decision."""
        policy = fresh_copy(self.policy)
        try:
            answer = policy.order(state)
        except Exception as error:
            raise failure(policy, "failed in order()", error) from error
        try:
            decision = self.read(answer, world, _reader(world[0]))
        except (AttributeError, TypeError, ValueError):
            shown = " ".join(repr(answer).split())
            raise PolicyError(
                f"policy {name_of(policy)}: order() must return {self.answer_form}, not "
                f"{shown if len(shown) <= 80 else shown[:77] + '...'}"
            ) from None
        slack = _ROUNDING * self.scale
        for bound in self.bounds(decision):
            amount = bound.amount
            ceiling = bound.most * (1 + _ROUNDING) + slack
            sound = (amount >= -slack) & (amount <= ceiling) & (amount < math.inf)
            if sound is not True and not np.all(sound):
                raise self._fault(state, bound, int(np.argmin(sound)))
        return decision

    def through(self, world: World) -> Season:
        """All four steps at once, with no clock."""
        book = Book(self.accounts)
        self.commit(book)
        state = self.reveal(book, world)
        # The policy gets copies of arrays, so that it cannot change the world by working in place.
        shown = deepcopy(state) if isinstance(world[0], np.ndarray) else state
        decision = self.decide(shown, world)
        self.react(book, world, decision)
        self.settle(book, world, decision)
        return Season(state, decision, book)

    def _fault(self, state: Any, bound: Bound, position: int) -> PolicyError:
        def at_fault(value: Amount) -> float:
            return float(value[position] if np.ndim(value) else value)

        def shown(value: Any) -> str:
            if isinstance(value, tuple):
                return f"({', '.join(map(shown, value))})"
            return f"{at_fault(value):.6g}"

        amount = at_fault(bound.amount)
        problem = "is negative" if amount < 0 else f"is over {bound.limit} ({shown(bound.most)})"
        seen = ", ".join(f"{key} = {shown(value)}" for key, value in asdict(state).items())
        return PolicyError(
            f"policy {name_of(self.policy)}, given {seen}: its {bound.what} of {amount:.6g} "
            f"{problem if math.isfinite(amount) else 'is not finite'}"
        )


def _reader(like: Amount) -> Reader:
    if isinstance(like, np.ndarray):
        return lambda value: np.broadcast_to(np.add(value, 0.0), like.shape).astype(float)
    return float


def read_each(values: Any, count: int, number: Reader) -> tuple[Amount, ...]:
    """One amount for each of `count` contracts or products."""
    amounts = tuple(map(number, values))
    if len(amounts) != count:
        raise ValueError(f"{len(amounts)} amounts for {count}")
    return amounts


def require_within(policy: Policy, amount: float, most: float, limit: str) -> None:
    """Refuse a commitment that is infinite, or over a limit."""
    if amount > most * (1 + _ROUNDING) or amount == math.inf:
        problem = f"is over {limit} ({most:g})" if most < math.inf else "must be finite"
        raise PolicyError(f"policy {name_of(policy)}: its commitment of {amount:g} {problem}")
