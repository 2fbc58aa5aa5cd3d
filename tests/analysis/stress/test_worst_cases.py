import json
import shutil
from pathlib import Path

import pytest

import sourcesim
from sourcesim.analysis.stress.worst_case import file_names
from tests.analysis.stress.common import RULES, sweep

STUDY = """
    scenario = "plant.toml"
    policies = ["optimal", "base-stock"]
    evaluations = 20
    [search]
    "costs.holding" = { low = 0.5, high = 2 }
    "spot.sd" = [1, 4]
    """
PLANT = """
    demand = { history = "use.csv", fit = "empirical" }
    spot = { distribution = "gamma", mean = 12, sd = 2, discretize = true }
    contract = { price = 8, reservation_price = 1 }
    costs = { holding = 1, shortage = 4 }
    """


def test_the_worst_case_is_a_file_that_runs_without_the_history(cli, write):
    write("s/use.csv", "use\n" + "".join(f"{8 + n * n % 5}\n" for n in range(30)))
    write("s/plant.toml", PLANT)
    summary = json.loads(cli("stress", write("s/study.toml", STUDY), "--out", "out", "--json").out)
    (policy,) = summary["policies"]
    worst = policy["worst_case"]
    assert summary["instances"] <= 20
    assert worst["gap_percent"] == policy["gap_percent"]["max"]
    shutil.rmtree("s")
    ran = cli("run", f"out/{worst['file']}", "--json", "--replications", 2, "--seed", 1)
    gaps = {each["name"]: each["gap"]["exact"] for each in json.loads(ran.out)["policies"]}
    assert gaps["base-stock"] == pytest.approx(worst["gap_percent"], rel=1e-9)

    sourcesim.stress(sweep({"costs.holding": [1]}), "out")
    assert [path.name for path in Path("out").glob("worst*")] == ["worst-base-stock.toml.old"]


def test_a_small_space_is_searched_whole_for_each_policy():
    levels = {"costs.holding": [0.5, 2], "spot.mean": {"low": 10, "high": 14, "step": 4}}
    policies = ["base-stock", "spot-only"]
    found = sourcesim.stress({"scenario": "mid", "policies": policies, "search": levels})
    swept = sourcesim.stress(sweep(levels, policies)).quartiles()["max"]
    assert {name: case.gap_percent for name, case in found.worst_cases.items()} == dict(swept)
    assert "confirmed exactly" in found.headline[0]


def test_a_simulated_worst_case_is_measured_again_on_fresh_draws(write):
    write("rules.py", RULES)
    study = {"scenario": "mid", "search": {"costs.holding": [1, 3]}, "replications": 10}
    found = sourcesim.stress(study, policies=["rules.py:Forgetful"])
    (searched,), case = found.worst(1).to_dict("records"), found.worst_cases["Forgetful"]
    assert case.gap_percent != searched["gap_percent"]
    assert case.gap_stderr < searched["gap_stderr"]
    assert "fresh draws" in found.headline[0]


def test_file_names_are_safe_and_differ():
    names = file_names(["My/../Rule", "my rule", "规则"])
    assert list(names.values()) == ["worst-my-rule.toml", "worst-my-rule_2.toml", "worst-case.toml"]
