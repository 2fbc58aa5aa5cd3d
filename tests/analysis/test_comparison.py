"""Each figure of a comparison's table and JSON, worked out again from the runs' totals."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sourcesim
from sourcesim.sim.experiment import Experiment
from tests.support.by_hand import UpToTen, two_point, worst_twentieth


@pytest.fixture(scope="module")
def comparison():
    return sourcesim.compare(two_point(), [UpToTen, "optimal"], 200, seed=2)


def test_the_table(comparison):
    totals, best = comparison["UpToTen"].runs.totals, comparison["optimal"]
    low, high = stats.ttest_1samp(totals / 12, 0).confidence_interval()
    gaps = 100 * (totals - best.runs.totals) / 12 / best.expected
    gap_low, gap_high = stats.ttest_1samp(gaps, 0).confidence_interval()
    var, cvar = worst_twentieth(totals)
    expected = {
        "expected": 89.6,
        "mean": totals.mean() / 12,
        "stderr": stats.sem(totals / 12),
        "low": low,
        "high": high,
        "gap_percent": 100 * (89.6 / best.expected - 1),
        "gap_low": gap_low,
        "gap_high": gap_high,
        "total_mean": totals.mean(),
        "total_sd": stats.tstd(totals),
        "var": var,
        "cvar": cvar,
        "spot": 51.6,
        "fill_rate": 7 / 8,
        "capacity_use": 1 / 3,
        "spot_share": 3 / 4,
    }
    assert comparison.table.loc["UpToTen", list(expected)].to_dict() == approx(expected)


def test_the_json(comparison):
    entry, runs = comparison.to_dict()["policies"][0], comparison["UpToTen"].runs
    simulated, totals = entry["simulated"], runs.totals
    assert (entry["expected"], entry["commitment"]) == (approx(89.6), [6])
    assert entry["exact"]["metrics"]["fill_rate"] == approx(7 / 8)
    assert entry["gap"]["exact"] == approx(100 * (89.6 / comparison["optimal"].expected - 1))
    assert simulated["mean"] == approx(totals.mean() / 12)
    assert simulated["stderr"] == approx(stats.sem(totals / 12))
    assert simulated["interval"] == approx(stats.ttest_1samp(totals / 12, 0).confidence_interval())
    assert simulated["components"]["spot"] == approx(runs.components["spot"].mean() / 12)
    risk = simulated["total"]
    assert (risk["var"], risk["cvar"]) == approx(worst_twentieth(totals))
    assert (risk["quantiles"]["0.5"], risk["level"]) == approx((np.median(totals), 0.95))


def test_the_saved_tables_hold_each_policys_runs(comparison):
    runs = pd.read_csv(io.StringIO("".join(comparison._replication_rows())))
    trace = pd.read_csv(io.StringIO("".join(comparison._trace_rows())))
    for name, outcome in comparison.outcomes.items():
        own = runs[runs["policy"] == name]
        assert own["replication"].tolist() == list(range(200))
        assert own["total"].to_numpy() == approx(outcome.runs.totals)
        assert trace.loc[trace["policy"] == name, "cost"].sum() == approx(outcome.runs.totals[0])


def test_without_the_optimum_gaps_are_measured_from_the_best():
    costs = sourcesim.compare(two_point(), ["spot-only", "base-stock", UpToTen], 2, seed=0)
    assert costs.reference.value == min(costs.table["expected"])
    profits = sourcesim.compare("offshore", ["onshore-only", "offshore-only"], 2, seed=0)
    assert profits.reference.value == max(profits.table["expected"])


def test_memory_is_checked_for_the_policies_that_are_asked_for(monkeypatch):
    counts = []
    monkeypatch.setattr(Experiment, "require_memory", lambda _, count, *more: counts.append(count))
    sourcesim.compare(two_point(), ["spot-only", UpToTen], 2, seed=0)
    assert max(counts) == 2
