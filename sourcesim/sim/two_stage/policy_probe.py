"""Evaluating a policy at many worlds (outcomes of chance), as quadrature needs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.sim.policy import is_vectorized
from sourcesim.sim.results import Ledger
from sourcesim.sim.two_stage.stages import Book, Play

MAX_WORLDS = {"together": 7_000_000, "singly": 700_000}
_TILE = 8192


def played_together(play: Play[Any], worlds: Array) -> Ledger:
    """Play every world, one a column, in one pass."""
    book = play.through(list(worlds)).book
    zeros = np.zeros(worlds.shape[1])
    return Ledger(
        {key: zeros + value for key, value in book.money.items()},
        {key: zeros + value for key, value in book.quantities.items()},
    )


def ledger_of(books: Iterable[Book]) -> Ledger:
    """The books of single replications, as one ledger."""
    rows = []
    for book in books:
        rows.append((*book.money.values(), *book.items.values()))
    columns = np.array(rows, dtype=float).T.copy()
    split = len(book.money)
    return Ledger(
        dict(zip(book.money, columns[:split], strict=True)),
        dict(zip(book.quantities, columns[split:], strict=True)),
    )


class Probe:
    """Turns worlds into rows: first the components of the profit, then the quantities."""

    def __init__(self, play: Play[Any], samples: Array, budget: int | None = None) -> None:
        self.play = play
        singly = self._singly(samples)
        self.components = list(singly.components)
        self.quantities = list(singly.quantities)
        # A policy that wrongly claims to take arrays is asked one world at a time.
        self.together = is_vectorized(play.policy) and np.allclose(
            played_together(play, samples).totals, singly.totals, rtol=1e-7, atol=0
        )
        self.left = budget or MAX_WORLDS["together" if self.together else "singly"]

    def __call__(self, worlds: Array) -> Array:
        self.left -= worlds.shape[1]
        if self.left < 0:
            fix = None if self.together else "vectorized = True allows ten times as many"
            raise NoExactValueError("its decisions take too many points to integrate", fix=fix)
        tiles = (worlds[:, start : start + _TILE] for start in range(0, worlds.shape[1], _TILE))
        return np.hstack([self._rows(tile) for tile in tiles])

    def _rows(self, worlds: Array) -> Array:
        ledger = played_together(self.play, worlds) if self.together else self._singly(worlds)
        return np.array([*ledger.components.values(), *ledger.quantities.values()])

    def _singly(self, worlds: Array) -> Ledger:
        return ledger_of(self.play.through(world).book for world in worlds.T.tolist())
