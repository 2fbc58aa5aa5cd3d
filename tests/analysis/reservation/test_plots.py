"""The data behind the reservation model's plots, against each case solved and run by itself."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim import plots
from tests.support.by_hand import UpToTen, two_point, worst_twentieth
from tests.support.drawn import assert_curve, curve
from tests.support.printed import assert_shows

RUNS = {"replications": 200, "seed": 2}


@pytest.fixture(scope="module")
def comparison():
    return sourcesim.compare(two_point(), [UpToTen, "optimal"], **RUNS)


@pytest.fixture(scope="module")
def value():
    grid = {"prices": [8, 9], "reservation_prices": [0.25, 0.5, 1]}
    return sourcesim.value_contract(two_point(), risk_weight=0.25, **grid, **RUNS)


def cost_with(**terms):
    changes = {f"contracts.0.{key}": term for key, term in terms.items()}
    return sourcesim.evaluate(two_point(**changes), "optimal").total


def mean_year(capacity):
    return 12 * cost_with(capacity=capacity)


@cache
def bad_year(capacity):
    runs = sourcesim.simulate(two_point(**{"contracts.0.capacity": capacity}), "optimal", **RUNS)
    return worst_twentieth(runs.totals)[1]


def test_levels_are_the_positions_that_spot_purchases_reach(comparison):
    (axes,) = plots.levels(comparison).axes
    assert curve(axes, "UpToTen").tolist() == [[7, 15], [10, 10]]
    assert curve(axes, "contract price")[0][0] == 9
    table = comparison.trace("optimal").table.query("spot_order > 0")
    reached = table["opening_inventory"] + table["delivered"]
    assert len(table) > 3
    assert list(reached) == approx(np.interp(table["spot_price"], *curve(axes, "optimal")))


def test_the_capacity_curve(comparison):
    (axes,) = plots.capacity_curve(comparison).axes
    assert_curve(curve(axes, "expected"), mean_year, every=2)
    assert_curve(curve(axes, "CVaR"), bad_year, every=2)
    sizes, means = curve(axes, "expected")
    assert curve(axes, "reserved")[0][0] == sizes[means.argmin()]


def test_a_capacity_curve_from_paired_draws_is_as_good_as_exact_values():
    comparison = sourcesim.compare("resin", ["optimal"], 2000, seed=1)
    sizes, means = curve(plots.capacity_curve(comparison).axes[0], "expected")
    exact = [
        52 * sourcesim.evaluate(comparison.scenario.with_capacities([s]), "optimal").total
        for s in sizes
    ]
    assert means == approx(exact, rel=1e-3)
    assert means.min() == approx(52 * comparison["optimal"].expected, rel=1e-12)


def test_a_scan_on_the_solvers_own_costs_is_as_good_as_exact_values():
    value = sourcesim.value_contract(
        "resin", prices=[1050], reservation_prices=[90], replications=20, seed=1
    )
    table = value.capacities.iloc[::4]
    scenarios = [value.experiment.scenario.with_capacities([size]) for size in table["capacity"]]
    exact = [52 * sourcesim.evaluate(scenario, "optimal").total for scenario in scenarios]
    assert any(outcome.exact is None for outcome in value.scanned.values())
    assert list(table["mean"]) == approx(exact, rel=3e-4)


def test_the_traced_run_follows_the_rule(comparison):
    price, orders, stock = plots.traced_run(comparison, "UpToTen").axes
    prices, demands = price.lines[0].get_ydata(), curve(orders, "demand")[1]
    assert (set(prices), set(demands), price.lines[1].get_ydata()[0]) == ({7, 15}, {4, 12}, 9)
    assert curve(stock, "net stock")[1] == approx(10 - demands)
    # The heights of each bar's corners: its foot, and then its top.
    contract, spot = (
        np.array([bar.vertices[:2, 1] for bar in bars.get_paths()]) for bars in orders.collections
    )
    # Each order replaces the demand before it.
    wanted = demands[:-1]
    drawn = np.minimum(wanted, 6) * (prices[1:] == 15)
    assert contract[1:] == approx(np.column_stack([0 * drawn, drawn]))
    assert spot[1:] == approx(np.column_stack([drawn, wanted]))


def test_the_savings_under_other_terms(value):
    axes = plots.contract_savings(value).axes[0]
    # Without the contract the optimum still buys ahead, so it costs less than spot-only.
    without = cost_with(capacity=0)
    savings = [
        [without - cost_with(price=price, reservation_price=fee) for fee in (0.25, 0.5, 1)]
        for price in (8, 9)
    ]
    assert np.asarray(axes.images[0].get_array()) == approx(np.array(savings))
    assert [float(tick.get_text()) for tick in axes.get_xticklabels()] == [0.25, 0.5, 1]
    assert [float(tick.get_text()) for tick in axes.get_yticklabels()] == [8, 9]
    for text in axes.texts:
        column, row = text.get_position()
        assert_shows(text.get_text(), savings[row][column])
    assert axes.patches[0].get_center() == approx([1, 1])
    assert_shows(repr(value), savings[1][1], 8, *savings[0], 9, *savings[1])


def test_the_trade_off_with_risk(value):
    (axes,) = plots.risk_trade_off(value).axes
    assert_curve(curve(axes, "mean"), mean_year, every=3)
    assert_curve(curve(axes, "CVaR"), bad_year, every=3)
    sizes, blends = curve(axes, "blend")
    assert blends == approx(0.75 * curve(axes, "mean")[1] + 0.25 * curve(axes, "CVaR")[1])
    best = sizes[blends.argmin()]
    assert curve(axes, "best blend")[0][0] == best
    assert_shows(" ".join(value.headline), 25, best, mean_year(best), bad_year(best))
