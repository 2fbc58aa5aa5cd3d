"""This version beside release 0.1.0: its engines, its tuning and its commands."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.measuring import Ratio
from benchmarks.problems import HARD_RUNS
from benchmarks.processes import ROOT, environment, in_turns, usage

RELEASE = "89994e3"
EXAMPLES = ("gas", "horizon", "near-far", "portfolio", "unreliable", "walk-ins")
# One round's ratio can be off by a fifth, and these targets allow a tenth.
_ROUNDS = 41


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "sourcesim"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        released = Path(folder)
        resin = partial(_seconds, ["run", "resin"])
        now, then = in_turns(partial(resin, ROOT), partial(resin, released), _ROUNDS)
        detail = f"{now:.2f} s and {then:.2f} s"
        yield Ratio("`run resin`, over the release's", now / then, detail, at_most=1.1)
        yield from _inner_loops(released)
        yield from _whole_runs(released)


@contextmanager
def _version(root: Path) -> Iterator[Callable[[str], float]]:
    command = [sys.executable, ROOT / "benchmarks" / "release_runs.py"]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=environment(root)
    ) as process:

        def seconds(work: str) -> float:
            print(work, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def _inner_loops(released: Path) -> Iterator[Ratio]:
    with _version(ROOT) as ours, _version(released) as theirs:
        for engine in ("events", "batch"):
            now, then = in_turns(partial(ours, engine), partial(theirs, engine), _ROUNDS)
            detail = f"{now:.3f} s and {then:.3f} s"
            yield Ratio(f"speed of {engine}, over the release's", then / now, detail, at_least=0.9)
        now, then = in_turns(partial(ours, "tuning"), partial(theirs, "tuning"), 7)
    detail = f"{now * 1e3:.2f} ms and {then * 1e3:.1f} ms, as a whole search over its steps"
    yield Ratio("speed of a tuning step, over the release's", then / now, detail, at_least=15)


def _whole_runs(released: Path) -> Iterator[Ratio]:
    """The release's `optimal` is left out where it is now past the budget: it takes minutes."""
    for name, words in {**HARD_RUNS, **{name: [name] for name in EXAMPLES}}.items():
        command = ["run", *words, "--seed", "1", "--json"]
        now = usage(*command)
        ours = _policies(now.output)
        chosen = [word for policy in ours for word in ("--policy", policy)]
        then = usage(*command, *chosen, root=released)
        times = now.seconds, then.seconds
        # A single timing cannot settle a close ratio.
        if then.seconds < 2 * now.seconds:
            times = in_turns(
                partial(_seconds, command, ROOT), partial(_seconds, [*command, *chosen], released)
            )
        detail = f"{times[0]:.1f} s and {times[1]:.1f} s"
        yield Ratio(f"{name}: time over the release's", times[0] / times[1], detail, at_most=1)
        losses = {
            policy: _percent_worse(ours[policy], theirs)
            for policy, theirs in _policies(then.output).items()
        }
        worst = max(losses, key=losses.__getitem__)
        detail = f"{worst}; the best change is {min(losses.values()):+.3f}%"
        yield Ratio(f"{name}: worst change of a cost, %", losses[worst], detail, at_most=0.1)


def _seconds(command: list[str], root: Path) -> float:
    return usage(*command, root=root).seconds


def _policies(output: str) -> dict[str, dict]:
    return {each["name"]: each for each in json.loads(output)["policies"] if not each["error"]}


def _percent_worse(now: dict, then: dict) -> float:
    """By exact values if both have one, and else by the means of the same draws."""
    if now["expected"] and then["expected"]:
        return 100 * (now["expected"] / then["expected"] - 1)
    return 100 * (now["simulated"]["mean"] / then["simulated"]["mean"] - 1)
