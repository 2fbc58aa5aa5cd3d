import pytest

import sourcesim
from tests.analysis.stress.common import cost, sweep


def test_policies_are_built_for_the_plan_and_charged_in_what_happens():
    study = sweep({"actual.demand.mean": [10, 13]}, ["optimal", "base-stock"])
    rows = sourcesim.stress(study).table.set_index(["actual.demand.mean", "policy"])
    assert list(rows.loc[10, "regret"]) == [0, 0]
    higher, row = {"demand.mean": 13}, rows.loc[13, "base-stock"]
    surprised, informed = cost("base-stock", higher, planned={}), cost("base-stock", higher)
    assert row["commitment"] == sourcesim.solve("mid", "base-stock").commitment
    assert (row["expected"], row["informed"]) == (surprised, informed)
    assert row["regret_percent"] == pytest.approx(100 * (surprised / informed - 1))
    assert row["gap"] == pytest.approx(surprised - cost("optimal", higher))
    best = rows.loc[13, "optimal"]
    assert best["regret"] == best["gap"] > 0


def test_the_optimum_regrets_a_spike_or_a_surge_that_it_did_not_see_coming():
    spike = {"name": "spike", "shocks": [{"first": 3, "last": 4, "price": 3}]}
    surge = {"shocks": [{"first": 3, "last": 4, "demand": 2}]}
    study = {"scenario": "mid", "set": {"horizon.periods": 6}, "actual": [spike, surge]}
    table = sourcesim.stress(study, policies=["optimal"]).table
    assert list(table["actual"]) == ["spike", "shocks=[{first=3, last=4, demand=2}]"]
    assert (table["regret"] > 0).all()
    assert table["expected"][1] == cost("optimal", {**study["set"], **surge}, study["set"])


def test_a_varied_key_changes_the_plan_and_an_actual_world_from_another_file(cli, write):
    write("s/wild.toml", cli("examples", "mid").out.replace("sd = 2", "sd = 4"))
    text = """
        scenario = "mid"
        policies = ["base-stock"]
        [vary]
        "costs.holding" = [2]
        [actual]
        scenario = "wild.toml"
        """
    (row,) = sourcesim.stress(write("s/study.toml", text)).table.to_dict("records")
    plan = {"costs.holding": 2}
    assert row["expected"] == cost("base-stock", {**plan, "demand.sd": 4, "spot.sd": 4}, plan)
    assert "Regret in each instance" in cli("stress", "s/study.toml").out


def test_a_horizon_that_only_the_actual_world_has_is_pointed_out():
    study = {"scenario": "mid", "policies": ["base-stock"], "actual": {"horizon.periods": 4}}
    (note,) = sourcesim.stress(study).notes
    assert "put the horizon under [set]" in note
