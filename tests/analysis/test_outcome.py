"""Agreement, gaps and blends, against SciPy's intervals and plain arithmetic."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sourcesim
from tests.support.by_hand import UpToTen, two_point, worst_twentieth


@pytest.fixture(scope="module")
def comparison():
    return sourcesim.compare(two_point(), ["base-stock", UpToTen], 40, seed=3)


@pytest.fixture
def outcome(comparison):
    return comparison["UpToTen"]


def half_width(sample, confidence):
    low, high = stats.ttest_1samp(sample, 0).confidence_interval(confidence)
    return (high - low) / 2


def with_totals(outcome, totals):
    return replace(outcome, runs=replace(outcome.runs, components={"all": np.array(totals, float)}))


def test_a_policy_with_hidden_memory_does_not_agree():
    class Tires(UpToTen):
        def order(self, state):
            order = super().order(state)
            return sourcesim.Order(order.contracts, order.spot + 30 * (state.period == 7))

    comparison = sourcesim.compare(two_point(), [UpToTen, Tires], 200, seed=1)
    assert list(comparison.table["agrees"]) == [True, False]
    assert [entry["agrees"] for entry in comparison.to_dict()["policies"]] == [True, False]
    rows = {line.split()[0]: line.split() for line in repr(comparison).splitlines() if line}
    assert "yes" in rows["UpToTen"]
    assert "NO" in rows["Tires"]


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("reach", "agrees"), [(0.99, True), (1.01, False)])
class TestWhereAgreementEnds:
    def test_at_the_edge_of_the_99_9_percent_interval(self, outcome, side, reach, agrees):
        monthly = outcome.runs.totals / 12
        total = monthly.mean() + side * reach * half_width(monthly, 0.999)
        assert replace(outcome, exact=sourcesim.Evaluation({"all": total})).agrees == agrees

    @pytest.mark.parametrize(("grid_error", "allowed"), [(0.01, 5.0005), (0, 0.0005)])
    def test_at_the_grid_error_of_all_parts(
        self, outcome, side, reach, agrees, grid_error, allowed
    ):
        exact = sourcesim.Evaluation({"in": 300, "out": -200}, grid_error=grid_error)
        steady = with_totals(outcome, [12 * (100 + side * reach * allowed)] * 2)
        assert replace(steady, exact=exact).agrees == agrees


def test_there_is_no_verdict_without_evidence(outcome):
    assert replace(outcome, exact=None).agrees is None
    assert with_totals(outcome, [5]).agrees is None
    assert with_totals(outcome, [0, 0, 0]).agrees is None
    nothing = sourcesim.Evaluation({"all": 0.0})
    assert replace(with_totals(outcome, [0, 0, 0]), exact=nothing).agrees is True


def test_the_mean_and_its_interval(outcome):
    monthly = outcome.runs.totals / 12
    assert outcome.runs.mean == approx(monthly.mean())
    assert outcome.runs.stderr == approx(stats.sem(monthly))
    assert outcome.margin == approx(half_width(monthly, 0.95))
    assert outcome.runs.interval(0.8) == approx(
        stats.ttest_1samp(monthly, 0).confidence_interval(0.8)
    )


def test_figures_are_exact_where_they_can_be_and_else_simulated(outcome):
    assert (outcome.value, outcome.components["holding"]) == approx((89.6, 6))
    assert outcome.metrics["fill_rate"] == approx(7 / 8)
    simulated, runs = replace(outcome, exact=None), outcome.runs
    assert simulated.value == approx(runs.totals.mean() / 12)
    assert simulated.components["holding"] == approx(runs.components["holding"].mean() / 12)
    assert simulated.metrics == runs.metrics


@pytest.mark.parametrize(("objective", "sign"), [("cost", 1), ("profit", -1)])
def test_a_gap_is_paired_and_positive_when_worse(comparison, outcome, objective, sign):
    reference = comparison["base-stock"]
    gap = replace(outcome, objective=objective).gap_to(reference)
    paired = 100 * (outcome.runs.totals - reference.runs.totals) / 12 / reference.expected
    assert gap.percent == gap.exact == approx(sign * 100 * (89.6 / reference.expected - 1))
    assert (gap.simulated, gap.margin) == approx((sign * paired.mean(), half_width(paired, 0.95)))


def test_a_gap_with_no_exact_value_uses_the_runs_that_both_have(outcome):
    reference = replace(with_totals(outcome, [-110, -130]), exact=None)
    gap = with_totals(outcome, [-104, -112, 999]).gap_to(reference)
    assert gap.exact is None
    assert gap.percent == approx(10)
    assert math.isnan(outcome.gap_to(with_totals(reference, [0, 0])).percent)


def test_the_blend_of_mean_and_cvar(outcome):
    _, cvar = worst_twentieth(outcome.runs.totals)
    assert outcome.blended(0.3) == approx(0.7 * 12 * 89.6 + 0.3 * cvar)
