"""Competing offers: each row and each break-even price against a scenario solved on its own."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import sourcesim
from tests.support.by_hand import two_point, worst_twentieth
from tests.support.printed import assert_cells, assert_shows, rows_of

FIXED = {"name": "Fixed", "price": 9, "minimum_take": 1, "max_capacity": 4}
INDEXED = {"name": "Indexed", "index": {"share": 0.9}, "reservation_price": 0.2, "max_capacity": 5}
TERM = {"horizon": {"periods": 6, "closing": "spot"}, "spot.initial": 15}


def cost_with(*contracts):
    scenario = two_point(contracts=list(contracts), **TERM)
    return sourcesim.evaluate(scenario, "optimal").total


@pytest.fixture(scope="module")
def offers():
    scenario = two_point(contracts=[FIXED, INDEXED])
    return sourcesim.compare_offers(scenario, term=6, start={"price": 15}, seed=1)


def test_each_choice_costs_what_it_does_alone(offers):
    costs = [cost_with(), cost_with(FIXED), cost_with(INDEXED), cost_with(FIXED, INDEXED)]
    assert offers.table["cost"].tolist() == approx(costs)
    assert offers.table["saving"].tolist() == approx([costs[0] - cost for cost in costs])
    assert offers.best.name == "best mix"
    assert_shows(offers.headline[0], 4, 5)
    assert "contracts.0.max_capacity" in offers.headline[0]
    assert_shows(offers.headline[1], costs[3], costs[0] - costs[3])
    row = rows_of(offers.side_by_side())["Fixed"]
    outcome = offers.offers[0].outcome
    bad = worst_twentieth(outcome.runs.totals)[0]
    figures = [4, costs[1], costs[0] - costs[1], bad, 100 * outcome.metrics["fill_rate"]]
    assert_cells(list(row.values())[1:6], figures)


def test_an_offer_saves_just_below_its_break_even_price_and_not_above(offers):
    price, premium = (offer.break_even_price for offer in offers.offers)
    without = cost_with()
    assert cost_with({**FIXED, "price": price - 0.02}) < without
    assert cost_with({**FIXED, "price": price + 0.02}) == approx(without)
    assert cost_with({**INDEXED, "index": {"share": 0.9, "premium": premium - 0.02}}) < without
    dearer = {**INDEXED, "index": {"share": 0.9, "premium": premium + 0.02}}
    assert cost_with(dearer) == approx(without)
    assert_shows(offers.headline[-2], round(price, 2), 9, round(premium, 2), 0)


def test_an_offer_that_does_not_pay_is_not_signed():
    offers = sourcesim.compare_offers(two_point(contracts=[{**FIXED, "price": 14}]), term=6, seed=1)
    assert offers.best is offers.without
    assert offers.offers[0].break_even_price < 14


def test_a_term_with_no_settlement_gets_a_warning(offers):
    unsettled = two_point(contracts=[FIXED], horizon={"periods": 3})
    (warning,) = sourcesim.compare_offers(unsettled, replications=100, seed=1).notes
    assert "horizon.closing" in warning
    assert offers.notes == []


def test_the_plot_spans_nine_runs_in_ten(offers):
    (axes,) = sourcesim.plots.offer_ranges(offers).axes
    for bar, choice in zip(axes.patches, offers.choices, strict=True):
        totals = pd.Series(choice.outcome.runs.totals)
        ends = [bar.get_x(), bar.get_x() + bar.get_width()]
        assert ends == approx(totals.quantile([0.05, 0.95]).tolist(), rel=0.005)


def test_the_command_on_a_factorys_gas(cli):
    done = cli("value", "factory-gas", "--offers", "--seed", 1, "--out", "out", "--json")
    summary = json.loads(done.out)
    assert [offer["name"] for offer in summary["offers"]] == ["Fixed price", "Capped index"]
    # With no storage and no contract, the cost is that of the forward curve.
    demands = [2900, 3600, 4000, 4200, 3900, 3500, 2800, 2300, 2000, 1900, 1500, 2200]
    forward = [34, 37, 39, 40, 39, 37, 33, 31, 31, 31, 32, 33]
    budget = sum(demand * price for demand, price in zip(demands, forward, strict=True))
    assert summary["cost_without"] == approx(budget, rel=3e-4)
    assert pd.read_csv("out/offers.csv")["cost"][0] == approx(summary["cost_without"])
    assert "MWh" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_contract_price_is_refused_for_an_index():
    with pytest.raises(sourcesim.SourcesimError, match="index"):
        sourcesim.value_contract(two_point(contracts=[INDEXED]), prices=[8])


def test_one_contract_is_valued_from_today():
    scenario = two_point(contracts=[FIXED])
    value = sourcesim.value_contract(
        scenario, prices=[9], reservation_prices=[0], term=6, start={"price": 15}, replications=200
    )
    assert value.saving == approx(cost_with() - cost_with(FIXED))
