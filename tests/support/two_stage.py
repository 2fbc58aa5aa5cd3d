from functools import cache
from typing import NamedTuple

import numpy as np

import sourcesim
from sourcesim.sim.engines import engines_for

MODELS = ("offshore", "processor", "postponement")
THIRD_OUTPUT = {"share": 0.1, "price": 3000, "demand": {"distribution": "poisson", "mean": 50}}


class Solution(NamedTuple):
    policy: sourcesim.Policy
    profit: float
    total: float


def solution(scenario, name=None, changes=None):
    scenario = sourcesim.load(scenario, changes)
    policy = sourcesim.solve(scenario, name)
    return Solution(policy, sourcesim.evaluate(scenario, policy).total, sum(policy.commitment))


@cache
def example(model):
    return sourcesim.compare(model, replications=10_000, seed=1)


def worlds(scenario, count):
    return engines_for(scenario).worlds(scenario, 1, range(count)).T


def played(scenario, policy, world):
    return engines_for(scenario).play(scenario, policy).through(np.asarray(world).tolist())


def at_most(low, high, share=1e-8):
    return low <= high + share * max(abs(low), abs(high), 1)


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def constant(value):
    return {"distribution": "constant", "value": value}


def assert_engines_agree(scenario, policy):
    """Component by component: simulated against exact, and events against batch."""
    exact = sourcesim.evaluate(scenario, policy)
    batch = sourcesim.simulate(scenario, policy, 10_000, seed=1, engine="batch")
    events = sourcesim.simulate(scenario, policy, 24, seed=1, engine="events")
    turnover = sum(map(abs, exact.components.values()))
    assert exact.grid_error < 3e-4
    assert abs(batch.mean - exact.total) <= 4.5 * batch.stderr + 1e-6 * turnover + 1e-9
    assert list(exact.components) == list(batch.components) == list(events.components)
    for key, values in batch.components.items():
        # The last term is for events too rare to occur in 10,000 seasons.
        assert abs(values.mean() - exact.components[key]) <= 0.045 * values.std() + 1e-4 * turnover
        np.testing.assert_allclose(events.components[key], values[:24], atol=1e-11 * turnover)
