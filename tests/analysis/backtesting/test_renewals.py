"""Renewals: fair prices, totals that settle, and the score that the risk figures keep."""

from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

import sourcesim
from tests.support.drawn import curve
from tests.support.printed import assert_shows
from tests.support.series import (
    dated,
    drifting_prices,
    lognormal,
    market,
    scenario_with,
    unit_buyer,
)

ONES = dated(np.ones(48))


class OneUnit:
    name = "one unit"
    commitment = (1,)

    def order(self, state):
        return sourcesim.Order((1,))


class AsNeeded:
    commitment = ()
    vectorized = True

    def __init__(self, scenario):
        pass

    def order(self, state):
        return sourcesim.Order(spot=1 + 0 * state.position)


def renewed(scenario, **options):
    """A backtest of one unit a month from the contract, and the offer at each renewal."""
    offers = []

    def policy(known):
        offers.append(known.contracts[0])
        return OneUnit()

    return sourcesim.backtest(scenario, [policy], seed=1, **options), offers


def test_a_fair_renewal_asks_the_expected_price_and_the_value_of_the_option():
    law = lognormal(100, 100 * np.sqrt(np.expm1(0.09)))
    spot = {"distribution": "lognormal", "mean": 100, "sd": law.std()}
    demands = dated(np.ones(60))
    scenario = scenario_with(None, demands, spot=spot, **{"contract.reprice": "market"})
    _, (offer,) = renewed(scenario, train=12, renew=48)
    # The first month's price is known, and the other 47 are drawn.
    assert offer.price == approx(100, rel=0.02)
    assert offer.reservation_price == approx(11.92354, rel=0.08)
    take_all = scenario.updated({"contracts.0.minimum_take": 1, "contracts.0.markup": 0.1})
    _, (dearer,) = renewed(take_all.updated({"contracts.0.max_capacity": 1}), train=12, renew=48)
    assert (dearer.price, dearer.reservation_price) == (approx(1.1 * offer.price), 0)


def test_a_repriced_contract_follows_the_market_and_is_paid_at_its_new_price():
    prices = drifting_prices(72, 0.01)
    prices.iloc[54:] *= 2
    offer = {"price": 1, "reprice": "market", "minimum_take": 1, "capacity": 1}
    test, offers = renewed(unit_buyer(prices, contracts=[offer]), train=48)
    asked = [offer.price for offer in offers]
    assert asked == approx(prices.iloc[[48, 60]].tolist(), rel=0.2)
    assert test.table["cost"].iloc[0] == approx(12 * sum(asked))


def test_the_collar_of_an_index_moves_with_the_market():
    prices = drifting_prices(72, 0.01)
    prices.iloc[54:] *= 2
    offer = {"index": {"cap": 120, "premium": 3}, "reprice": "market", "capacity": 1}
    _, (first, second) = renewed(unit_buyer(prices, contracts=[offer]), train=48)
    assert (first.index.cap, first.index.premium) == approx((120, 3))
    assert second.index.cap / 120 == approx(second.index.premium / 3)
    assert second.index.cap == approx(240, rel=0.25)


def test_totals_settle_at_each_renewal():
    prices, _ = market(48)
    offer = {"price": 9, "capacity": 1, "total_minimum": 15, "shortfall_price": 2}
    scenario = scenario_with(prices, ONES, contract=offer, **{"horizon.periods": 12})
    test, _ = renewed(scenario, train=24)
    assert test.table["cost"].iloc[0] == approx(2 * (12 * 9 + 3 * 2))
    assert test.bound <= test.table["cost"].min()


def test_the_forecasts_are_scored_against_what_each_year_cost(tmp_path):
    prices = drifting_prices(96, 0.02)
    prices.iloc[62:] *= 3
    test = sourcesim.backtest(unit_buyer(prices), [AsNeeded], train=48)
    rows = test.forecasts[test.forecasts["policy"] == "AsNeeded"]
    assert rows["actual"].tolist() == approx(prices.iloc[48:].to_numpy().reshape(4, 12).sum(axis=1))
    assert rows["exceeded"].tolist() == (rows["actual"] > rows["bad"]).tolist()
    assert rows["exceeded"].iloc[1]
    today = unit_buyer(prices.iloc[:48], **{"spot.initial": prices.iloc[48]})
    fresh = sourcesim.compare(today, [AsNeeded], 20_000, seed=5).table.iloc[0]
    assert rows[["mean", "bad"]].iloc[0].tolist() == approx(
        [fresh["mean"], fresh["var"]], rel=0.015
    )
    (score,) = [sentence for sentence in test.headline if "exceeded" in sentence]
    assert_shows(score, 20, rows["exceeded"].sum(), 4)
    (axes,) = sourcesim.plots.backtest_forecasts(test, "AsNeeded").axes
    assert curve(axes, "outcome")[1] == approx(rows["actual"])
    test.save(tmp_path)
    assert pd.read_csv(Path(tmp_path, "forecasts.csv"))["bad"][:4].tolist() == approx(rows["bad"])


def test_a_renewal_from_today_reserves_more_when_the_price_is_high():
    prices, demands = market(60)
    prices.iloc[[36, 48]] = [7, 22]
    scenario = scenario_with(prices, demands, **{"contract.price": 11.5})

    def reserved(from_today):
        trace = sourcesim.backtest(scenario, ["optimal"], from_today=from_today).trace
        return trace["contract_0_capacity"].iloc[[0, 12]].tolist()

    low, high = reserved(True)
    usual = reserved(False)
    assert low <= usual[0]
    assert high > usual[1]
