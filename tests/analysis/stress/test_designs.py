"""From a study's keys to its instances, without solving any."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sourcesim.analysis.stress.design import Design
from sourcesim.analysis.stress.factors import Range, levels_of
from sourcesim.analysis.stress.study import STUDIES, read_study
from sourcesim.analysis.stress.validation import check_columns, check_instances
from sourcesim.scenarios.loading import bundled
from tests.analysis.stress.common import sweep

UNIT = {"low": 1, "high": 2}


def instances_of(study):
    return Design(*read_study(study, {}), {}).instances()


def column(study, key):
    return np.array([instance.values[key] for instance in instances_of(study)])


def test_the_bundled_factorial_has_729_instances_and_five_policies():
    assert len({str(each.values) for each in instances_of("factorial")}) == 729
    assert len(read_study("factorial", {})[0].policies) == 5


@pytest.mark.parametrize("name", sorted(bundled(STUDIES).keys() - {"worst-case"}))
def test_every_bundled_sweep_passes_the_checks(name):
    design = Design(*read_study(name, {}), {})
    check_columns(design)
    check_instances(design, design.instances())
    assert design.instances()[-1].planned.scenario().model == "reservation"


@pytest.mark.parametrize("design", ["latin-hypercube", "sobol"])
def test_a_sample_has_one_point_in_each_stratum_of_each_range(design):
    study = sweep({"costs.holding": UNIT, "demand.sd": UNIT}, samples=32, design=design)
    for key in study["vary"]:
        assert sorted(((column(study, key) - 1) * 32).astype(int)) == list(range(32))
    assert list(column(study, "demand.sd")) == list(column(study, "demand.sd"))
    assert list(column(study, "demand.sd")) != list(column({**study, "seed": 1}, "demand.sd"))


def test_every_sampled_point_meets_every_listed_level():
    study = sweep({"costs.holding": UNIT, "demand.sd": [1, 3]}, samples=5)
    holding, sd = column(study, "costs.holding"), column(study, "demand.sd")
    assert len(set(holding)) == 5
    assert list(holding[sd == 1]) == list(holding[sd == 3])


def test_a_range_with_a_step_is_a_list_of_round_numbers():
    assert levels_of(Range(low=0, high=0.3, step=0.1)) == [0, 0.1, 0.2, 0.3]
    assert levels_of(Range(low=1, high=4.5, step=1)) == [1, 2, 3, 4]


@given(
    st.floats(1e-6, 1e9),
    st.floats(1e-3, 1e3),
    st.lists(st.floats(0, 1), min_size=2, max_size=6),
    st.sampled_from(["linear", "log"]),
)
def test_a_range_rises_and_keeps_to_its_ends(low, width, shares, scale):
    ends = Range(low=low, high=low * (1 + width), scale=scale)
    values = [ends.at(share) for share in (0, *sorted(shares), 1)]
    assert values == sorted(values)
    assert (values[0], values[-1]) == (ends.low, ends.high)
    middle = math.sqrt(ends.low * ends.high) if scale == "log" else (ends.low + ends.high) / 2
    assert ends.at(0.5) == pytest.approx(middle, rel=1e-5)


def test_keys_may_go_unquoted_and_a_level_may_be_a_whole_table(write):
    text = """
        scenario = "mid"
        [vary]
        costs.holding = [3]
        demand = [{ distribution = "poisson", mean = 4 }]
        [set]
        spot.mean = 13
        spot.discretize = ""
        """
    (instance,) = instances_of(write("study.toml", text))
    scenario = instance.planned.scenario()
    assert (scenario.costs.holding, scenario.costs.shortage) == (3, 4)
    assert scenario.to_dict()["demand"] == {"distribution": "poisson", "mean": 4}
    assert scenario.to_dict()["spot"] == {"distribution": "gamma", "mean": 13, "sd": 2}


def test_an_empty_cell_keeps_the_scenarios_value_and_labels_stay_text(write):
    write("a/items.csv", "sku;Demand.Mean;demand.discretize\n007;12,5;FALSE\n008;;\n")
    first, second = instances_of(write("a/study.toml", 'scenario = "mid"\ncases = "items.csv"'))
    assert first.values == {"sku": "007", "demand.mean": 12.5, "demand.discretize": False}
    assert not first.planned.scenario().demand.discretize
    assert second.planned.scenario().demand.mean == 10


def test_each_case_can_name_its_own_history_which_is_read_before_any_work(write):
    write("data/use.csv", "a,b\n" + "".join(f"{4 + n % 3},{20 + n % 5}\n" for n in range(30)))
    write("data/items.csv", "item,demand.history,demand.column\nA,use.csv,a\nB,use.csv,b\n")
    fixed = {"demand.discretize": False}
    made = instances_of({"scenario": "mid", "cases": "data/items.csv", "set": fixed})
    Path("data/use.csv").unlink()
    means = [instance.planned.scenario().demand.mean for instance in made]
    assert means == pytest.approx([5, 22], rel=0.01)


def test_a_guessed_encoding_is_said_and_can_be_stated(tmp_path):
    path = tmp_path / "items.csv"
    path.write_bytes("item,demand.mean\n树脂,12\n".encode("gbk"))
    guessed = Design(*read_study({"scenario": "mid", "cases": path}, {}), {})
    assert "give the study an encoding key" in " ".join(guessed.cases.notes)
    (stated,) = instances_of({"scenario": "mid", "cases": path, "encoding": "gbk"})
    assert stated.values["item"] == "树脂"
