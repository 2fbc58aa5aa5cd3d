"""One replication with its event log."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from sourcesim.sim.results import Trace
from sourcesim.sim.two_stage.book import Book
from sourcesim.sim.two_stage.play import Play, World
from sourcesim.sim.two_stage.timeline import Timeline


class _LoggedBook(Book):
    """A book that also writes down when each entry was made."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline.play.accounts)
        self.timeline = timeline
        self.lines: list[dict[str, Any]] = []

    def note(self, kind: str, quantity: float, index: int | None = None) -> None:
        super().note(kind, quantity, index)
        self._log(kind, index, quantity, math.nan, 0.0)

    def receive(self, kind: str, quantity: float, price: float, index: int | None = None) -> None:
        super().receive(kind, quantity, price, index)
        self._log(kind, index, quantity, abs(price), quantity * price + 0.0)

    def _log(self, kind: str, index: int | None, amount: float, price: float, cash: float) -> None:
        self.lines.append(
            {
                "time": float(self.timeline.env.now),
                "event": self.timeline.phase.name.lower(),
                "item": kind,
                "of": "" if index is None else self.timeline.play.item_name(kind, index),
                "quantity": amount,
                "price": price,
                "cash": cash,
                "balance": self.profit,
            }
        )


def traced(play: Play[Any], world: World) -> Trace:
    timeline = Timeline(play, world)
    timeline.book = book = _LoggedBook(timeline)
    timeline.run()
    # Policies book their items in different orders, and their tables are stacked in one file.
    quantities = dict(sorted(book.quantities.items()))
    row = {"period": 1, **quantities, **book.money, "profit": book.profit}
    return Trace(pd.DataFrame([row]), pd.DataFrame(book.lines))
