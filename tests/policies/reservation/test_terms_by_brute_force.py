"""Random mixes of all the terms, against trying every order and against the other engines."""

import numpy as np
import pytest

import sourcesim
from tests.support.brute_force import optimal_total
from tests.support.random_terms import scenario_with_terms


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_that_of_trying_every_order(seed):
    scenario = scenario_with_terms(seed)
    policy = sourcesim.solve(scenario, "optimal")
    best = optimal_total(scenario, policy.commitment)
    assert sourcesim.evaluate(scenario, policy).total == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_engines_agree_and_no_rule_beats_the_optimum(seed):
    scenario = scenario_with_terms(seed)
    names = ["optimal", "look-ahead", "base-stock"]
    comparison = sourcesim.compare(scenario, names, 4000, seed=seed, engine="batch")
    for outcome in comparison.outcomes.values():
        assert outcome.agrees, outcome.name
        assert outcome.expected >= comparison["optimal"].expected - 1e-6
        events = sourcesim.simulate(scenario, outcome.policy, 5, seed=seed, engine="events")
        for part, costs in events.components.items():
            np.testing.assert_allclose(costs, outcome.runs.components[part][:5], atol=1e-8)
        weights = scenario.discount ** np.arange(scenario.last_period)
        logged = comparison.trace(outcome.name).table["cost"] @ weights
        assert logged == pytest.approx(outcome.runs.totals[0])
