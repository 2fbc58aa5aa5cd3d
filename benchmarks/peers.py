"""sourcesim beside stockpyl, SupplyNetPy and QuantEcon, on the same problems."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import sourcesim
from benchmarks.measuring import Ratio, seconds
from benchmarks.problems import MID

ROOT = Path(__file__).parents[1]
ENVIRONMENT = ROOT / ".venv-peers"
PEERS = ("stockpyl", "supplynetpy", "quantecon")
PERIODS = 10_000


def measure() -> Iterator[Ratio]:
    _install()
    yield from _simulation("stockpyl", shortage=4, targets={"events": 20, "batch": 5000})
    yield from _simulation("supplynetpy", shortage=1e6, targets={"events": 3})
    yield _dynamic_programme()


def _install() -> None:
    if not (ENVIRONMENT / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([ENVIRONMENT / "bin" / "pip", "install", "-q", *PEERS], check=True)
        (ENVIRONMENT / "installed").touch()


def _peer(name: str, **problem: object) -> dict:
    command = [
        ENVIRONMENT / "bin" / "python",
        "-m",
        "benchmarks.peer_runs",
        name,
        json.dumps(problem),
    ]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT).stdout
    return json.loads(printed.splitlines()[-1])


def _require_agreement(name: str, theirs: float, ours: float, allowed: float) -> None:
    if abs(theirs - ours) > allowed:
        raise SystemExit(f"{name} gives {theirs}, and sourcesim {ours}: the problems differ")


def _simulation(name: str, shortage: float, targets: dict[str, float]) -> Iterator[Ratio]:
    costs = {"holding": 1, "shortage": shortage}
    demand, free = {"distribution": "poisson", "mean": 10}, {"distribution": "constant", "value": 0}
    scenario = sourcesim.load({"demand": demand, "spot": free, "costs": costs})
    policy = sourcesim.solve(scenario, "base-stock")
    parts = sourcesim.evaluate(scenario, policy).components
    exact = sum(parts.values())
    peer = _peer(name, mean=10, level=policy.parameters["level"], periods=PERIODS, **costs)
    # Four standard errors (a period's cost has an sd below 4.5), and shortages too rare to be met.
    allowed = 4 * 4.5 / PERIODS**0.5 + (parts["shortage"] if shortage > 100 else 0)
    _require_agreement(name, peer["cost"], exact, allowed)
    for engine, target in targets.items():
        size = {"events": (1, PERIODS), "batch": (10_000, 520)}[engine]

        def run(size: tuple[int, int] = size, engine: str = engine) -> sourcesim.Runs:
            return sourcesim.simulate(scenario, policy, *size, 1, engine)

        _require_agreement(engine, run().mean, exact, allowed)
        ours, theirs = size[0] * size[1] / seconds(run), PERIODS / peer["seconds"]
        detail = (
            f"{ours:,.0f} and {theirs:,.0f} periods/s; cost {run().mean:.3f} and {peer['cost']:.3f}"
        )
        yield Ratio(
            f"{engine} over {name} {peer['version']}", ours / theirs, detail, at_least=target
        )


def _dynamic_programme() -> Ratio:
    scenario = MID.updated({"contracts.0.capacity": 11})
    demand, spot = (
        [law.values.tolist(), law.probabilities.tolist()] for law in (MID.demand.law, MID.spot.law)
    )
    peer = _peer("quantecon", demand=demand, spot=spot, contract=[8, 1, 11], holding=1, shortage=4)
    exact = sourcesim.evaluate(scenario, "optimal").total
    _require_agreement("quantecon", peer["cost"], exact, 1e-3)
    ours = seconds(lambda: sourcesim.solve(scenario), 20)
    times = f"{ours * 1e3:.2f} and {peer['seconds'] * 1e3:.1f} ms"
    detail = f"{times}; cost {exact:.4f} and {peer['cost']:.4f}"
    return Ratio(
        f"optimal over quantecon {peer['version']}", peer["seconds"] / ours, detail, at_least=30
    )
