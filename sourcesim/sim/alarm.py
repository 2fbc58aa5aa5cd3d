"""Waking SimPy processes in a stated order."""

from __future__ import annotations

from heapq import heappush

import simpy
from simpy.events import EventPriority


class Alarm(simpy.Event):
    """A reusable timeout. Of two that ring at the same time, the lower phase rings first."""

    def __init__(self, env: simpy.Environment, phase: int) -> None:
        super().__init__(env)
        # SimPy's own Timeout sets these two, and offers no public way to give a priority.
        self._ok = True
        self._value = None
        # SimPy keeps priorities 0 and 1 for starting processes and for its own events.
        self._priority = EventPriority(2 + phase)

    def after(self, delay: float) -> Alarm:
        """Schedule the alarm, and return it for a process to yield."""
        self.callbacks = []
        # This is `env.schedule`, whose call alone takes a twentieth of a replication's time.
        env = self.env
        heappush(env._queue, (env._now + delay, self._priority, next(env._eid), self))
        return self
