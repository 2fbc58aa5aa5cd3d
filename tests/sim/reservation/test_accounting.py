"""Costs and service ratios, against sums done on paper."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim.sim.reservation.accounting import closing_cost
from tests.support.by_hand import UpToTen, two_point


def test_long_run_costs_and_ratios():
    # Each order replaces the last demand. Dear spot (2 in 5) moves 4 or 6 of it to the contract.
    exact = sourcesim.evaluate(two_point(), UpToTen)
    assert exact.components == approx(
        {
            "reservation": 6 * 0.5,
            "contract": 0.4 * 5 * 9,
            "spot": 0.6 * 8 * 7 + 0.4 * 3 * 15,
            "holding": 0.5 * 6 * 2,
            "shortage": 0.5 * 2 * 11,
        }
    )
    assert exact.total == approx(3 + 18 + 51.6 + 6 + 11)
    assert exact.metrics == approx({"fill_rate": 7 / 8, "capacity_use": 2 / 6, "spot_share": 6 / 8})


def test_lost_sales_are_not_bought_later():
    # Each order replaces the last sales, of 4 or 10.
    exact = sourcesim.evaluate(two_point(**{"inventory.unmet": "lost"}), UpToTen)
    assert exact.components["spot"] == approx(0.6 * 7 * 7 + 0.4 * 2 * 15)
    assert exact.metrics == approx({"fill_rate": 7 / 8, "capacity_use": 2 / 6, "spot_share": 5 / 7})


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_simulated_ratios_are_those_of_the_periods_played(engine):
    runs = sourcesim.simulate(two_point(), UpToTen, 3, 20, seed=5, engine=engine)
    tables = [sourcesim.trace(two_point(), UpToTen, 20, 5, number).table for number in range(3)]
    demand, contract, spot = (
        np.concatenate([table[column] for table in tables])
        for column in ("demand", "contract_0_order", "spot_order")
    )
    assert runs.metrics == approx(
        {
            "fill_rate": np.minimum(demand, 10).sum() / demand.sum(),
            "capacity_use": contract.mean() / 6,
            "spot_share": spot.sum() / (spot + contract).sum(),
        }
    )


class Scripted:
    """Two contracts and the spot market, with the orders of three periods fixed in advance."""

    stationary = vectorized = True
    commitment = (3, 5)

    def __init__(self, scenario):
        pass

    def order(self, state):
        *contracts, spot = [(3, 2, 4), (0, 0, 0), (1, 0, 0.5)][state.period - 1]
        return sourcesim.Order(contracts, spot)


def three_periods(unmet):
    return sourcesim.load(
        {
            "demand": {"distribution": "constant", "value": 7},
            "spot": {"distribution": "constant", "value": 13},
            "contracts": [
                {"price": 9, "reservation_price": 0.5},
                {"price": 11, "reservation_price": 0.25},
            ],
            "costs": {"holding": 2, "shortage": 17, "order": 0.75},
            "inventory": {"initial": 1, "unmet": unmet},
            "horizon": {"periods": 3, "discount": 0.9},
        }
    )


# Stock closes at 3, then 4 short. The last period is 5.5 short, or 7 on top of a backlog of 2.5.
@pytest.mark.parametrize(
    ("unmet", "last_charged", "last_unmet"), [("lost", 5.5, 5.5), ("backordered", 9.5, 7)]
)
@pytest.mark.parametrize("engine", ["batch", "events"])
def test_discounted_accounts_with_two_contracts(engine, unmet, last_charged, last_unmet):
    runs = sourcesim.simulate(three_periods(unmet), Scripted, 2, seed=0, engine=engine)
    periods, contract, spot = 1 + 0.9 + 0.81, 5 + 0.81, 4 + 0.81 * 0.5
    assert {part: values[0] for part, values in runs.components.items()} == approx(
        {
            "reservation": (3 * 0.5 + 5 * 0.25) * periods,
            "contract": 3 * 9 + 2 * 11 + 0.81 * 9,
            "spot": 13 * spot,
            "holding": 2 * 3,
            "shortage": 17 * (0.9 * 4 + 0.81 * last_charged),
            "order": 0.75 * (1 + 0.81),
        }
    )
    assert runs.metrics == approx(
        {
            "fill_rate": 1 - (0.9 * 4 + 0.81 * last_unmet) / (7 * periods),
            "capacity_use": contract / (8 * periods),
            "spot_share": spot / (contract + spot),
        }
    )


@pytest.mark.parametrize("scale", [1, 0.01])
def test_ratios_at_their_ends(scale):
    scenario = two_point(**{"demand.values": [4 * scale, 12 * scale], "horizon.periods": 2})

    def ratios(capacity, contract, spot):
        class Steady:
            commitment = (capacity * scale,)

            def order(self, state):
                return sourcesim.Order((contract * scale,), spot * scale)

        runs = sourcesim.simulate(scenario, Steady(), 2, seed=0)
        return [runs.metrics[key] for key in ("fill_rate", "capacity_use", "spot_share")]

    assert ratios(0, 0, 0) == [0, None, None]
    assert ratios(0, 0, 12) == [1, None, 1]
    assert ratios(12, 12, 0) == approx([1, 1, 0])


@pytest.mark.parametrize("engine", ["batch", "events"])
@pytest.mark.parametrize(("initial", "closing"), [(1, 13 * 9.5), (13.5, -13 * 3), (40, -13 * 7)])
def test_a_closing_backlog_is_bought_and_stock_is_credited_up_to_one_period(
    engine, initial, closing
):
    scenario = three_periods("backordered").updated(
        {"horizon.closing": "spot", "inventory.initial": initial}
    )
    runs = sourcesim.simulate(scenario, Scripted, 2, seed=0, engine=engine)
    assert runs.components["closing"] == approx([0.81 * closing] * 2)


class Watchful(Scripted):
    """As scripted, but it also buys on spot in the last period all that its contracts supplied."""

    def order(self, state):
        order = super().order(state)
        return sourcesim.Order(
            order.contracts, order.spot + (state.period == 3) * sum(state.bought)
        )


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_totals_prices_and_overflow_under_the_terms_of_a_contract(engine):
    changes = {
        "contracts.0.total_minimum": 6,
        "contracts.0.shortfall_price": 5,
        "contracts.1.total_minimum": 4.5,
        "contracts.1.rebates": [{"from": 1, "per_unit": 0.3}],
        "inventory.storage": 1,
        "costs.overflow": 0.7,
        "costs.holding": None,
        "costs.holding_share": 0.1,
        "costs.shortage": None,
        "costs.shortage_share": 3,
    }
    scenario = three_periods("backordered").updated(changes)
    runs = sourcesim.simulate(scenario, Watchful, 2, seed=0, engine=engine)
    # The contracts supply 4 and 2 in all. Stock closes at 3, then 4 short, then 4.5 short.
    expected = {
        "spot": 13 * (4 + 0.81 * 5.5),
        "holding": 1.3 * 3,
        "shortage": 39 * (0.9 * 4 + 0.81 * 4.5),
        "overflow": 0.7 * 2,
        "shortfall": 0.81 * (5 * 2 + 11 * 2.5),
        "rebate": -0.81 * 0.3 * 2,
    }
    assert {part: runs.components[part][1] for part in expected} == approx(expected)


def test_stock_held_in_a_later_period_is_discounted():
    scenario = three_periods("lost").updated({"inventory.initial": 20})
    runs = sourcesim.simulate(scenario, Scripted, 2, seed=0)
    assert runs.components["holding"][0] == approx(2 * (22 + 0.9 * 15 + 0.81 * 9.5))


def test_a_target_leaves_out_the_periods_that_no_order_can_reach():
    scenario = sourcesim.load(
        {
            "demand": {"distribution": "constant", "value": 7},
            "spot": {"distribution": "constant", "value": 13, "lead_time": 1},
            "costs": {"holding": 2},
            "service": {"fill_rate": 0.9},
            "inventory": {"initial": 2, "unmet": "lost"},
            "horizon": {"periods": 4},
        }
    )

    class Four:
        commitment = ()

        def order(self, state):
            return sourcesim.Order(spot=4)

    metrics = sourcesim.simulate(scenario, Four(), 2, seed=0).metrics
    assert metrics["fill_rate"] == approx((2 + 3 * 4) / 28)
    assert metrics["reachable_fill_rate"] == approx(4 / 7)


def test_closing_stock_is_worth_nothing_at_a_negative_price():
    scenario = three_periods("lost")
    assert closing_cost(scenario, 5, 0.25) == -1.25
    assert closing_cost(scenario, 5, -0.5) == 0
