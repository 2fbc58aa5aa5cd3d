"""How a study's time falls with jobs, and grows with its instances."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator

import sourcesim
from benchmarks.measuring import Ratio, seconds, side_by_side

RANGES = {
    "costs.holding": {"low": 0.5, "high": 2},
    "demand.sd": {"low": 1, "high": 4},
    "spot.mean": {"low": 10, "high": 14},
}


def measure() -> Iterator[Ratio]:
    one, two = side_by_side(lambda: _factorial(1), lambda: _factorial(2), rounds=3)
    yield Ratio(
        "Speed of `stress factorial` with two jobs against one",
        one / two,
        f"{one:.1f} s against {two:.1f} s, for the whole command with its report",
        at_least=1.6,
    )
    # As much time goes to the small study as to the large, on both sides of it, so that a machine
    # whose speed drifts favours neither.
    _sample(10)
    timings = [
        seconds(lambda n=n: _sample(n), 1, warm=False) for n in [*[100] * 5, 1000, *[100] * 5]
    ]
    many = timings.pop(5)
    few = sum(timings) / len(timings)
    yield Ratio(
        "Time for 1,000 instances against 100",
        many / few,
        f"{many:.1f} s against {few:.1f} s, with progress saved and the report written",
        at_most=11,
    )


def _factorial(jobs: int) -> None:
    with tempfile.TemporaryDirectory() as out:
        words = ["stress", "factorial", "--jobs", str(jobs), "--out", out]
        subprocess.run([sys.executable, "-m", "sourcesim", *words], check=True, capture_output=True)


def _sample(count: int) -> None:
    study = {"scenario": "mid", "policies": ["heuristic"], "vary": RANGES, "samples": count}
    with tempfile.TemporaryDirectory() as out:
        sourcesim.stress(study, out)
