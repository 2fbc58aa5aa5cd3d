"""sourcesim beside stockpyl, SupplyNetPy and QuantEcon, on the same problems."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import sourcesim
from benchmarks.measuring import Ratio, side_by_side
from benchmarks.problems import MID

ROOT = Path(__file__).parents[1]
ENVIRONMENT = ROOT / ".venv-peers"
# stockpyl's serial optimiser fails on NumPy 2.
PEERS = ("stockpyl", "supplynetpy", "quantecon", "numpy==1.26.*")
PERIODS = 10_000


def measure() -> Iterator[Ratio]:
    install()
    yield from _simulation("stockpyl", shortage=4, targets={"events": 20, "batch": 5000})
    yield from _simulation("supplynetpy", shortage=1e6, targets={"events": 3})
    yield _dynamic_programme()
    yield _order_list()


def install(environment: Path = ENVIRONMENT, packages: tuple[str, ...] = PEERS) -> None:
    record = environment / "installed"
    if not record.exists() or record.read_text() != " ".join(packages):
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin" / "pip", "install", "-q", *packages], check=True)
        record.write_text(" ".join(packages))


@contextmanager
def peer_process(
    name: str, environment: Path = ENVIRONMENT, **problem: object
) -> Iterator[Callable[[], dict]]:
    """A call that has the peer solve the problem once, in a process that stays warm."""
    python = environment / "bin" / "python"
    command = [python, "-m", "benchmarks.peer_runs", name, json.dumps(problem)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT) as process:

        def run() -> dict:
            print(file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


def require_agreement(name: str, theirs: float, ours: float, allowed: float) -> None:
    if abs(theirs - ours) > allowed:
        raise SystemExit(f"{name} gives {theirs}, and sourcesim {ours}: the problems differ")


def _simulation(name: str, shortage: float, targets: dict[str, float]) -> Iterator[Ratio]:
    costs = {"holding": 1, "shortage": shortage}
    demand, free = {"distribution": "poisson", "mean": 10}, {"distribution": "constant", "value": 0}
    scenario = sourcesim.load({"demand": demand, "spot": free, "costs": costs})
    policy = sourcesim.solve(scenario, "base-stock")
    parts = sourcesim.evaluate(scenario, policy).components
    exact = sum(parts.values())
    # Four standard errors (a period's cost has an sd below 4.5), and shortages too rare to be met.
    allowed = 4 * 4.5 / PERIODS**0.5 + (parts["shortage"] if shortage > 100 else 0)
    with peer_process(
        name, mean=10, level=policy.parameters["level"], periods=PERIODS, **costs
    ) as peer:
        answer = peer()
        require_agreement(name, answer["cost"], exact, allowed)
        for engine, target in targets.items():
            size = {"events": (1, PERIODS), "batch": (10_000, 520)}[engine]
            run = partial(sourcesim.simulate, scenario, policy, *size, 1, engine)
            require_agreement(engine, cost := run().mean, exact, allowed)
            their_time, our_time = side_by_side(peer, run, repeats=10)
            ours, theirs = size[0] * size[1] / our_time, PERIODS / their_time
            rates = f"{ours:,.0f} and {theirs:,.0f} periods/s"
            detail = f"{rates}; cost {cost:.3f} and {answer['cost']:.3f}"
            yield Ratio(f"{engine} over {name} {answer['version']}", ours / theirs, detail, target)


def _dynamic_programme() -> Ratio:
    scenario = MID.updated({"contracts.0.capacity": 11})
    demand, spot = (
        [law.values.tolist(), law.probabilities.tolist()] for law in (MID.demand.law, MID.spot.law)
    )
    exact = sourcesim.evaluate(scenario, "optimal").total
    terms = {"contract": [8, 1, 11], "holding": 1, "shortage": 4}
    with peer_process("quantecon", demand=demand, spot=spot, **terms) as peer:
        answer = peer()
        require_agreement("quantecon", answer["cost"], exact, 1e-3)
        theirs, ours = side_by_side(peer, lambda: sourcesim.solve(scenario), repeats=40)
    times = f"{ours * 1e3:.2f} and {theirs * 1e3:.1f} ms"
    detail = f"{times}; cost {exact:.4f} and {answer['cost']:.4f}"
    return Ratio(f"optimal over quantecon {answer['version']}", theirs / ours, detail, at_least=30)


def _order_list() -> Ratio:
    """The same levels and costs. Ours also reads a sheet, and gives orders and fill rates."""
    rng = np.random.default_rng(1)
    means = rng.uniform(20, 500, 2000).round(1)
    sds = (means * rng.uniform(0.05, 0.25, means.size)).round(1)
    items = [{"SKU": n, "Mean": mean, "SD": sds[n]} for n, mean in enumerate(means)]
    costs = {"holding": 0.1, "shortage": 2}
    template = {"demand": {"distribution": "normal"}, "spot": {"lead_time": 2}, "costs": costs}
    run = partial(sourcesim.replenish, items, template)
    cost = run().totals["stock_cost"]
    problem = {"means": means.tolist(), "sds": sds.tolist(), "lead_time": 2, **costs}
    with peer_process("stockpyl:newsvendor", **problem) as peer:
        answer = peer()
        require_agreement("stockpyl", answer["cost"], cost, 1e-6 * cost)
        theirs, ours = side_by_side(peer, run, rounds=3)
    detail = (
        f"{ours:.2f} and {theirs:.2f} s for 2,000 items; cost {cost:.2f} and {answer['cost']:.2f}"
    )
    return Ratio(f"replenish over stockpyl {answer['version']}'s newsvendor", theirs / ours, detail)
