"""The tuned rules against published costs, and against the optimum."""

import pytest

import sourcesim
from tests.support.cases import reference_cases

CASES = [param.values[0] for param in reference_cases("supply")]
# Simulated costs, as Böttcher, Asikis and Fragkos give them, by the slow source's lead time.
CAPPED_DUAL_INDEX = {2: 23.26, 3: 24.41, 4: 25.08}


def two_lead_times(lead):
    scenarios = [sourcesim.load(c["scenario"]) for c in CASES if "two-lead-times" in c["name"]]
    (found,) = (
        scenario
        for scenario in scenarios
        if (scenario.costs.shortage, scenario.spot.mean) == (495, 20)
        and scenario.contracts[0].lead_time == lead
    )
    return found


@pytest.mark.parametrize(("lead", "published"), CAPPED_DUAL_INDEX.items())
def test_capped_dual_index_is_as_good_as_published(lead, published):
    scenario = two_lead_times(lead)
    cost = sourcesim.evaluate(scenario, "capped-dual-index").total
    assert sourcesim.evaluate(scenario, "optimal").total <= cost <= published + 0.005


def test_capping_the_dual_index_can_only_help():
    table = sourcesim.compare(two_lead_times(2), replications=2000, seed=1).table
    rules = ["single-index", "dual-index", "capped-dual-index", "tailored-base-surge"]
    assert table["agrees"][rules].all()
    costs = table["expected"]
    assert costs["capped-dual-index"] <= costs[["dual-index", "tailored-base-surge"]].min() + 1e-9


@pytest.mark.parametrize(
    "case", [c for c in CASES if "order" in c["scenario"]["costs"] and c["source"] == "published"]
)
def test_s_s_reaches_the_published_optimum(case):
    cost = sourcesim.evaluate(case["scenario"], "s-S").total
    assert cost == pytest.approx(case["expected"], abs=case["tolerance"])
