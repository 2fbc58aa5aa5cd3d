"""Drifting demand: forecasts follow level, trend and seasons, and their quantiles come true."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.series import dated, gamma, stocked
from tests.support.watching import seen_by


class NineInTen:
    commitment = ()

    def order(self, state):
        return sourcesim.Order(spot=max(state.forecast.quantile(1, 0.9) - state.position, 0))


def first_means(scenario):
    def means(state):
        return [float(state.forecast.mean(count)) for count in (1, 2, 3)]

    return seen_by(NineInTen(), scenario, means)[0]


def noise(size, sd=0.03, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0, sd, size))


def test_the_forecast_follows_a_change_of_level():
    history = dated(np.repeat([100, 200], [50, 14]) * noise(64))
    assert first_means(stocked(history))[0] == approx(200, rel=0.08)


def test_the_forecast_follows_the_seasons_from_the_end_of_the_history():
    factors = 1 + 0.4 * np.sin(np.arange(12) * np.pi / 6)
    history = dated(100 * np.resize(factors, 62) * noise(62))
    assert first_means(stocked(history)) == approx(100 * factors[2:5].cumsum(), rel=0.04)


def test_the_forecast_is_renewed_as_demand_is_seen():
    levels = 100 * np.exp(np.random.default_rng(1).normal(0, 0.1, 60).cumsum())
    policy = NineInTen()
    scenario = stocked(dated(levels), **{"horizon.periods": 60})
    demands = sourcesim.trace(scenario, policy, seed=1).table["demand"].to_numpy()
    means = np.array(seen_by(policy, scenario, lambda state: state.forecast.mean(1)))
    assert np.corrcoef(demands[:-1] - means[:-1], np.diff(means))[0, 1] > 0.9


def test_the_buyers_own_forecast_gives_the_means_and_its_last_repeats():
    scenario = stocked(None, demand={"forecast": [40, 90], "sd": 5})
    assert first_means(scenario) == approx([40, 130, 220])
    at_once = scenario.updated({"spot.lead_time": 0})
    order = sourcesim.advise(at_once, "base-stock", inventory=0).order
    assert order.spot == approx(gamma(40, 5).ppf(0.9), rel=1e-3)


def test_a_forecast_can_be_a_file_by_date(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("Month,Demand\n2027-01,40\n2027-02,90\n2027-03,70\n")
    assert first_means(stocked(None, demand={"forecast": str(path), "sd": 5})) == approx(
        [40, 130, 200]
    )


def test_base_stock_orders_up_to_the_quantile_over_the_lead_time():
    scenario = stocked(dated(100 * noise(60, 0.2)))
    wanted = scenario.demand.opening_forecast().quantile(3, 0.9)
    assert sourcesim.advise(scenario, "base-stock", inventory=30).order.spot == approx(wanted - 30)


@pytest.mark.parametrize("kind", ["drifting", "intermittent"])
def test_the_quantile_of_a_quarter_comes_true(kind):
    covered = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        if kind == "drifting":
            values = 100 * np.exp(rng.normal(0, 0.05, 63).cumsum() + rng.normal(0, 0.1, 63))
        else:
            values = (rng.random(63) < 0.3) * (1 + rng.poisson(4, 63))
        demand = stocked(dated(values[:60])).demand
        assert (demand.fitted.method == "intermittent") == (kind == "intermittent")
        covered.append(values[60:].sum() <= demand.opening_forecast().quantile(3, 0.9))
    assert 0.85 <= np.mean(covered) <= 0.97


def test_intermittent_demand_is_drawn_as_zeros_and_whole_sizes():
    rng = np.random.default_rng(0)
    scenario = stocked(dated((rng.random(120) < 0.25) * (1 + rng.poisson(5, 120))))
    demands = np.concatenate(
        [sourcesim.trace(scenario, NineInTen(), seed=seed).table["demand"] for seed in range(40)]
    )
    assert not (demands % 1).any()
    assert np.mean(demands > 0) == approx(0.25, abs=0.1)
    assert demands[demands > 0].mean() == approx(6, abs=1)


def test_nothing_is_called_optimal_and_the_engines_agree():
    scenario = stocked(dated(100 * noise(60, 0.2)))
    with pytest.raises(sourcesim.UnsuitablePolicyError, match="look-ahead"):
        sourcesim.solve(scenario, "optimal")
    policy = sourcesim.solve(scenario, "look-ahead")
    with pytest.raises(sourcesim.NoExactValueError):
        sourcesim.evaluate(scenario, policy)
    batch, events = (
        sourcesim.simulate(scenario, policy, 8, seed=1, engine=engine).totals
        for engine in ("batch", "events")
    )
    assert batch == approx(events)
