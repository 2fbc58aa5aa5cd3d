"""Advice, runs that start from today, and the value of a contract."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sourcesim

MID = sourcesim.load("mid")
OPTIMAL = sourcesim.solve(MID)
MONTHS = [{"distribution": "gamma", "mean": 20 if month < 2 else 8, "sd": 2} for month in range(12)]
MARKET = MID.updated(
    {"period": "month", "demand": {"seasons": MONTHS}, "spot.autocorrelation": 0.85}
).updated({"spot.discretize": False, "contracts.0.capacity": 9})


def ordered(scenario, policy, **observed):
    order = sourcesim.advise(scenario, policy, **observed).order
    return sum(order.contracts) + order.spot


@given(st.floats(-50, 80), st.floats(-5, 40), st.floats(0, 10))
def test_a_higher_price_or_more_stock_never_raises_the_order(inventory, price, more):
    order = ordered(MID, OPTIMAL, inventory=inventory, price=price)
    assert ordered(MID, OPTIMAL, inventory=inventory, price=price + more) <= order + 1e-9
    assert ordered(MID, OPTIMAL, inventory=inventory + more, price=price) <= order + 1e-9


def test_advice_is_the_order_that_the_simulation_places():
    for row in sourcesim.trace(MID, OPTIMAL, 20).table.itertuples():
        order = sourcesim.advise(
            MID, OPTIMAL, inventory=row.opening_inventory, price=row.spot_price
        ).order
        assert (order.contracts, order.spot) == ((row.contract_0_order,), row.spot_order)


def test_advice_needs_and_uses_the_season():
    policy = sourcesim.solve(MARKET)
    with pytest.raises(sourcesim.SourcesimError, match="season="):
        sourcesim.advise(MARKET, policy, inventory=0, price=12)
    winter, summer = (ordered(MARKET, policy, inventory=0, price=12, season=s) for s in ("jan", 6))
    assert winter > summer + 8


def test_advice_counts_what_is_in_transit_and_who_is_down():
    policy = sourcesim.solve("near-far")
    today = {"inventory": 0, "price": sourcesim.load("near-far").spot.mean}
    advice = sourcesim.advise("near-far", policy, pipeline=[30, 5], **today)
    assert "In transit: 30 this period and 5 next period." in advice.reasons
    assert ordered("near-far", policy, pipeline=[30, 5], **today) == 0
    assert ordered("near-far", policy, **today) > 0
    assert sourcesim.advise("unreliable", inventory=0, price=30, down=[0]).order.contracts[0] == 0


def test_a_run_from_today_starts_there_and_agrees_with_its_exact_total():
    totals = []
    for price in (8, 17):
        start = {"inventory": 5, "price": price, "season": "March"}
        comparison = sourcesim.compare(MARKET, ["base-stock"], 3000, seed=1, start=start)
        first = comparison.trace().table.iloc[0]
        assert (first["opening_inventory"], first["spot_price"], first["season"]) == (5, price, 2)
        assert comparison.reference.agrees
        totals.append(comparison.reference.expected)
    assert totals[0] < totals[1]


def test_ignoring_persistence_costs_money():
    scenario = MID.updated({"spot.discretize": False, "spot.sd": 4, "costs.holding": 0.3})
    persistent = scenario.updated({"spot.autocorrelation": 0.85})
    blind = sourcesim.evaluate(persistent, sourcesim.solve(scenario)).total
    assert blind > 1.03 * sourcesim.evaluate(persistent, "optimal").total


@pytest.fixture(scope="module")
def value():
    return sourcesim.value_contract(MID, replications=2000, seed=1, risk_weight=1)


def test_reserving_stops_paying_at_the_break_even_price(value):
    below, above = (
        sourcesim.solve(MID.updated({"contracts.0.reservation_price": value.break_even * factor}))
        for factor in (0.99, 1.01)
    )
    assert below.commitment[0] > 0 == above.commitment[0]


def test_a_fixed_capacity_saves_nothing_at_its_break_even_price():
    fixed = MID.updated({"contracts.0.capacity": 8})
    fee = sourcesim.value_contract(fixed, prices=[8], replications=100, seed=1).break_even
    costs = [
        sourcesim.evaluate(fixed.updated(change), "optimal").total
        for change in ({"contracts.0.reservation_price": fee}, {"contracts": None})
    ]
    assert costs[0] == pytest.approx(costs[1])


def test_the_saving_falls_as_either_price_rises(value):
    savings = value.table.pivot(index="price", columns="reservation_price", values="saving")
    assert savings.loc[8, 1] == pytest.approx(value.saving)
    assert (savings.diff(axis=0).iloc[1:] < 0).all(axis=None)
    assert (savings.diff(axis=1).iloc[:, 1:] < 0).all(axis=None)


def test_the_risk_averse_capacity_has_the_least_cvar(value):
    def cvar(capacity):
        scenario = MID.updated({"contracts.0.capacity": capacity})
        return sourcesim.compare(scenario, ["optimal"], 2000, seed=1).reference.risk.cvar

    assert value.risk_averse_capacity == min(range(8, 16), key=cvar)
    assert sourcesim.value_contract(MID, prices=[8], risk_weight=0).risk_averse_capacity == 11
