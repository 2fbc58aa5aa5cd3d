"""The figures in a comparison's printed tables and sentences."""

import re

import numpy as np
import pytest
from scipy import stats

import sourcesim
from sourcesim.analysis.outcome import Solved
from sourcesim.analysis.reporting import comparison_tables
from tests.support.by_hand import UpToTen, two_point, worst_twentieth
from tests.support.printed import assert_cells, assert_shows, rows_of


@pytest.fixture(scope="module")
def comparison():
    return sourcesim.compare(two_point(), [UpToTen, "optimal", "spot-only"], 200, seed=2)


def margin_of(sample):
    return stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample)


def test_the_main_table(comparison):
    rows = rows_of(comparison_tables.main_table(comparison))
    row, totals, best = rows["UpToTen"], comparison["UpToTen"].runs.totals, comparison["optimal"]
    gaps = 100 * (totals - best.runs.totals) / 12 / best.expected
    assert (row["Reserve"], row["Exact"], row["Agree"]) == ("6", "89.60", "yes")
    assert_shows(row["Simulated"], totals.mean() / 12, margin_of(totals / 12))
    assert_shows(row["Gap %"], gaps.mean(), margin_of(gaps))
    assert_shows(row["Bad year"], worst_twentieth(totals)[0])
    assert rows["optimal"]["Gap %"] == "-"
    assert row["Gap %"].startswith(f"{gaps.mean():#.3g} ±")


def test_a_narrow_table_loses_only_its_verdicts(comparison):
    full = comparison_tables.main_table(comparison)
    width = max(map(len, full.text().splitlines()))
    assert comparison_tables.main_table(comparison, width) == full
    narrow = rows_of(comparison_tables.main_table(comparison, width - 1))["UpToTen"]
    assert {**narrow, "Agree": "yes"} == rows_of(full)["UpToTen"]
    assert "Agree" not in narrow


def test_the_headline_gives_the_capacity_the_saving_and_a_bad_year(comparison):
    best, headline = comparison["optimal"], " ".join(comparison.headline)
    # Buying spot up to 12: mean demand at the mean price, and 4 units held on average.
    spot_only = 8 * 10.2 + 4 * 2
    saving = spot_only - best.expected
    assert_shows(headline, *best.commitment)
    assert_shows(headline, best.expected, saving, 100 * saving / spot_only)
    assert_shows(headline, best.runs.totals.mean(), *worst_twentieth(best.runs.totals))


def test_a_bad_season_is_one_of_low_profit():
    comparison = sourcesim.compare("offshore", ["optimal"], 200, seed=2)
    var, cvar = worst_twentieth(comparison["optimal"].runs.totals, "profit")
    assert_shows(" ".join(comparison.headline), var, cvar)
    assert_shows(rows_of(comparison_tables.main_table(comparison))["optimal"]["Bad season"], var)


def test_the_risk_table(comparison):
    totals = comparison["UpToTen"].runs.totals
    row = rows_of(comparison_tables.risk_table(comparison))["UpToTen"]
    columns = ("Mean", "SD", "5%", "Median", "95%", "VaR", "CVaR")
    middle = np.percentile(totals, [5, 50, 95])
    figures = [totals.mean(), stats.tstd(totals), *middle, *worst_twentieth(totals)]
    assert_cells([row[column] for column in columns], figures)


def test_the_components_and_service_tables(comparison):
    parts = rows_of(comparison_tables.component_table(comparison))["UpToTen"]
    columns = ("Reservation", "Contract", "Spot", "Holding", "Shortage")
    assert_cells([parts[column] for column in columns], [3, 18, 51.6, 6, 11])
    service = rows_of(comparison_tables.service_table(comparison))
    columns = ("Fill rate", "Capacity use", "Spot share")
    assert [service["UpToTen"][column] for column in columns] == ["87.5%", "33.3%", "75.0%"]
    assert [service["spot-only"][column] for column in columns] == ["100.0%", "-", "100.0%"]


def test_the_solutions_table(comparison):
    table = comparison_tables.solution_table(comparison.scenario, comparison.entries)
    row = rows_of(table)["spot-only"]
    assert (row["Reserve"], row["Exact"]) == ("0", "89.6000")
    assert_shows(row["Parameters"], 12)


@pytest.mark.parametrize(("converged", "end"), [(True, "7.5, 9"), (False, "converged False")])
def test_a_solvers_details_show_only_if_it_did_not_converge(converged, end):
    policy = UpToTen()
    policy.parameters = {"sweeps": 3, "slow_levels": [7.5, 9], "none": [], "converged": converged}
    table = comparison_tables.solution_table(two_point(), [Solved("mine", policy, None, "")])
    cell = rows_of(table)["mine"]["Parameters"]
    assert cell.startswith("slow levels 7.5, 9")
    assert cell.endswith(end)


def test_the_verdict_claims_only_what_was_checked(comparison):
    class Undeclared(UpToTen):
        stationary = False

    assert comparison_tables.verdict(comparison).endswith("agree for every policy.")
    partly = sourcesim.compare(two_point(), [UpToTen, Undeclared], 200, seed=2)
    assert comparison_tables.verdict(partly).endswith("agree for each policy with both.")
    none = sourcesim.compare(two_point(), [Undeclared], 5, seed=2)
    assert "no exact value" in comparison_tables.verdict(none)
    once = sourcesim.compare(two_point(), [UpToTen], 1, seed=2)
    assert "too few replications" in comparison_tables.verdict(once)


@pytest.mark.parametrize(("name", "blames_memory"), [("UpToTen", True), ("spot-only", False)])
def test_only_a_users_policy_is_suspected_of_hidden_memory(name, blames_memory):
    result = sourcesim.compare(two_point(), [UpToTen, "spot-only"], 200, seed=2)
    result[name].runs.totals[:] *= 2
    (sentence,) = comparison_tables.disagreement(result)
    assert f"disagree for {name} (89.60 exact" in sentence
    assert ("stationary = True" in sentence) == blames_memory


def test_a_bad_run_costs_more_or_earns_less(comparison):
    assert re.search(r"1 in 20, costs \S+ or more", comparison_tables.bad_run(comparison))
    season = sourcesim.compare("offshore", ["optimal"], 20, seed=1)
    assert re.search(r"1 in 20, earns \S+ or less", comparison_tables.bad_run(season))
