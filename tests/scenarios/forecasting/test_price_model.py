"""The drifting price: what a fit recovers, and what its paths and its forecasts say."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim.policies.reservation.buying_ahead import relative_worth
from sourcesim.scenarios.forecasting.price_model import FittedPrice, PriceForecast
from sourcesim.sim.reservation.sample_paths import PathSampler
from tests.support.series import dated, drifting_prices, unit_buyer


def price_paths(scenario, count=20_000):
    sampler = PathSampler(scenario, 1, range(count), scenario.horizon.periods)
    return np.vstack([block.prices for block in sampler.blocks(0)])


def forecast_of(volatility, momentum=0.0, pull=0.0, move=0.0):
    model = FittedPrice(
        last=100,
        momentum=momentum,
        pull=pull,
        memory=0.97,
        move=move,
        gap=move,
        variances=(volatility**2, volatility**2),
        decays=(0.9, 0.99),
    )
    return PriceForecast.at_start(model, np.zeros(1))


def test_a_fit_recovers_momentum_and_volatility():
    fitted = unit_buyer(drifting_prices(2400, 0.05, momentum=0.5)).spot.fitted
    assert fitted.momentum == approx(0.5, abs=0.06)
    assert fitted.volatility == approx(0.05, rel=0.2)


def test_a_fit_finds_seasons_in_their_calendar_place():
    prices = drifting_prices(243, 0.03)
    prices *= np.where(prices.index.month == 7, 1.3, 1)
    # The history ends in March, so the fourth period is July.
    means = price_paths(unit_buyer(prices)).mean(axis=1)
    assert np.argmax(means) == 3
    assert means[3] / means[2] == approx(1.3, rel=0.04)


def test_the_worth_of_a_later_unit_has_the_known_values():
    def worth(forecast, ahead):
        return relative_worth(forecast, ahead, 0.015, forecast.move, forecast.gap)

    assert worth(forecast_of(0.1), 1) == approx(0.990013, abs=1e-6)
    rising = forecast_of(0.06, momentum=0.25, pull=-0.005, move=0.1)
    assert worth(rising, 1) == approx(1.011649, abs=1e-6)
    assert [worth(rising, 2), worth(rising, 3)] == approx([1.00154, 0.99004], abs=3e-5)


def test_the_forecast_that_a_policy_sees_is_the_mean_of_the_paths():
    history = drifting_prices(120, 0.08, momentum=0.3)
    scenario = unit_buyer(history, **{"spot.initial": 1.2 * history.iloc[-1]})
    seen = []

    class Watching:
        commitment = ()

        def order(self, state):
            seen.append([state.price_forecast.mean(ahead) for ahead in range(12)])
            return sourcesim.Order(spot=1)

    sourcesim.trace(scenario, Watching(), seed=1)
    means = price_paths(scenario).mean(axis=1)
    assert means[0] == approx(1.2 * history.iloc[-1])
    assert seen[0] == approx(means, rel=0.015)


def test_a_forward_curve_and_a_volatility_replace_the_fitted_ones():
    curve = [50, 55, 60, 40]
    changes = {"spot.forward": curve, "spot.volatility": 0.02, "horizon.periods": 5}
    paths = price_paths(unit_buyer(drifting_prices(120, 0.1), **changes))
    assert paths.mean(axis=1) == approx([*curve, 40], rel=0.003)
    assert np.log(paths[0]).std() == approx(0.02, rel=0.1)


def test_the_bad_year_comes_one_time_in_twenty_on_a_random_walk():
    exceeded = []
    for seed in range(100):
        prices = drifting_prices(60 + 12, 0.06, momentum=0.25, seed=seed)
        totals = price_paths(unit_buyer(prices.iloc[:60]), 1000).sum(axis=0)
        exceeded.append(np.mean(totals < prices.iloc[60:].sum()))
    # The rank of the outcome among the paths is uniform if the forecasts are right.
    assert 0.01 <= np.mean(np.array(exceeded) > 0.95) <= 0.11
    assert np.mean(np.abs(np.array(exceeded) - 0.5) < 0.25) == approx(0.5, abs=0.15)


@pytest.mark.parametrize(
    ("values", "cause"), [([10, 11, 12], "needs 8"), ([10, 11, 0, 12, 9] * 4, "steady")]
)
def test_a_history_that_does_not_suit_gets_the_reason(values, cause):
    with pytest.raises(sourcesim.SourcesimError, match=cause):
        unit_buyer(dated(values))
