"""How long hard cases and the bundled examples take, against `run resin`."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import sourcesim
from benchmarks.measuring import Ratio
from benchmarks.problems import HARD_RUNS, SCENARIOS
from benchmarks.processes import Yardstick, environment, in_turns, usage

EXAMPLES = Path(sourcesim.__file__).parent / "scenarios" / "examples"
# It needs both compiled kernels.
COMPILED = ["run", *HARD_RUNS["resin, lead time 2"]]


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as out:
        yield from _compiling(out)
        written, plain = in_turns(
            lambda: usage("run", "resin", "--out", out).seconds,
            lambda: usage("run", "resin").seconds,
            rounds=7,
        )
        detail = f"{written:.2f} s and {plain:.2f} s"
        yield Ratio("`run resin` with --out, over without", written / plain, detail, at_most=2.5)
        yardstick = Yardstick()
        largest = 0.0
        for name, words in _commands(out).items():
            used = usage(*words, "--seed", "1")
            unit = yardstick.seconds()
            largest = max(largest, used.megabytes)
            detail = f"{used.seconds:.1f} s and {unit:.2f} s; {used.megabytes:.0f} MB"
            yield Ratio(f"{name}, over `run resin`", used.seconds / unit, detail, at_most=8)
    detail = f"{largest:.0f} MB"
    yield Ratio("the most memory of any of these, over 1 GB", largest / 1000, detail, at_most=1)
    yield _first_progress()


def _commands(out: str) -> dict[str, list[str]]:
    examples = sorted(path.stem for path in EXAMPLES.glob("*.toml") if path.stem != "resin")
    long_run = ["--policy", "optimal", "--replications", "2", "--periods", "10000"]
    return {
        **{name: ["run", *words] for name, words in HARD_RUNS.items()},
        "value of plant gas": [
            "value",
            str(SCENARIOS / "plant-gas.toml"),
            "--replications",
            "1000",
        ],
        "walk-ins with its report": ["run", "walk-ins", "--out", out],
        "10,000 periods with their report": ["run", "resin", *long_run, "--out", out],
        **{name: ["run", name] for name in examples if sourcesim.load(name).model != "network"},
    }


def _compiling(folder: str) -> Iterator[Ratio]:
    """What the first run after an install costs. It also leaves the usual cache warm."""
    usage(*COMPILED)
    cold = usage(*COMPILED, NUMBA_CACHE_DIR=folder).seconds
    warm = usage(*COMPILED, NUMBA_CACHE_DIR=folder).seconds
    detail = f"{cold:.1f} s and {warm:.1f} s"
    yield Ratio("resin, lead time 2: with a cold cache, over a warm one", cold / warm, detail)


def _first_progress() -> Ratio:
    """By the clock, since that is what a user waits for."""
    started = time.monotonic()
    command = [sys.executable, "-m", "sourcesim", "run", *HARD_RUNS["two suppliers"]]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, env=environment()) as process:
        line = process.stderr.readline().decode().strip()
        waited = time.monotonic() - started
        process.terminate()
    return Ratio("seconds until the first line of progress, when piped", waited, line, at_most=2)
