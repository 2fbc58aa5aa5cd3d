"""The record of one replication, or of many side by side."""

from __future__ import annotations

from collections.abc import Mapping

from sourcesim.sim.elementwise import Amount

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
