"""`look-ahead`: when it buys ahead, and how near it comes to the optimum."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.series import drifting_prices, unit_buyer


def orders_along(prices, **options):
    scenario = unit_buyer(prices, **{"inventory.capacity": 6})
    trace = sourcesim.backtest(scenario, ["look-ahead"], train=48, **options).trace
    return trace.loc[trace["policy"] == "look-ahead", "spot_order"].to_numpy()


@pytest.fixture(scope="module")
def seasonal_prices():
    prices = drifting_prices(72, 0.03)
    return prices * np.where(prices.index.month == 7, 1.4, 1)


@pytest.mark.parametrize("policy", ["look-ahead", "optimal"])
def test_known_prices_are_bought_ahead_of_each_rise(policy):
    scenario = {
        "demand": {"distribution": "constant", "value": 1},
        "spot": {"process": "drifting", "volatility": 0, "forward": [10, 12, 11, 15]},
        "costs": {"holding_share": 0.05, "shortage_share": 10},
        "inventory": {"capacity": 3},
        "horizon": {"periods": 4},
    }
    trace = sourcesim.trace(scenario, policy, seed=1).table
    assert trace["spot_order"].tolist() == approx([2, 0, 2, 0])
    assert trace["cost"].sum() == approx(43.05)


def test_it_buys_ahead_of_a_dear_season_whatever_the_currency(seasonal_prices):
    orders = orders_along(seasonal_prices)
    assert orders[[6, 18]] == approx(0)
    assert orders_along(1000 * seasonal_prices) == approx(orders)


def test_later_prices_change_no_earlier_order(seasonal_prices):
    changed = seasonal_prices.copy()
    changed.iloc[48 + 15 :] *= np.linspace(0.5, 3, 9)
    assert orders_along(changed)[:15] == approx(orders_along(seasonal_prices)[:15])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"contracts.0": {"index": {"premium": -1, "cap": 12}, "reservation_price": 0.5}},
        {"contracts.0.capacity": 14, "contracts.0.total_maximum": 60},
        {"contracts.0.capacity": 14, "contracts.0.total_minimum": 70, "contracts.0.price": 12},
    ],
)
def test_it_is_near_the_optimum_and_beats_base_stock(changes):
    scenario = sourcesim.load("mid", {"horizon": {"periods": 8, "closing": "spot"}, **changes})
    names = ["optimal", "look-ahead", "base-stock"]
    gaps = sourcesim.compare(scenario, names, 2000, seed=1).table["gap_percent"]
    assert 0 <= gaps["look-ahead"] < min(3, gaps["base-stock"])
