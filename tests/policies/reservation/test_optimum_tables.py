"""The optimum's tables, against Bellman's equation and against exact evaluation."""

import itertools

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.by_hand import two_point

MARKOV = {"distribution": "markov", "values": [7, 15], "transitions": [[0.8, 0.2], [0.3, 0.7]]}
SEASONS = [
    {"distribution": "table", "values": values, "probabilities": [0.5, 0.5]}
    for values in ([4, 12], [2, 6])
]
# An order cost brings in the general solver.
each_solver = pytest.mark.parametrize("order_cost", [0, 6])


@each_solver
@pytest.mark.parametrize("spot", [None, MARKOV], ids=["independent", "markov"])
@pytest.mark.parametrize("horizon", [None, {"discount": 0.9}, {"periods": 4}], ids=str)
def test_the_values_and_the_orders_solve_bellmans_equation(order_cost, spot, horizon):
    changes = {"contract.capacity": 6, "costs.order": order_cost, "horizon": horizon}
    changes["demand"] = {"seasons": SEASONS}
    scenario = two_point(**changes, **({"spot": spot} if spot else {}))
    policy = sourcesim.solve(scenario)
    index = ["spot_price", "stock"]
    now, later = (policy.value_function(t).set_index(index)["value"] for t in (1, 2))
    orders = policy.order_table().set_index(index)
    chances = dict(zip((7, 15), spot["transitions"] if spot else [[0.6, 0.4]] * 2, strict=True))

    def cost(price, stock, contract, bought):
        total = 9 * contract + price * bought + order_cost * (contract + bought > 0)
        for left in (stock + contract + bought - demand for demand in (4, 12)):
            onward = np.dot(chances[price], [later[7, left], later[15, left]])
            total += (max(2 * left, -11 * left) + scenario.discount * onward) / 2
        return total

    gains = []
    for state in itertools.product((7, 15), (0, 3, 8)):
        best = min(cost(*state, *order) for order in itertools.product(range(7), range(17)))
        assert cost(*state, *orders.loc[state]) == approx(best)
        gains.append(best - now[state])
    # In the long run the values are fixed only up to a constant.
    assert gains == approx([0 if horizon else gains[0]] * 6, abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"contract.outage": {"start": 0.2, "end": 0.5}, "inventory.unmet": "lost"},
        {"contract.lead_time": 3},
        {"contract.lead_time": 2, "contract.total_maximum": 14},
    ],
    ids=str,
)
def test_the_opening_value_is_the_exact_cost_less_the_fees(changes):
    opening = {"horizon.periods": 6, "inventory.initial": 5, "spot.initial": 15}
    scenario = two_point(**{"contract.capacity": 6, **opening, **changes})
    policy = sourcesim.solve(scenario)
    values, orders = policy.value_function(), policy.order_table()
    states = values.drop(columns="value")
    assert orders[states.columns].equals(states)
    wanted = {"spot_price": 15, "stock": 5, "contract_0_available": True}
    (row,) = np.flatnonzero(np.all([states[key] == wanted.get(key, 0) for key in states], axis=0))
    assert values["value"][row] + 6 * 6 * 0.5 == approx(sourcesim.evaluate(scenario, policy).total)
    first = sourcesim.trace(scenario, policy, seed=1).table.iloc[0]
    assert list(orders.iloc[row][-2:]) == [first["contract_0_order"], first["spot_order"]]


def test_each_slot_of_the_pipeline_has_its_own_column():
    scenario = two_point(**{"contract.capacity": 6, "contract.lead_time": 3})
    values = sourcesim.solve(scenario).value_function().query("spot_price == 15 and stock == 0")
    value = values.set_index(["due_1", "due_2"])["value"]
    # With nothing in stock, goods that come sooner are worth more.
    assert value[6, 0] < value[0, 6] < value[0, 0]


def test_a_period_that_does_not_exist_is_refused():
    with pytest.raises(sourcesim.SourcesimError, match="from 1 to 12"):
        sourcesim.solve("horizon").value_function(13)
