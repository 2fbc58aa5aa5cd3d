"""Each named policy orders what its rule in the manual says, on states worked out by hand."""

import math

import pytest
from pytest import approx
from scipy import stats

import sourcesim
from sourcesim.policies.reservation import CATALOGUE
from sourcesim.policies.reservation.dual_sourcing.capped_dual_index import CappedDualIndex
from sourcesim.policies.reservation.dual_sourcing.dual_index import DualIndex
from sourcesim.policies.reservation.dual_sourcing.single_index import SingleIndex
from sourcesim.policies.reservation.dual_sourcing.tailored_base_surge import TailoredBaseSurge
from sourcesim.policies.reservation.newsvendor import option_capacity
from sourcesim.policies.reservation.order_up_to import OneLevel, OrderUpToPolicy
from sourcesim.policies.reservation.rules.s_s import ReorderPoint
from tests.support.by_hand import two_point


def orders(policy, inventory, price=15, pipeline=(), available=None):
    """What is ordered from each contract, and then from the spot market."""
    available = available or (True,) * len(policy.commitment)
    position = inventory + sum(pipeline)
    prices = tuple(offer.price for offer in policy.scenario.contracts)
    state = sourcesim.State(1, 0, inventory, position, pipeline, price, available, prices)
    order = policy.order(state)
    return [*order.contracts, order.spot]


def far_and_near(**changes):
    """The contract takes three periods, and the spot market one."""
    return two_point(**{"contracts.0.lead_time": 3, "spot.lead_time": 1, **changes})


# With this in transit, the near source counts 3 units and the stock position 7.
PIPELINE = (1, 2, 4)
LEVELS = {"fast_level": 13, "slow_level": 24}


@pytest.mark.parametrize(
    ("rule", "levels", "inventory", "far", "near"),
    [
        (SingleIndex, LEVELS, 2, 11, 4),
        (SingleIndex, LEVELS, 8, 9, 0),
        (SingleIndex, LEVELS, 20, 0, 0),
        (DualIndex, LEVELS, 2, 7, 8),
        (DualIndex, LEVELS, 8, 7, 2),
        (DualIndex, LEVELS, 12, 5, 0),
        (CappedDualIndex, {**LEVELS, "cap": 10}, 2, 10, 8),
        (CappedDualIndex, {**LEVELS, "cap": 10}, 8, 9, 2),
        (CappedDualIndex, {**LEVELS, "cap": 10}, 20, 0, 0),
        (TailoredBaseSurge, {"fast_level": 13, "standing_order": 5}, 2, 5, 8),
        (TailoredBaseSurge, {"fast_level": 13, "standing_order": 5}, 40, 5, 0),
    ],
)
def test_rules_for_a_fast_and_a_slow_source(rule, levels, inventory, far, near):
    policy = rule(far_and_near(), [20], **levels)
    assert orders(policy, inventory, pipeline=PIPELINE) == [far, near]
    assert policy.parameters == levels


def test_the_slow_source_makes_up_for_what_the_fast_one_cannot_supply():
    policy = DualIndex(far_and_near(**{"spot.capacity": 3}), [20], **LEVELS)
    assert orders(policy, 2, pipeline=PIPELINE) == [12, 3]


def test_the_fast_source_has_first_claim_on_storage_after_a_minimum_take():
    scenario = far_and_near(**{"inventory.capacity": 40, "contracts.0.minimum_take": 0.25})
    policy = DualIndex(scenario, [12], fast_level=30, slow_level=60)
    assert orders(policy, 2, pipeline=PIPELINE) == [6, 25]
    assert orders(policy, 2, pipeline=(1, 2, 14)) == [3, 18]
    assert orders(policy, 45, pipeline=PIPELINE) == [0, 0]


def test_sources_of_one_speed_share_an_order_cheapest_first():
    offers = [
        {"price": 11, "reservation_price": 1},
        {"price": 9, "reservation_price": 1},
        {"price": 5, "reservation_price": 1, "lead_time": 3},
    ]
    scenario = two_point(contracts=offers, **{"spot.capacity": 4})
    policy = DualIndex(scenario, [5, 3, 20], **LEVELS)
    assert orders(policy, 3, 15, PIPELINE) == [5, 3, 5, 1]
    assert orders(policy, 3, 11, PIPELINE) == [5, 3, 5, 1]
    assert orders(policy, 3, 10, PIPELINE) == [2, 3, 5, 4]
    assert orders(policy, 7, 7, PIPELINE) == [0, 1, 5, 4]


def test_s_s_waits_for_the_reorder_point_and_then_fills_up():
    policy = ReorderPoint(two_point(**{"costs.order": 30}), [6], reorder_point=5, level=25)
    assert orders(policy, 5.01) == [0, 0]
    assert orders(policy, 5) == [6, 14]
    assert orders(policy, -2, price=7) == [0, 27]


def test_one_level_uses_the_contract_unless_spot_is_cheaper():
    policy = OneLevel("rule", two_point(), [6], 12)
    assert orders(policy, 8) == [4, 0]
    assert orders(policy, 1, price=9) == [6, 5]
    assert orders(policy, 1, price=8.99) == [0, 11]
    assert orders(policy, 13) == [0, 0]


def test_one_level_keeps_to_takes_limits_and_outages():
    offers = [
        {"price": 11, "reservation_price": 1, "minimum_take": 0.25},
        {"price": 9, "reservation_price": 1, "outage": {"start": 0.1, "end": 0.5}},
    ]
    scenario = two_point(contracts=offers, **{"spot.capacity": 4, "inventory.capacity": 20})
    policy = OneLevel("rule", scenario, [8, 5], 30)
    assert orders(policy, 16) == [2, 2, 0]
    assert orders(policy, 9) == [6, 5, 0]
    assert orders(policy, 9, price=11) == [6, 5, 0]
    assert orders(policy, 9, price=10) == [2, 5, 4]
    assert orders(policy, 9, price=7) == [2, 5, 4]
    assert orders(policy, 12, price=7) == [2, 2, 4]
    assert orders(policy, 0) == [8, 5, 4]
    assert orders(policy, 9, available=(True, False)) == [8, 0, 3]


@pytest.mark.parametrize("lots", [{}, {"spot.order_multiple": 2}])
def test_sources_are_compared_by_the_price_of_a_delivered_unit(lots):
    yields = {"contracts.0.delivery_yield": 0.6, "spot.delivery_yield": 0.8}
    policy = OneLevel("rule", two_point(**yields, **lots), [6], 12)
    assert orders(policy, 8, price=11.9) == [0, 4]
    assert orders(policy, 8, price=12.1) == [4, 0]


def test_a_minimum_take_counts_towards_the_level_when_spot_comes_in_lots():
    scenario = two_point(**{"contracts.0.minimum_take": 0.5, "spot.order_multiple": 2})
    policy = OneLevel("rule", scenario, [6], 12)
    assert orders(policy, 5, price=7) == [3, 4]
    assert orders(policy, 4, price=15) == [6, 2]


NORMAL = {"distribution": "normal", "mean": 100, "sd": 10}


@pytest.mark.parametrize("lead", [0, 3])
def test_base_stock_and_spot_only_follow_the_newsvendor_formulas(lead):
    scenario = two_point(demand=NORMAL, **{"contracts.0.lead_time": lead, "spot.lead_time": lead})
    level = stats.norm.ppf(11 / 13, 100 * (lead + 1), 10 * math.sqrt(lead + 1))
    # A reserved unit costs 0.5, and saves 15 - 9 in two periods of five.
    capacity = stats.norm.ppf(1 - 0.5 / 2.4, 100, 10)
    policy, idle = sourcesim.solve(scenario, "base-stock"), (0,) * lead
    assert orders(policy, -20, 15, idle) == approx([capacity, level + 20 - capacity], rel=1e-3)
    spot_only = sourcesim.solve(scenario, "spot-only")
    assert spot_only.commitment == (0,)
    assert orders(spot_only, -20, 15, idle) == approx([0, level + 20], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "capacity"),
    [({"reservation_price": 2.5}, 0), ({"max_capacity": 90}, 90), ({"capacity": 130}, 130)],
)
def test_base_stock_reserves_within_the_offer(changes, capacity):
    offer = {"price": 9, "reservation_price": 0.5, **changes}
    scenario = two_point(demand=NORMAL, contracts=[offer])
    assert sourcesim.solve(scenario, "base-stock").commitment == (capacity,)


def test_contract_only_never_buys_spot():
    policy = sourcesim.solve(two_point(), "contract-only")
    # A unit of capacity is cheaper than any shortage, so all of the larger demand is covered.
    assert policy.commitment == (12,)
    assert orders(policy, 5, price=0.01) == [7, 0]
    assert orders(policy, -30, price=0.01) == [12, 0]


class ThreeLevels(OrderUpToPolicy):
    def levels(self, state):
        return [12, 9, 7]


@pytest.mark.parametrize(("limit", "spot"), [("unlimited", 6), (4, 4)])
def test_each_source_fills_up_to_its_own_level(limit, spot):
    offers = [{"price": 9, "reservation_price": 1}, {"price": 11, "reservation_price": 1}]
    scenario = two_point(contracts=offers, **{"spot.capacity": limit})
    policy = ThreeLevels("rule", scenario, [3, 2])
    assert orders(policy, -4) == [3, 2, spot]
    assert orders(policy, 1) == [3, 2, 1]
    assert orders(policy, 5) == [3, 1, 0]
    assert orders(policy, 10) == [2, 0, 0]


def test_capacity_that_often_stands_idle_counts_as_dearer():
    capacity = option_capacity(two_point(demand=NORMAL), idle_share=0.3)
    assert capacity == approx(stats.norm.ppf(1 - 0.5 * 1.3 / 2.4, 100, 10))


@pytest.mark.parametrize("order_cost", [4, 400])
def test_tuning_s_s_finds_the_economic_lot_of_steady_demand(order_cost):
    steady = {"distribution": "constant", "value": 8}
    scenario = two_point(demand=steady, spot=steady, contracts=[], **{"costs.order": order_cost})
    # An order covers n periods, with the last of them held or backordered as is cheapest.
    least = min(
        (order_cost + 8 * (2 * sum(range(n - late)) + 11 * sum(range(late + 1)))) / n
        for n in range(1, 20)
        for late in range(n)
    )
    assert sourcesim.evaluate(scenario, "s-S").total == approx(64 + least)


def test_base_stock_is_tuned_where_no_formula_fits_two_lead_times():
    policy = sourcesim.solve(two_point(**{"contracts.0.lead_time": 1}), "base-stock")
    assert "tuned_by" in policy.parameters


@pytest.mark.parametrize("order_cost", [0, 30])
def test_s_s_runs_by_default_only_where_an_order_has_a_cost(order_cost):
    assert CATALOGUE.specs["s-S"].by_default(two_point(**{"costs.order": order_cost})) == bool(
        order_cost
    )
