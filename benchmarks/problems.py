"""The scenarios that several benchmarks share."""

from pathlib import Path

import sourcesim

MID = sourcesim.load("mid")
CONTINUOUS_MID = MID.updated({"demand.discretize": False, "spot.discretize": False})
FIVE_POLICIES = ["optimal", "heuristic", "base-stock", "spot-only", "contract-only"]

SCENARIOS = Path(__file__).parent / "scenarios"
# Runs that take 30 to 200 times `run resin` in release 0.1.0, by name.
HARD_RUNS = {
    "two suppliers": [str(SCENARIOS / "two-suppliers.toml")],
    "resin, lead time 2": ["resin", "--set", "contracts.0.lead_time=2"],
    "resin, lead times 4 and 1, persistent prices": [
        "resin",
        *("--set", "contracts.0.lead_time=4"),
        *("--set", "spot.lead_time=1"),
        *("--set", "spot.autocorrelation=0.9"),
    ],
}
