"""The CPU time and memory of whole commands, of this version or of the last release."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float
    output: str


def environment(root: Path = ROOT, **more: str) -> dict[str, str]:
    """For a process that imports the package in `root`, and keeps its bytecode as users' do."""
    kept = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return {**kept, "PYTHONPATH": str(root), **more}


def python_usage(*words: str | Path, root: Path = ROOT, **variables: str) -> Usage:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            [sys.executable, *words],
            stdout=output,
            stderr=errors,
            cwd=root,
            env=environment(root, **variables),
        )
        _, child.returncode, used = os.wait4(child.pid, 0)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{words} failed: {errors.read()}")
        megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Usage(used.ru_utime + used.ru_stime, megabytes, output.read())


def usage(*words: str | Path, root: Path = ROOT, **variables: str) -> Usage:
    """What `sourcesim WORDS` takes."""
    return python_usage("-m", "sourcesim", *words, root=root, **variables)


def in_turns(
    first: Callable[[], float], second: Callable[[], float], rounds: int = 5
) -> tuple[float, float]:
    """The seconds that each reports, in the round with the median ratio. One more warms them up."""
    timings = [(first(), second()) for _ in range(rounds + 1)][1:]
    return sorted(timings, key=lambda pair: pair[0] / pair[1])[rounds // 2]


class Yardstick:
    """Times `run resin` before and after each piece of work, since a machine's speed drifts."""

    def __init__(self) -> None:
        usage("run", "resin")
        self._last = usage("run", "resin").seconds

    def seconds(self) -> float:
        """The time of `run resin` around the work that was done since the last call."""
        before = self._last
        self._last = usage("run", "resin").seconds
        return (before + self._last) / 2
