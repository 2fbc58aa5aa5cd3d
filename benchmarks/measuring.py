"""Timing, memory, and the ratio that a benchmark reports."""

from __future__ import annotations

import gc
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """`detail` gives the two measurements behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        bounds = []
        if self.at_least is not None:
            bounds.append(f"at least {self.at_least:,g}: {_verdict(self.value >= self.at_least)}")
        if self.at_most is not None:
            bounds.append(f"at most {self.at_most:,.3g}: {_verdict(self.value <= self.at_most)}")
        target = f" ({'; '.join(bounds)})" if bounds else ""
        return f"{self.name}: {self.value:,.2f}{target}\n    {self.detail}"


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def seconds(work: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The best of several timings, after one call that is not timed."""
    if warm:
        work()
    timings = []
    for _ in range(repeats):
        gc.collect()
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def side_by_side(
    first: Callable[[], object], second: Callable[[], object], rounds: int = 7, repeats: int = 1
) -> tuple[float, float]:
    """Seconds for each, from the round with the median ratio.

    They take turns, so a machine whose speed drifts favours neither. If the second is much the
    shorter, `repeats` calls of it make a turn.
    """
    first(), second()
    timings = [
        (
            seconds(first, 1, warm=False),
            seconds(lambda: [second() for _ in range(repeats)], 1, warm=False) / repeats,
        )
        for _ in range(rounds)
    ]
    return sorted(timings, key=lambda pair: pair[0] / pair[1])[rounds // 2]


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once during the work."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
