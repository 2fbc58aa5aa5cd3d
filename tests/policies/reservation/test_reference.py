import numpy as np
import pytest

import sourcesim
from tests.support.cases import assert_reproduced, reference_cases


@pytest.mark.parametrize(
    "case", reference_cases("reservation", "markets", "supply", "terms", "drifting")
)
def test_reference_case_on_all_three_engines(case):
    scenario, policy = assert_reproduced(case)
    outcome = sourcesim.compare(scenario, [policy], 2000, seed=1, engine="batch").reference
    assert outcome.agrees
    events = sourcesim.simulate(scenario, policy, 6, seed=1, engine="events")
    np.testing.assert_allclose(events.totals, outcome.runs.totals[:6], rtol=1e-10)


def test_mid_instance():
    comparison = sourcesim.compare("mid", replications=100, seed=1)
    assert comparison["optimal"].commitment == (11,)
    assert comparison["optimal"].expected == pytest.approx(94.4804, abs=5e-5)
    assert comparison.table["gap_percent"]["heuristic"] == pytest.approx(0.29, abs=0.005)
