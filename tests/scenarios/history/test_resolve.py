"""`history` in a scenario."""

import pickle

import numpy as np
import pytest

import sourcesim
from sourcesim.scenarios.history.fit import fitted_history
from tests.support.series import dated, market, scenario_with

SCENARIO = """
[spot]
history = "prices.csv"
[demand]
distribution = "poisson"
mean = 10
[costs]
holding = 1
shortage = 6
"""


@pytest.fixture
def path(tmp_path):
    market(120)[0].rename("Price").to_csv(tmp_path / "prices.csv")
    (tmp_path / "buyer.toml").write_text(SCENARIO)
    return tmp_path / "buyer.toml"


def test_persistence_is_fitted_by_default_and_the_notes_say_so(path):
    scenario = sourcesim.load(path)
    assert scenario.to_dict()["spot"] == sourcesim.fit(path.parent / "prices.csv").parameters
    assert scenario.period == "month"
    assert f"autocorrelation {scenario.spot.autocorrelation}; fitted to" in scenario.notes[1]


def test_the_empirical_distribution_is_the_values_themselves(path):
    scenario = sourcesim.load(path, {"spot.fit": "empirical"})
    assert scenario.spot.values == pytest.approx(sorted(market(120)[0]))
    assert not scenario.spot.persistent
    assert "ignores" in scenario.notes[-1]


def test_keys_beside_a_history_stand(path):
    scenario = sourcesim.load(
        path, {"spot.autocorrelation": 0, "spot.mean": 20, "spot.lead_time": 1}
    )
    assert (scenario.spot.autocorrelation, scenario.spot.mean, scenario.spot.lead_time) == (
        0,
        20,
        1,
    )
    assert "mean = 20 is used as given" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    "changes", [{"spot.since": 2015}, {"period": "quarter"}, {"spot.fit": "normal"}]
)
def test_changing_a_loaded_scenario_fits_it_again(path, changes):
    loaded = sourcesim.load(path, {"spot.sd": 2})
    changed = loaded.updated(changes).to_dict()
    assert changed == sourcesim.load(path, {"spot.sd": 2, **changes}).to_dict() != loaded.to_dict()


def test_a_history_and_a_distribution_replace_each_other(path):
    prices = path.parent / "prices.csv"
    for start in ("resin", sourcesim.load("resin")):
        fitted = sourcesim.load(start, {"spot.history": str(prices), "period": "month"})
        assert fitted.spot == sourcesim.load(path).spot
    assert not fitted.updated({"spot": {"distribution": "constant", "value": 1300}}).notes


def test_a_loaded_scenario_needs_no_files(path):
    scenario = sourcesim.load(path)
    (path.parent / "prices.csv").unlink()
    copy = pickle.loads(pickle.dumps(scenario)).updated({"costs.holding": 2})
    assert (copy.spot.mean, copy.notes) == (scenario.spot.mean, scenario.notes)


def test_a_file_is_read_again_only_when_it_changes(path, monkeypatch):
    reads, read = [], fitted_history.read_history
    monkeypatch.setattr(
        fitted_history, "read_history", lambda *args: reads.append(args) or read(*args)
    )
    means = {sourcesim.load(path, {"costs.holding": cost}).spot.mean for cost in range(1, 6)}
    assert len(reads) == len(means) == 1
    (path.parent / "prices.csv").write_text("Price\n1\n3\n")
    assert sourcesim.load(path).spot.mean == 2


def test_two_histories_meet_at_the_longer_period():
    scenario = scenario_with(dated(np.arange(365) % 9, frequency="D"), market()[1], period=None)
    assert scenario.period == "month"
    assert "12 months" in scenario.notes[1]


def test_any_other_distribution_can_come_from_a_file(path):
    (path.parent / "days.csv").write_text("Lead time\n1\n2\n2\n3\n")
    table = {"history": "days.csv", "fit": "empirical"}
    assert sourcesim.load(path, {"spot.lead_time": table}).spot.lead_law.mean == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spot.history": "absent.csv"}, r"spot\.history: .*absent\.csv: cannot be read"),
        ({"spot.fit": "empiric"}, r"spot\.fit: .*did you mean 'empirical'"),
        ({"spot.column": "Cost"}, r"spot\.history: .*has no column 'Cost'"),
        ({"spot.colum": "Price"}, r"spot\.colum: unknown key; did you mean 'column'"),
        ({"spot.distribution": "uniform"}, "spot: has both history and distribution"),
        ({"spot.fit": "empirical", "spot.mean": 3}, r"spot\.mean: is no part of the fit"),
        ({"period": "fortnight"}, "period: must be"),
    ],
)
def test_faults_name_the_file_and_the_key(path, changes, message):
    with pytest.raises(sourcesim.SourcesimError, match=rf"buyer\.toml: {message}"):
        sourcesim.load(path, changes)


def test_a_mean_beside_a_seasonal_history_scales_its_seasons():
    gas = sourcesim.load("gas")
    doubled = {"demand.mean": 2 * gas.demand.mean}
    for scaled in (sourcesim.load("gas", doubled), gas.updated(doubled)):
        for own, law in zip(gas.demand.season_laws, scaled.demand.season_laws, strict=True):
            assert (law.mean, law.sd) == pytest.approx((2 * own.mean, 2 * own.sd))
        assert sourcesim.load(scaled.to_dict()).demand.law.mean == pytest.approx(scaled.demand.mean)


@pytest.mark.parametrize(
    "season",
    [
        {"distribution": "poisson", "mean": 8},
        {"distribution": "negative_binomial", "mean": 8, "sd": 3},
        {"distribution": "uniform", "low": 4, "high": 12},
        {"distribution": "table", "values": [4, 12], "probabilities": [0.5, 0.5]},
    ],
)
def test_seasons_of_any_family_can_be_scaled(season):
    seasons = [season, {"distribution": "constant", "value": 24}]
    demand = sourcesim.load("mid", {"demand": {"seasons": seasons, "mean": 4}}).demand
    assert [law.mean for law in demand.season_laws] == pytest.approx([2, 6])
