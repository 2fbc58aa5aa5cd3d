"""The optimum with a fast and a slow source: as the lead time grows, and beside idinn's."""

import time
from collections.abc import Iterator
from statistics import median

import sourcesim
from benchmarks.measuring import Ratio
from benchmarks.peers import install, peer_process, require_agreement
from benchmarks.processes import ROOT, python_usage

# idinn needs NumPy 2, which another peer cannot use, so it has an environment of its own.
ENVIRONMENT = ROOT / ".venv-idinn"
PACKAGES = ("idinn==0.2.0.post1", "torch==2.13.0")
SOLVE = """
import sys, time, sourcesim
sourcesim.solve(sourcesim.load("near-far", {"contracts.0.lead_time": 4}))
scenario = sourcesim.load("near-far", {"contracts.0.lead_time": int(sys.argv[1])})
started = time.process_time()
print(sourcesim.solve(scenario, "optimal").parameters["states"], time.process_time() - started)
"""


def measure() -> Iterator[Ratio]:
    install(ENVIRONMENT, PACKAGES)
    yield _beside_idinn()
    first = None
    for lead in range(2, 7):
        used = python_usage("-c", SOLVE, str(lead))
        states, taken = map(float, used.output.split())
        first = first or taken
        detail = f"{taken:.2f} s, {states:,.0f} states, {used.megabytes:,.0f} MB for the process"
        yield Ratio(f"optimal, lead time {lead} over 2", taken / first, detail)
    yield Ratio("lead time 6: memory over 8 GB", used.megabytes / 8000, detail, at_most=1)


def _beside_idinn() -> Ratio:
    far = {"price": 0, "reservation_price": 0, "capacity": "unlimited", "lead_time": 2}
    keys = {
        "demand": {"distribution": "table", "values": [0, 1, 2, 3, 4], "probabilities": [0.2] * 5},
        "spot": {"distribution": "constant", "value": 20},
        "contracts": [far],
        "costs": {"holding": 5, "shortage": 495},
    }

    def ours() -> float:
        started = time.process_time()
        sourcesim.solve(keys)
        return time.process_time() - started

    exact = sourcesim.evaluate(keys, "optimal").total
    problem = {"lead_time": 2, "premium": 20, "holding": 5, "shortage": 495, "most": 4}
    with peer_process("idinn", ENVIRONMENT, **problem) as peer:
        # The first call compiles. A solve takes so long that one more must do.
        answer = peer()
        # Its estimate is a running mean, which still holds a little of the first periods.
        require_agreement("idinn", answer["cost"], exact, 1e-3 * exact)
        theirs = peer()["seconds"]
    taken = median(ours() for _ in range(9))
    detail = f"{taken * 1e3:.1f} ms and {theirs:.2f} s; cost {exact:.3f} and {answer['cost']:.3f}"
    return Ratio(f"optimal over idinn {answer['version']}", theirs / taken, detail, at_least=50)
