"""What a seed fixes, and what an interval covers."""

import numpy as np
import pytest
from scipy import stats

import sourcesim
from sourcesim.analysis.risk import Risk

SEASONS = [{"distribution": "gamma", "mean": mean, "sd": 2} for mean in (4, 10, 22)]
COVERED = {
    "mid": ({}, 52),
    "part of a seasonal cycle": ({"demand": {"seasons": SEASONS}}, 4),
    "slow prices": ({"spot.discretize": False, "spot.autocorrelation": 0.95}, 12),
    "an ordering cycle": ({"demand.sd": 0.5, "spot.sd": 0, "costs.order": 120}, 3),
}


@pytest.mark.parametrize(("changes", "periods"), COVERED.values(), ids=COVERED)
def test_intervals_cover_the_exact_value_95_times_in_100(changes, periods):
    scenario, trials, size = sourcesim.load("mid", changes), 400, 100
    policy = sourcesim.solve(scenario)
    exact = sourcesim.evaluate(scenario, policy).total
    runs = sourcesim.simulate(scenario, policy, trials * size, periods, seed=1)
    covered = 0
    for totals in runs.totals.reshape(trials, size):
        low, high = sourcesim.Runs(**{**fields(runs), "components": {"all": totals}}).interval()
        covered += low <= exact <= high
    assert stats.binomtest(covered, trials, 0.95).pvalue > 0.001
    assert runs.mean == pytest.approx(exact, abs=4 * runs.stderr)


def fields(runs):
    return {name: getattr(runs, name) for name in runs.__dataclass_fields__}


def test_a_result_depends_on_the_seed_alone():
    def totals(policies, replications=1500, **options):
        return sourcesim.compare("mid", policies, replications, **options)["heuristic"].runs.totals

    alone = totals(["heuristic"], seed=7)
    np.testing.assert_array_equal(totals(["contract-only", "heuristic"], seed=7), alone)
    np.testing.assert_array_equal(totals(["heuristic"], 12_000, seed=7, jobs=2)[:1500], alone)
    np.testing.assert_allclose(totals(["heuristic"], 40, seed=7, engine="events"), alone[:40])
    assert not np.array_equal(totals(["heuristic"], seed=8), alone)


def test_a_run_with_no_seed_reports_the_one_it_drew():
    first = sourcesim.simulate("mid", "spot-only", 20)
    again = sourcesim.simulate("mid", "spot-only", 20, seed=first.seed)
    np.testing.assert_array_equal(first.totals, again.totals)


def test_replications_never_repeat():
    totals = sourcesim.simulate("resin", "spot-only", 25_000, 2, seed=1).totals
    assert np.unique(totals).size == totals.size


def test_the_paired_interval_covers_the_exact_gap_and_is_narrower():
    comparison = sourcesim.compare("mid", ["optimal", "base-stock"], seed=1)
    other = comparison["base-stock"]
    gap = other.gap_to(comparison["optimal"])
    assert gap.simulated == pytest.approx(gap.exact, abs=2 * gap.margin)
    assert gap.margin < 100 * other.margin / other.expected


def test_risk_is_the_high_tail_of_a_cost_and_the_low_tail_of_a_profit():
    totals = np.random.default_rng(1).normal(100, 10, 400_000)
    var, cvar = 10 * stats.norm.ppf(0.95), 10 * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    cost, profit = Risk.of(totals, "cost"), Risk.of(totals, "profit")
    assert (cost.var, cost.cvar) == pytest.approx((100 + var, 100 + cvar), abs=0.15)
    assert (profit.var, profit.cvar) == pytest.approx((100 - var, 100 - cvar), abs=0.15)
