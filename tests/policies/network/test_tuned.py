"""Rationing, and tuned policies under the single-site keys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sourcesim
from sourcesim.policies.network import starting_points
from sourcesim.policies.network.rationing import cut_by_table, cut_by_weight
from sourcesim.policies.network.solvers import tuning
from sourcesim.sim.network.accounting import by_site
from tests.support.networks import (
    buyer,
    constant,
    gamma,
    link,
    network,
    poisson,
    random_graph,
    store,
    two_sites,
)

requests = st.lists(st.integers(0, 6), min_size=3, max_size=3)


@given(requests, st.floats(0, 1))
def test_weighted_cuts_add_up_and_keep_their_proportions(wanted, share):
    weights = np.array([1.0, 2.0, 5.0])
    short = share * sum(wanted)
    kept = np.array(cut_by_weight(wanted, weights.tolist(), short))
    assert kept.sum() == pytest.approx(sum(wanted) - short, abs=1e-9)
    rates = (wanted - kept) / weights
    assert rates[kept > 1e-9] == pytest.approx(rates.max(), abs=1e-9)
    arrays = cut_by_weight([np.full(2, 1.0 * w) for w in wanted], weights, np.array([short, 0]))
    assert pytest.approx(np.array([kept, wanted])) == np.array(arrays).T


@given(requests, st.integers(0, 18))
def test_whole_units_are_taken_in_the_tables_order(wanted, short):
    order = [0, 0, 1, 2, 1, 0] * 6
    table = np.vstack([np.zeros(3), np.eye(3)[order].cumsum(axis=0)])
    short = min(short, sum(wanted))
    kept = list(wanted)
    for customer in order:
        if kept[customer] and sum(kept) > sum(wanted) - short:
            kept[customer] -= 1
    assert cut_by_table(wanted, table, short) == kept


def cost_of(scenario, policy, periods=None):
    return sourcesim.simulate(scenario, policy, 400, periods, seed=1).mean


def fill_rates(scenario, policy):
    sites = by_site(sourcesim.simulate(scenario, policy, 3000, seed=1).quantities)
    return {k: 1 - v["unmet"].sum() / v["demand"].sum() for k, v in sites.items() if "demand" in v}


@pytest.mark.parametrize("seed", range(5))
def test_tuning_any_network_helps_and_both_engines_play_it_alike(seed, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_BATCHES", 4)
    monkeypatch.setattr(tuning, "_BATCH_WORK", 1e6)
    scenario = sourcesim.load(random_graph(seed))
    policy = sourcesim.solve(scenario, "base-stock")
    runs = sourcesim.simulate(scenario, policy, 200, seed=1)
    assert runs.engine == "batch"
    start = starting_points.from_newsvendors("start", scenario)
    assert runs.mean <= 1.01 * sourcesim.simulate(scenario, start, 200, seed=1).mean


def test_many_settings_move_by_tier(monkeypatch):
    scenario = sourcesim.load(random_graph(3, eventful=False))
    start = starting_points.from_newsvendors("start", scenario)
    for index in start.settings.levels:
        start.settings.levels[index] *= 0.8
    monkeypatch.setattr(tuning, "MOST_KNOBS", 1)
    assert cost_of(scenario, tuning.tuned(start)) < 0.7 * cost_of(scenario, start)
    monkeypatch.setattr(tuning, "_TOTAL_WORK", 1)
    assert (
        "too large to tune" in sourcesim.simulate(scenario, tuning.tuned(start), 2, seed=1).notes[0]
    )


@pytest.mark.parametrize(
    "demand",
    [
        {"seasons": [constant(size) for size in (2, 30, 5, 11, 0)]},
        {"forecast": [0, 0, 0, 2, 30, 5, 11, 40, 3], "sd": 0},
    ],
)
def test_levels_follow_a_known_calendar_with_no_stock_to_spare(demand):
    runs = sourcesim.simulate(two_sites(sites__1__demand=demand), "base-stock", 5, seed=1)
    assert (runs.components["holding"] + runs.components["shortage"]).max() < 1e-6


def test_levels_follow_the_forecast_of_demand_with_memory():
    plain = two_sites(sites__1__demand=gamma(20, 6))
    scenario = plain.updated({"sites.shop.demand.autocorrelation": 0.8})
    assert cost_of(scenario, "base-stock") < 0.8 * cost_of(scenario, sourcesim.solve(plain))


def test_a_fill_rate_target_is_met_exactly_and_not_charged():
    scenario = two_sites(
        sites__1__demand=gamma(20, 6),
        sites__1__costs__shortage=None,
        sites__1__service={"fill_rate": 0.97},
    )
    exact = sourcesim.evaluate(scenario, "optimal")
    assert 0.97 <= exact.metrics["fill_rate"] < 0.971
    assert exact.components["shortage"] == 0


def test_each_store_meets_its_own_target():
    targets = {"north": 0.9, "south": 0.97, "island": 0.99}
    changes = {f"sites.{name}.costs.shortage": None for name in targets}
    changes |= {f"sites.{name}.service.fill_rate": rate for name, rate in targets.items()}
    scenario = sourcesim.load("branches", changes)
    for name, rate in fill_rates(scenario, "base-stock").items():
        assert 0.8 < (1 - rate) / (1 - targets[name]) < 1.04


def test_lot_sizes_at_the_top_are_kept_and_solved_exactly():
    scenario = two_sites(sites__0__spot__order_multiple=25)
    comparison = sourcesim.compare(scenario, replications=500, seed=1)
    assert comparison["optimal"].agrees
    assert set(comparison.trace().table["ordered"]) <= {0, 25, 50}


def test_a_dear_delivery_is_made_in_lots():
    scenario = two_sites(sites__1__costs__order=200)
    assert cost_of(scenario, "base-stock") < 0.45 * cost_of(scenario, sourcesim.solve(two_sites()))


def test_a_hub_keeps_stock_for_its_own_customers():
    hub = {**store("hub", poisson(5), 0.4, 50), "spot": {**constant(0), "lead_time": 2}}
    scenario = network([hub, store("shop", poisson(10), 1, 3)], [link("hub", "shop")])
    rates = fill_rates(scenario, "base-stock")
    assert rates["hub"] > 0.98 > rates["shop"]


def test_recurring_outages_are_met_with_stock_below_them():
    scenario = two_sites(links__0__outage={"start": 0.05, "end": 0.3})
    assert cost_of(scenario, "base-stock") < 0.95 * cost_of(scenario, sourcesim.solve(two_sites()))


def test_a_drifting_price_and_an_index_run_for_a_term_from_today():
    spot = {"process": "drifting", "volatility": 0.05, "initial": 10, "lead_time": 1}
    offer = {"index": {"share": 0.9}, "reservation_price": 0.3, "lead_time": 1}
    sites = [
        buyer("hub", 0.2, inventory={"initial": 20, "pipeline": [10]}),
        store("shop", poisson(10)),
    ]
    sites[0] |= {"spot": spot, "contracts": [offer]}
    scenario = network(sites, [link("hub", "shop", pipeline=[25])], period="month")
    comparison = sourcesim.compare(scenario, replications=200, seed=1)
    best = comparison.reference
    assert comparison.experiment.periods == 12
    assert 8 <= best.commitment[0] <= 14
    assert best.components["closing"] < 0
    assert best.metrics["fill_rate"] > 0.9
