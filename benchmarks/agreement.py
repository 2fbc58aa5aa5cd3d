"""Whether a short simulation is an unbiased sample of the steady state, on hard scenarios.

Each seed gives a scenario with continuous demand, lead times of up to 12, supply that may be
close to demand, and prices with a persistence of up to 0.999. The built-in policies take turns.
The simulated mean is set against the exact value or, where there is none, against a second
simulation on other draws after a far longer warm-up.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import sourcesim
from benchmarks.measuring import Ratio
from sourcesim.sim.engines import engines_for
from sourcesim.sim.results import standard_error

ONE_LEAD_TIME = (
    "optimal",
    "heuristic",
    "base-stock",
    "spot-only",
    "contract-only",
    "s-S",
    "look-ahead",
    "as-you-go",
)
TWO_LEAD_TIMES = ("single-index", "dual-index", "capped-dual-index", "tailored-base-surge")
POLICIES = (*ONE_LEAD_TIME, *TWO_LEAD_TIMES)
SCENARIOS = 1000
REPLICATIONS = 2000
# A short run shows a biased start most plainly.
PERIODS = 13
# Past this many states, the long warm-up is the quicker reference.
_STATES = 1_500_000


@dataclass(frozen=True)
class Trial:
    seed: int
    policy: str
    is_exact: bool
    # The simulated mean less the reference, in standard errors.
    score: float

    @property
    def is_covered(self) -> bool:
        return abs(self.score) <= 1.96


def hard_scenario(rng: np.random.Generator, policy: str) -> dict[str, Any]:
    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    mean = pick(0.8, 7.5, 40, 3000)
    lead_time = 0 if policy == "heuristic" else int(rng.integers(13))
    persistence = pick(0, 0, 0.6, 0.9, 0.99, 0.999)
    spot = {
        "distribution": pick("lognormal", "gamma"),
        "mean": 100,
        "sd": pick(10, 25),
        "autocorrelation": persistence,
        "lead_time": lead_time,
    }
    contract = {"price": pick(70, 85), "reservation_price": pick(3, 10, 25), "lead_time": lead_time}
    costs = {"holding": pick(0.3, 1, 3), "shortage": pick(10, 40)}
    if policy in TWO_LEAD_TIMES:
        contract["lead_time"] = max(lead_time, 1)
        spot["lead_time"] = int(rng.integers(contract["lead_time"]))
    if policy == "s-S":
        costs["order"] = mean * pick(3, 20)
    if policy != "heuristic" and rng.random() < 0.5:
        supply = mean * pick(1.03, 1.1, 1.3)
        share = {"spot-only": 0, "as-you-go": 0, "contract-only": 1}.get(policy, pick(0.5, 0.8))
        spot["capacity"] = supply * (1 - share)
        contract["capacity"] = supply * share
    demand = {
        "distribution": pick("gamma", "lognormal", "normal"),
        "mean": mean,
        "sd": mean * pick(0.1, 0.2, 0.35),
    }
    return {"demand": demand, "spot": spot, "contracts": [contract], "costs": costs}


def _solved(rng: np.random.Generator, name: str) -> tuple[sourcesim.Scenario, sourcesim.Policy]:
    """The first scenario drawn that is within the solver's stated limits."""
    while True:
        scenario = sourcesim.load(hard_scenario(rng, name))
        with contextlib.suppress(sourcesim.LimitError):
            return scenario, sourcesim.solve(scenario, name)


def trial(seed: int) -> Trial:
    name = POLICIES[seed % len(POLICIES)]
    scenario, policy = _solved(np.random.default_rng([11, seed]), name)
    runs = sourcesim.simulate(scenario, policy, REPLICATIONS, PERIODS, seed=seed)
    engines = engines_for(scenario)
    try:
        exact = engines.exact(scenario, policy, _STATES).total
        return Trial(seed, name, True, (runs.mean - exact) / runs.stderr)
    except sourcesim.NoExactValueError:
        prepared = engines.prepare(scenario, policy)
        patient = replace(prepared, warm_up=4 * prepared.warm_up + 2000)
        other_seed = seed + 10**6
        (ledger,) = engines.batch(scenario, [patient], other_seed, range(REPLICATIONS), PERIODS)
        reference = ledger.totals / PERIODS
        error = math.hypot(runs.stderr, standard_error(reference))
        return Trial(seed, name, False, (runs.mean - reference.mean()) / error)


def measure() -> Iterator[Ratio]:
    trials = [trial(seed) for seed in range(SCENARIOS)]
    groups = {
        "an exact value": [each for each in trials if each.is_exact],
        "a long warm-up": [each for each in trials if not each.is_exact],
    }
    yield Ratio(
        f"Per cent of {SCENARIOS:,} intervals that cover the steady state's cost",
        100 * float(np.mean([each.is_covered for each in trials])),
        "; ".join(
            f"{sum(each.is_covered for each in group)} of {len(group)} against {name}"
            for name, group in groups.items()
        ),
        at_least=93,
        at_most=97,
    )
    worst = max(trials, key=lambda each: abs(each.score))
    yield Ratio(
        "The largest miss, in standard errors",
        abs(worst.score),
        f"{worst.policy} on seed {worst.seed}; the mean of all signed misses is "
        f"{np.mean([each.score for each in trials]):.2f}",
        at_most=5,
    )
