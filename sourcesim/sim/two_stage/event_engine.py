"""The event engine of the two-stage models: one SimPy timeline, and its log as tables."""

from __future__ import annotations

import math
from collections.abc import Generator
from enum import IntEnum
from typing import Any

import pandas as pd
import simpy

from sourcesim.sim.alarm import Alarm
from sourcesim.sim.results import Trace
from sourcesim.sim.two_stage.stages import Book, Play, World

Process = Generator[simpy.Event, Any, None]


class StagePhase(IntEnum):
    """The order of what happens at one instant."""

    COMMIT = 0
    REVEAL = 1
    REACT = 2
    SETTLE = 3


class Timeline:
    """One replication on SimPy: the firm and the market are its two processes."""

    def __init__(self, play: Play[Any], world: World) -> None:
        self.play = play
        self.world = world
        self.book = Book(play.accounts)
        self.env = simpy.Environment()
        self.phase = StagePhase.COMMIT
        self.news = self.env.event()
        self.decided = self.env.event()

    def run(self) -> Book:
        self.env.process(self.firm())
        self.env.process(self.market())
        self.env.run()
        return self.book

    def firm(self) -> Process:
        yield from self.until(StagePhase.COMMIT, 0)
        self.play.commit(self.book)
        state = yield self.news
        yield from self.until(StagePhase.REACT, self.env.now)
        decision = self.play.decide(state, self.world)
        self.play.react(self.book, self.world, decision)
        self.decided.succeed(decision)

    def market(self) -> Process:
        revelation, settlement = self.play.times
        yield from self.until(StagePhase.REVEAL, revelation)
        self.news.succeed(self.play.reveal(self.book, self.world))
        yield from self.until(StagePhase.SETTLE, settlement)
        self.play.settle(self.book, self.world, self.decided.value)

    def until(self, phase: StagePhase, time: float) -> Process:
        yield Alarm(self.env, phase).after(time - self.env.now)
        self.phase = phase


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
