"""The headline as a buyer reads it: its figures, its baseline, its bound and its warnings."""

import json

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.by_hand import UpToTen, two_point, worst_twentieth
from tests.support.drawn import curve
from tests.support.printed import assert_shows
from tests.support.series import dated, lognormal, persistent

GAS = {
    "period": "month",
    "demand": {"distribution": "gamma", "mean": 100, "sd": 10},
    "spot": {"distribution": "lognormal", "mean": 3.3, "sd": 1.2, "autocorrelation": 0.87},
    "contracts": [{"price": 3.6, "reservation_price": 0, "minimum_take": 0.82}],
    "costs": {"holding": 3, "shortage": 20},
}
TODAY = {"price": 7, "inventory": 0}


def said(comparison):
    return " ".join(comparison.headline)


def warning_about(comparison, key):
    return [note for note in comparison.notes if key in note]


def test_the_cash_the_fill_rate_and_the_bad_year_by_hand():
    scenario = two_point(unit="t", currency="EUR")
    comparison = sourcesim.compare(scenario, [UpToTen], 2000, seed=1)
    # Each month replaces the last one's demand: all at 7, or up to 6 at 9 and the rest at 15.
    cash = 12 * (0.5 * 6 + 0.6 * 8 * 7 + 0.4 * (5 * 9 + 3 * 15))
    runs = comparison.reference.runs
    paid = runs.totals - runs.components["holding"] - runs.components["shortage"]
    wanted = {"cash": cash, "bad_cash": worst_twentieth(paid)[0], "fill_rate": 7 / 8}
    assert {key: comparison.summary[key] for key in wanted} == approx(wanted, rel=1e-3)
    assert_shows(said(comparison), 6, comparison.summary["cash"], wanted["bad_cash"], 87.5)
    assert "6 t a month" in said(comparison)
    assert "EUR" in comparison.headline[1]


def test_from_a_high_price_the_term_reserves_and_the_long_run_says_so():
    long_run = sourcesim.compare(GAS, ["optimal"], 500, seed=1, start=TODAY)
    term = sourcesim.compare(GAS, ["optimal"], 500, seed=1, start=TODAY, term=12)
    assert long_run.reference.commitment == (0,)
    (size,) = term.reference.commitment
    assert 100 < size < 130
    assert "term=12" in long_run.headline[0]
    assert long_run.summary["for_the_term"]["cost"] == approx(term.reference.expected)
    assert_shows(long_run.headline[0], size)
    for other in (0.9 * size, 1.1 * size):
        fixed = sourcesim.load(GAS, {"contracts.0.capacity": other})
        rival = sourcesim.compare(fixed, ["optimal"], 10, seed=1, start=TODAY, term=12)
        assert rival.reference.expected > term.reference.expected
    assert_shows(term.headline[-1], 7)


def test_a_term_is_short_for_a_settled_horizon_from_today(cli):
    keys = {"horizon": {"periods": 5, "closing": "spot"}, "spot.initial": 9, "inventory.initial": 4}
    scenario = sourcesim.load("mid", keys)
    policy = sourcesim.solve(scenario)
    today = ["--term", 5, "--price", 9, "--inventory", 4, "--policy", "optimal", "--json"]
    (solved,) = json.loads(cli("solve", "mid", *today).out)["policies"]
    assert solved["expected"] == approx(sourcesim.evaluate(scenario, policy).total)
    advice = json.loads(cli("advise", "mid", *today).out)
    first = sourcesim.trace(scenario, policy, seed=1).table.iloc[0]
    assert advice["order"] == {
        "contracts": [first["contract_0_order"]],
        "spot": first["spot_order"],
    }


def test_the_latest_price_brings_the_season_that_follows_it():
    seasons = [{"distribution": "poisson", "mean": 5 + month} for month in range(12)]
    prices = dated(persistent(lognormal(12, 3), 0.7, 41, seed=1))
    scenario = two_point(spot={"history": prices}, demand={"seasons": seasons})
    today = sourcesim.compare(scenario, [UpToTen], 10, seed=1, term=2, start={"price": "latest"})
    start = today.summary["start"]
    assert (start["price"], start["season"]) == (approx(prices.iloc[-1]), 5)


def test_the_baseline_follows_the_seasons():
    seasons = [{"distribution": "constant", "value": value} for value in (2, 20)]
    scenario = two_point(demand={"seasons": seasons}, **{"contracts.0.price": 16})
    comparison = sourcesim.compare(scenario, ["optimal", "spot-only"], 500, seed=1)
    baseline = comparison.summary["baseline"]
    assert baseline["cost"] == approx(11 * (0.6 * 7 + 0.4 * 15))
    assert baseline["cost"] < comparison["spot-only"].expected
    assert_shows(comparison.headline[1], baseline["cost"] - comparison.reference.expected)


def test_no_saving_is_claimed_from_leaving_demand_unserved():
    scenario = sourcesim.load("resin", {"horizon.periods": 4})
    comparison = sourcesim.compare(scenario, ["optimal", "spot-only"], 500, seed=1)
    assert "saving" not in said(comparison)
    assert warning_about(comparison, "horizon.closing")
    settled = sourcesim.compare("resin", ["optimal", "spot-only"], 500, seed=1, term=4)
    assert "saving" in said(settled)
    assert not warning_about(settled, "horizon.closing")


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"inventory.capacity": 0}, "inventory.storable"),
        ({"inventory.capacity": 27, "spot.lead_time": 3}, "inventory.storage"),
    ],
)
def test_a_limit_that_starves_the_buyer_names_the_key_that_was_meant(changes, key):
    scenario = two_point(contracts=None, **changes)
    assert warning_about(sourcesim.compare(scenario, ["optimal"], 100, seed=1), key)


def test_a_choice_at_the_suppliers_limit_says_so():
    def headline(limit):
        scenario = sourcesim.load("mid", {"contracts.0.max_capacity": limit})
        return said(sourcesim.compare(scenario, ["optimal"], 100, seed=1))

    assert "max_capacity" in headline(6)
    assert "max_capacity" not in headline(60)


def test_an_item_bought_in_lots_gets_its_reorder_point():
    spot = {"distribution": "constant", "value": 10, "minimum_order": 20, "lead_time": 1}
    scenario = two_point(contracts=None, spot=spot)
    comparison = sourcesim.compare(scenario, ["optimal"], 100, seed=1)
    policy = comparison.reference.policy
    orders = {at: sourcesim.advise(scenario, policy, inventory=at).order.spot for at in range(40)}
    assert_shows(comparison.headline[0], max(at for at, order in orders.items() if order))


def test_a_fixed_contract_that_loses_money_is_set_beside_none():
    scenario = two_point(**{"contracts.0.capacity": 8, "contracts.0.reservation_price": 4})
    comparison = sourcesim.compare(scenario, ["optimal"], 100, seed=1)
    assert_shows(
        comparison.headline[1], sourcesim.evaluate(two_point(contracts=None), "optimal").total
    )


def test_the_bound_is_what_a_buyer_who_knew_the_prices_would_pay():
    scenario = two_point(
        contracts=None,
        demand={"distribution": "constant", "value": 1},
        horizon={"periods": 2},
        **{"spot.initial": 15, "costs.shortage": 100, "spot.values": [7, 30]},
    )
    comparison = sourcesim.compare(scenario, ["look-ahead"], 4000, seed=1)
    # The rule pays 15 + 0.6·7 + 0.4·30. Foresight would hold a unit, for 17, before the dear month.
    bound = comparison.summary["bound"]
    assert comparison.reference.value == approx(31.2)
    assert bound["cost"] == approx(15 + 0.6 * 7 + 0.4 * 17, abs=bound["margin"] * 1.7)
    assert_shows(comparison.headline[-1], bound["cost"])


@pytest.mark.parametrize(
    "changes",
    [
        {"contracts.0": {"index": {"share": 0.9, "lag": 1}, "capacity": 8, "minimum_take": 0.5}},
        {"contracts.0.capacity": 9, "contracts.0.rebates": [{"from": 30, "per_unit": 2}]},
        {"spot.lead_time": 1, "spot.order_multiple": 4, "inventory.pipeline": [8]},
    ],
)
def test_the_bound_is_below_the_optimum(changes):
    scenario = two_point(horizon={"periods": 5, "closing": "spot"}, **changes)
    bound = sourcesim.compare(scenario, ["look-ahead"], 2000, seed=1).summary["bound"]
    optimum = sourcesim.evaluate(scenario, "optimal").total
    assert 0.7 * optimum < bound["cost"] < optimum


def test_the_price_fan_shows_the_median_and_the_offer():
    spot = {"process": "drifting", "volatility": 0.2, "initial": 10}
    comparison = sourcesim.compare(two_point(spot=spot), [UpToTen], 10, seed=1, term=6)
    (axes,) = sourcesim.plots.price_fan(comparison).axes
    assert curve(axes, "median")[1] == approx(10 * np.exp(-0.02 * np.arange(6)), rel=0.04)
    assert set(curve(axes, "contract")[1]) == {9}
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == approx(10 * np.exp(-0.1 + 1.645 * 0.2 * 5**0.5), rel=0.06)
