"""The event engine: one replication as two SimPy processes, the firm and its market."""

from __future__ import annotations

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy

from sourcesim.sim.alarm import Alarm
from sourcesim.sim.two_stage.book import Book
from sourcesim.sim.two_stage.play import Play, World

Process = Generator[simpy.Event, Any, None]


class Phase(IntEnum):
    """The order of what happens at one instant."""

    COMMIT = 0
    REVEAL = 1
    REACT = 2
    SETTLE = 3


class Timeline:
    """A firm living through one world."""

    def __init__(self, play: Play[Any], world: World) -> None:
        self.play, self.world = play, world
        self.book = Book(play.accounts)
        self.env = simpy.Environment()
        self.phase = Phase.COMMIT
        self.news, self.decided = self.env.event(), self.env.event()

    def run(self) -> Book:
        self.env.process(self.firm())
        self.env.process(self.market())
        self.env.run()
        return self.book

    def firm(self) -> Process:
        yield from self.until(Phase.COMMIT, 0)
        self.play.commit(self.book)
        state = yield self.news
        yield from self.until(Phase.REACT, self.env.now)
        decision = self.play.decide(state, self.world)
        self.play.react(self.book, self.world, decision)
        self.decided.succeed(decision)

    def market(self) -> Process:
        revelation, settlement = self.play.times
        yield from self.until(Phase.REVEAL, revelation)
        self.news.succeed(self.play.reveal(self.book, self.world))
        yield from self.until(Phase.SETTLE, settlement)
        self.play.settle(self.book, self.world, self.decided.value)

    def until(self, phase: Phase, time: float) -> Process:
        yield Alarm(self.env, phase).after(time - self.env.now)
        self.phase = phase
