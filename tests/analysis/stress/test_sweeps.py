import csv
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sourcesim
from tests.analysis.stress.common import RULES, cost, sweep

GRID = {"costs.holding": [0.5, 1, 2], "demand.sd": [1, 4]}


@pytest.fixture(scope="module")
def grid():
    return sourcesim.stress(sweep(GRID, ["base-stock", "spot-only"]))


def test_each_row_is_the_exact_value_and_the_gap_to_an_optimum_that_was_not_listed(grid):
    assert len(grid.table) == 12
    for row in grid.table.iloc[[0, 7, 11]].to_dict("records"):
        changes = {key: row[key] for key in GRID}
        assert row["expected"] == cost(row["policy"], changes)
        assert row["gap_percent"] == pytest.approx(
            100 * (row["expected"] / cost("optimal", changes) - 1)
        )
        assert math.isnan(row["stderr"])


def test_quartiles_and_worst_instances_follow_from_the_rows(grid):
    own = grid.table[grid.table["policy"] == "base-stock"]
    names = ["min", "q1", "median", "q3", "max"]
    for found, rows in [
        (grid.quartiles().loc["base-stock"], own),
        (grid.quartiles("demand.sd").loc["base-stock", "4"], own[own["demand.sd"] == 4]),
    ]:
        assert list(found[names]) == pytest.approx(
            np.percentile(rows["gap_percent"], range(0, 101, 25))
        )
    assert list(grid.worst(1)["gap_percent"]) == list(grid.quartiles()["max"])
    with pytest.raises(sourcesim.SourcesimError, match=r"did you mean 'demand\.sd'"):
        grid.quartiles("demand.sdd")


def test_plots_show_the_rows(grid):
    (cells,) = sourcesim.plots.gap_map(grid, "spot-only").axes[0].images
    own = grid.table[grid.table["policy"] == "spot-only"]
    assert list(cells.get_array().ravel()) == list(own["gap_percent"])
    boxes = sourcesim.plots.gap_boxes(grid, "demand.sd").axes[0]
    assert [text.get_text() for text in boxes.get_yticklabels()] == [
        "demand.sd = 1",
        "demand.sd = 4",
    ]
    one = sourcesim.stress(sweep({"costs.holding": [2, 1]}))
    (line,) = sourcesim.plots.gap_map(one).axes[0].lines
    assert list(line.get_ydata()) == list(one.table["gap_percent"])[::-1]
    assert "<table>" in grid._repr_html_()


def test_the_command_fits_the_terminal_and_writes_its_files(cli, write):
    write("s/rules.py", RULES)
    text = """
        scenario = "mid"
        policies = ["optimal", "rules.py:Fragile"]
        [vary]
        "costs.holding" = [1, 2, -1]
        "demand.mean" = [10, 12]
        """
    ran = cli("stress", write("s/study.toml", text), "--out", "out")
    assert ran.status == 0
    assert "6 instances; 4 with an error." in ran.out
    assert max(map(len, ran.out.splitlines())) <= 80
    table = pd.read_csv("out/results.csv")
    assert {"costs.holding", "policy", "commitment", "expected", "gap_percent"} < set(table)
    errors = table.astype(object).fillna("").groupby(["costs.holding", "policy"])["error"].first()
    assert errors[1, "Fragile"] == errors[2, "optimal"] == ""
    assert "ZeroDivisionError" in errors[2, "Fragile"] and "rules.py, line" in errors[2, "Fragile"]
    assert "costs.holding" in errors[-1, "optimal"]
    summary = json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["instances"], summary["failed"]) == (1, 6, 4)
    assert json.loads(cli("stress", "s/study.toml", "--out", "out", "--json").out) == summary
    assert Path("out/report.html").read_text("utf-8").count("<img") == 3


def test_a_users_policy_is_rebuilt_for_each_instance_and_simulated_if_it_must_be(write):
    write("rules.py", RULES)
    policies = ["rules.py:Steady", "rules.py:Forgetful"]
    result = sourcesim.stress(sweep({"demand.mean": [8, 12]}, policies, replications=150))
    exact, simulated = (result.table.iloc[first::2].reset_index() for first in (0, 1))
    assert exact["expected"][1] == cost("rules.py:Steady", {"demand.mean": 12})
    assert ((simulated["expected"] - exact["expected"]).abs() < 4 * simulated["stderr"]).all()
    strayed = (simulated["gap_percent"] - exact["gap_percent"]).abs()
    assert (strayed < 4 * simulated["gap_stderr"]).all()
    assert any("Simulated" in note and "Forgetful" in note for note in result.notes)


def test_without_an_optimum_gaps_are_from_the_best_policy_and_say_so(write):
    write("rules.py", RULES)

    def lavish(scenario):
        policy = sourcesim.solve(scenario, "rules.py:Steady")
        policy.level += 20
        return policy

    study = sweep({"spot.delivery_yield": [0.9]}, [lavish, "rules.py:Steady"], replications=10)
    result = sourcesim.stress(study)
    assert list(result.table["reference"]) == ["Steady", "Steady"]
    assert result.table["gap_percent"][0] > 0 == result.table["gap_percent"][1]
    assert "than the best policy" in result.headline[0]
    assert sourcesim.stress(study, policies=[lavish]).table["gap_percent"].isna().all()


def test_a_catalogue_keeps_its_text_as_text(cli, write):
    write("items.csv", "item,demand.mean\n=1+1,20\n<script>x</script>,30\nbad,many\n")
    write("study.toml", 'scenario = "mid"\npolicies = ["optimal"]\ncases = "items.csv"')
    ran = cli("stress", "study.toml", "--out", "out")
    assert "3 instances; 1 with an error." in ran.out
    with Path("out/results.csv").open(newline="") as file:
        formula, _, bad = csv.DictReader(file)
    reserved = sourcesim.solve(sourcesim.load("mid", {"demand.mean": 20})).commitment[0]
    assert (formula["item"], formula["commitment"]) == ("'=1+1", str(reserved))
    assert "must be a number, not 'many'" in bad["error"]
    assert "<script>" not in Path("out/report.html").read_text("utf-8")


def test_a_study_in_which_everything_fails_says_why_and_exits_with_2(cli, write):
    write("rules.py", RULES)
    write("study.toml", 'scenario = "mid"\n[vary]\n"costs.holding" = [2]')
    ran = cli("stress", "study.toml", "--policy", "rules.py:Fragile", "--out", "out")
    assert ran.status == 2 and "ZeroDivisionError" in ran.err
    assert len(pd.read_csv("out/results.csv")) == 1
