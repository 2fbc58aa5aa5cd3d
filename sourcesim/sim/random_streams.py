"""Random streams: one per source of randomness and block of replications.

Blocks are fixed, so a replication's draws depend on the seed and its own number alone. They
start small, so that replaying the first few replications draws little else.
"""

from __future__ import annotations

import secrets
import zlib
from collections.abc import Callable, Iterator

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import SourcesimError

BLOCK = 1024
_SMALL_BLOCKS = (range(1), range(1, 4), range(4, 24), range(24, 256), range(256, BLOCK))


def choose_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbelow(2**31)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise SourcesimError(f"seed must be a whole number, 0 or more, not {seed!r}")
    return int(seed)


def generator(seed: int, source: str, index: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(source.encode()), index))
    return np.random.Generator(np.random.SFC64(sequence))


def _blocks(span: range) -> Iterator[range]:
    for block in _SMALL_BLOCKS:
        if block.start < span.stop and block.stop > span.start:
            yield block
    for start in range(max(span.start // BLOCK, 1) * BLOCK, span.stop, BLOCK):
        yield range(start, start + BLOCK)


class Stream:
    """One source of randomness over a span of replications."""

    def __init__(self, seed: int, source: str, span: range) -> None:
        self._blocks = [(generator(seed, source, block.start), block) for block in _blocks(span)]
        first = self._blocks[0][1].start
        self._wanted = slice(span.start - first, span.stop - first)

    def draw(
        self, sample: Callable[[np.random.Generator, tuple[int, int]], Array], rows: int
    ) -> Array:
        """The next `rows` draws of each replication, one replication a column."""
        parts = [sample(rng, (rows, len(block))) for rng, block in self._blocks]
        return np.concatenate(parts, axis=1)[:, self._wanted]

    def uniform(self, rows: int) -> Array:
        return self.draw(np.random.Generator.random, rows)

    def normal(self, rows: int) -> Array:
        return self.draw(np.random.Generator.standard_normal, rows)
