"""One side of a comparison with the release. It uses only what both versions offer.

For each line of input it does the work that the line names, and prints the CPU seconds.
"""

import sys
import time

import sourcesim

MID = sourcesim.load("mid")
POLICY = sourcesim.solve(MID)
# No exact value is within reach here, so both versions tune by simulation alone.
PIPELINES = {"contracts.0.lead_time": 4, "spot.lead_time": 1, "spot.autocorrelation": 0.9}


def events() -> int:
    sourcesim.simulate(MID, POLICY, 40, 520, 1, "events")
    return 1


def batch() -> int:
    sourcesim.simulate(MID, POLICY, 10_000, 1040, 1, "batch")
    return 1


def tuning() -> int:
    policy = sourcesim.solve(sourcesim.load("resin", PIPELINES), "dual-index")
    return policy.parameters["evaluations"]


if __name__ == "__main__":
    for line in sys.stdin:
        work = {"events": events, "batch": batch, "tuning": tuning}[line.strip()]
        started = time.process_time()
        steps = work()
        print((time.process_time() - started) / steps, flush=True)
