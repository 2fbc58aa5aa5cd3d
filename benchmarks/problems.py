"""The scenarios that several benchmarks share."""

import sourcesim

MID = sourcesim.load("mid")
CONTINUOUS_MID = MID.updated({"demand.discretize": False, "spot.discretize": False})
FIVE_POLICIES = ["optimal", "heuristic", "base-stock", "spot-only", "contract-only"]
