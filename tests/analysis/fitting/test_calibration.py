"""The walk-forward test of both processes, and the advice that follows from it."""

import json

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.drawn import curve
from tests.support.printed import assert_shows
from tests.support.series import dated, gamma, scenario_with


@pytest.fixture(scope="module")
def growing():
    return dated(100 * 1.01 ** np.arange(120) * np.random.default_rng(0).normal(1, 0.03, 120))


@pytest.fixture(scope="module")
def level():
    return dated(gamma(100, 20).rvs(120, random_state=0))


def scores(fit):
    return {score["process"]: score for score in fit.to_dict()["calibration"]}


def test_growing_demand_is_above_every_steady_range(growing):
    fit = sourcesim.fit(growing, "demand")
    steady, drifting = scores(fit)["steady"], scores(fit)["drifting"]
    assert (steady["span"], steady["forecasts"], steady["above"], steady["below"]) == (9, 10, 10, 0)
    assert drifting["loss"] < steady["loss"] / 5
    assert fit.recommended == "drifting"


def test_level_demand_keeps_the_steady_process_and_its_loss_is_that_of_a_normal(level):
    fit = sourcesim.fit(level, "demand")
    assert fit.recommended == "steady"
    # Over all quantiles, the pinball loss of a normal is sd / (2√π). The sd is 20% / √9.
    assert scores(fit)["steady"]["loss"] == approx(20 / 3 / (2 * np.pi**0.5), rel=0.4)


def test_run_warns_of_a_steady_fit_that_fails_and_of_no_other(growing, level):
    def warnings(demands):
        scenario = scenario_with(None, demands, spot={"distribution": "constant", "value": 9})
        notes = sourcesim.compare(scenario, ["spot-only"], 20, seed=1).notes
        return [note for note in notes if "9-in-10" in note]

    (warning,) = warnings(growing)
    assert_shows(warning, 0, 10)
    assert 'process = "drifting"' in warning
    assert not warnings(level)


def test_the_fan_continues_the_history_under_each_process(growing):
    steady, drifting = sourcesim.plots.fit_fan(sourcesim.fit(growing, "demand")).axes
    assert curve(steady, "median")[1][0] == approx(growing.median(), rel=0.1)
    assert curve(drifting, "median")[1][0] == approx(growing.iloc[-3:].mean(), rel=0.06)


def test_the_command_prints_a_block_that_loads(cli, growing):
    growing.rename("Demand").to_csv("use.csv", index_label="Date")
    report = json.loads(cli("fit", "use.csv", "--process", "drifting", "--json").out)
    assert report["recommended"] == "drifting"
    assert 'process = "drifting"' in report["block"]
