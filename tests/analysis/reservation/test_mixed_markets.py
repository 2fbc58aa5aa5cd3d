"""Random mixes of terms and processes get an answer, on both simulators, above their bound."""

import numpy as np
import pytest

import sourcesim
from tests.support.random_markets import scenario_with_markets


@pytest.mark.parametrize("seed", range(2, 15))
def test_the_default_run_and_its_advice(seed):
    scenario = scenario_with_markets(seed)
    comparison = sourcesim.compare(scenario, None, 300, seed=1, budgeted=True)
    for outcome in comparison.outcomes.values():
        assert outcome.agrees is not False, outcome.name
        events = sourcesim.simulate(scenario, outcome.policy, 3, seed=1, engine="events")
        np.testing.assert_allclose(events.totals, outcome.runs.totals[:3], atol=1e-8)
    if "optimal" not in comparison.outcomes:
        assert comparison.summary["bound"]["gap"] >= -1e-6
    seen = {"inventory": 2} if scenario.inventory.storable else {"demand": 3}
    advice = sourcesim.advise(scenario, comparison.reference.policy, price=10, **seen)
    assert advice.answer.startswith("Order")
