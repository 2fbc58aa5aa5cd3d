"""Every quick way to the general solver's minimum gives what trying each order does."""

import itertools

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim.policies.reservation.solvers import order_minimisation
from sourcesim.policies.reservation.solvers.minimum_kernel import least_over_orders


@pytest.mark.parametrize("inner", [1, 3])
@pytest.mark.parametrize(("value_rows", "price_rows"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_the_kernel_against_trying_each_order(value_rows, price_rows, inner):
    rng = np.random.default_rng(1)
    size = 6
    values = rng.uniform(0, 10, (value_rows, 2, size, inner))
    values[rng.random(values.shape) < 0.15] = np.inf
    prices = rng.uniform(-1, 2, price_rows)
    ranges = [(0, 0), (0, 2), (0, 5), (0, 10**9), (2, 2), (2, 4), (2, 10**9), (7, 9)]
    for (least, most), kept in itertools.product(ranges, (1, size)):
        expected = np.full((max(value_rows, price_rows), 2, kept, inner), np.inf)
        for row, at, place, k in np.ndindex(expected.shape):
            costs = [
                prices[row % price_rows] * steps + values[row % value_rows, at, place + steps, k]
                for steps in range(size - place)
                if least <= steps <= most
            ]
            expected[row, at, place, k] = min(costs, default=np.inf)
        assert least_over_orders(values, prices, least, most, kept) == approx(expected)


TWO_SPEEDS = {"contracts.0.lead_time": 2, "contracts.0.capacity": 6}
RANDOM_PRICE = {"spot": {"distribution": "table", "values": [9, 14], "probabilities": [0.4, 0.6]}}


def values_of(changes):
    policy = sourcesim.solve(sourcesim.load("near-far", TWO_SPEEDS | changes))
    return policy._values_in(1), policy._actions


@pytest.mark.parametrize(
    "changes", [{}, RANDOM_PRICE, {"contracts.0.minimum_take": 0.5, "inventory.capacity": 20}]
)
def test_a_solution_is_the_same_with_the_kernel_and_without(changes, monkeypatch):
    monkeypatch.setattr(order_minimisation, "_WORTH_COMPILING", np.inf)
    plain, _ = values_of(changes)
    monkeypatch.setattr(order_minimisation, "_WORTH_COMPILING", 0)
    assert values_of(changes)[0] == approx(plain, abs=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"spot.minimum_order": 7},
        {"contracts.0.minimum_order": 4, "horizon.periods": 6},
        RANDOM_PRICE | {"contracts.0.minimum_order": 3, "contracts.0.minimum_take": 0.5},
    ],
)
def test_a_minimum_order_as_a_range_is_the_same_as_a_list_of_orders(changes, monkeypatch):
    values, orders = values_of(changes)
    listing = order_minimisation._cheapest_listed
    monkeypatch.setattr(order_minimisation, "_cheapest_from_minimum", listing)
    listed_values, listed_orders = values_of(changes)
    assert values == approx(listed_values, abs=1e-4)
    assert np.array_equal(orders, listed_orders)
