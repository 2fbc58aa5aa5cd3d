"""Combinations of terms that random scenarios seldom reach."""

import pytest

import sourcesim
from tests.support.brute_force import optimal_total


def table(*values):
    return {"distribution": "table", "values": values, "probabilities": [0.4, 0.6]}


def offer(capacity, lead_time, **terms):
    fixed = {"price": 4, "reservation_price": 0.5, "capacity": capacity}
    return {**fixed, "lead_time": lead_time, **terms}


def short(spot, contracts, **changes):
    tables = {"demand": table(1, 4), "spot": spot, "contracts": contracts}
    costs = {"holding": 0.5, "shortage": 20}
    return sourcesim.load({**tables, "costs": costs, "horizon": {"periods": 5}}, changes)


NEXT_PERIOD = {**table(2, 13), "lead_time": 1}
MARKOV = {"distribution": "markov", "values": [5, 14], "transitions": [[0.8, 0.2], [0.2, 0.8]]}
STORE = {"inventory.capacity": 6}
CASES = {
    "a far slot that holds less": short(
        NEXT_PERIOD, [offer(2, 2)], **STORE, **{"inventory.unmet": "lost"}
    ),
    "a far slot that is always full": short(
        NEXT_PERIOD, [offer(2, 2, minimum_take=1), offer(2, 0)], **{"horizon.periods": 4}
    ),
    "a minimum take into a store": short(
        {**NEXT_PERIOD, "capacity": 3},
        [offer(2, 1, minimum_take=0.5)],
        **STORE,
        demand={"seasons": [table(1, 4), table(2, 4), table(1, 3)]},
    ),
    "the same, paid to buy": short(table(-3, 13), [offer(2, 0, minimum_take=0.5)], **STORE),
}


@pytest.mark.parametrize("name", CASES)
def test_optimal_matches_brute_force(name):
    policy = sourcesim.solve(CASES[name])
    total = sourcesim.evaluate(CASES[name], policy).total
    assert total == pytest.approx(optimal_total(CASES[name], policy.commitment), rel=1e-8)


def test_steady_demand_needs_no_spare_capacity():
    steady = sourcesim.load("mid", {"demand.sd": 0})
    for scenario in (steady, steady.updated({"contract.capacity": 10})):
        assert sourcesim.evaluate(scenario, "contract-only").total == pytest.approx(10 * (8 + 1))


def test_sources_are_compared_by_the_price_of_a_delivered_unit():
    changes = {"contract.delivery_yield": 0.8, "contract.capacity": 10}
    scenario = sourcesim.load("mid", changes)
    policy = sourcesim.solve(scenario, "base-stock")
    below, above = (sourcesim.advise(scenario, policy, inventory=0, price=p) for p in (9.9, 10.1))
    assert (below.order.contracts, above.order.contracts) == ((0,), (10,))
    assert any("yield of 80%. Spot is cheaper" in reason for reason in below.reasons)


def test_a_fixed_contract_that_loses_money_is_called_so():
    alone = sourcesim.evaluate(sourcesim.load("mid", {"contracts": None}), "optimal").total
    for price, loses in ((8, False), (14, True)):
        scenario = sourcesim.load("mid", {"contract.capacity": 11, "contract.price": price})
        answer = sourcesim.compare(scenario, ["optimal"], 10, seed=1).headline[1]
        assert (f"no contract at all, it would be only {alone:.1f}" in answer) == loses


def test_a_policy_is_not_played_past_the_horizon_that_it_was_solved_for():
    policy = sourcesim.solve(sourcesim.load("mid", {"horizon.periods": 5}))
    with pytest.raises(sourcesim.PolicyError, match="horizon that ends in period 5"):
        sourcesim.simulate("mid", policy, 10, seed=1)


def test_the_capacity_search_is_not_misled_by_a_bound_that_equals_its_best_cost():
    spot = {**MARKOV, "capacity": 3, "lead_time": 2}
    cheap, dear = offer(None, 0), offer(None, 2, price=7)
    scenario = short(spot, [cheap, dear], horizon=None)
    alone = scenario.updated({"contracts.1.capacity": 0})
    assert sourcesim.solve(scenario).commitment == sourcesim.solve(alone).commitment == (4, 0)


def test_a_forward_can_pay_only_once_it_spares_most_spot_orders():
    changes = {"demand": table(2, 3), "horizon": None, "costs.order": 6, "costs.shortage": 5}
    forward = offer(None, 1, minimum_take=1, reservation_price=1.5)
    scenario = short({**MARKOV, "lead_time": 1}, [forward], **changes)
    fixed = (scenario.updated({"contract.capacity": size}) for size in range(3))
    none, one, two = (sourcesim.evaluate(each, "optimal").total for each in fixed)
    assert two < none < one
    assert sourcesim.solve(scenario).commitment == (2,)


def test_the_few_capacities_between_too_little_and_too_much_are_found():
    forward = offer(None, 0, minimum_take=1)
    changes = {"demand": {"distribution": "gamma", "mean": 2.5, "sd": 1}, "horizon": None}
    (capacity,) = sourcesim.solve(
        short({**table(6, 13), "capacity": 1}, [forward], **changes)
    ).commitment
    assert 1.5 < capacity < 2.5


def test_a_store_that_locks_in_a_pattern_of_deliveries_has_an_optimum():
    changes = {**STORE, "inventory.unmet": "lost", "demand": table(3, 4), "horizon": None}
    changes |= {"costs.shortage": 5, "contracts.0.price": 10}
    scenario = short({**table(2, 13), "lead_time": 2}, [offer(2, 2, minimum_take=1)], **changes)
    # The takes alone fill the store, so two units a period are bought and the rest is lost.
    assert sourcesim.evaluate(scenario, "optimal").total <= 2 * 10.5 + 5 * 1.6 + 1e-9
