"""Invariants over random scenarios."""

import math

import numpy as np
import pytest

import sourcesim
from sourcesim.policies.reservation.solvers.marginal_value_iteration import has_convex_structure
from sourcesim.policies.reservation.solvers.value_solver import solve_by_values
from tests.support.brute_force import optimal_total
from tests.support.random_scenarios import (
    continuous_scenario_with_terms,
    plain_scenario,
    scenario_with_terms,
)

PLAIN = [pytest.param(plain_scenario, seed, id=f"plain-{seed}") for seed in range(30)]
WITH_TERMS = [pytest.param(scenario_with_terms, seed, id=f"terms-{seed}") for seed in range(24)]
CONTINUOUS = [
    pytest.param(continuous_scenario_with_terms, seed, id=f"continuous-{seed}") for seed in range(6)
]


@pytest.mark.parametrize(("draw", "seed"), PLAIN + WITH_TERMS + CONTINUOUS)
def test_engines_agree_books_balance_and_nothing_beats_optimal(draw, seed):
    scenario = draw(seed)
    comparison = sourcesim.compare(scenario, replications=2000, seed=seed, engine="batch")
    best = comparison.outcomes.get("optimal")
    for name, outcome in comparison.outcomes.items():
        if outcome.exact:
            assert_agrees(outcome)
        # spot-only alone is let off a capacity that the scenario fixes.
        let_off = name == "spot-only" and any(offer.capacity for offer in scenario.contracts)
        if outcome.exact and best and not let_off:
            allowance = outcome.exact.grid_error + best.exact.grid_error + 1e-6
            assert best.expected <= outcome.expected + allowance * abs(outcome.expected), name
        events = sourcesim.simulate(scenario, outcome.policy, 5, seed=seed, engine="events")
        for part, values in events.components.items():
            scale = 1e-9 * np.abs(events.totals).max()
            np.testing.assert_allclose(values, outcome.runs.components[part][:5], atol=scale)
        table = comparison.trace(name).table
        assert_stock_balances(scenario, table)
        assert_money_balances(scenario, outcome, table)
        assert_within_limits(scenario, outcome.commitment, table)


def assert_agrees(outcome):
    """Some 2,000 means are checked in all, so each gets 4.5 standard errors."""
    exact, runs = outcome.exact, outcome.runs
    assert exact.grid_error < 3e-4
    grid = 3e-4 * sum(map(abs, exact.components.values()))
    assert (
        abs(runs.mean - exact.total)
        <= 4.5 * runs.stderr + exact.grid_error / 3e-4 * grid + grid / 100
    )
    for part, values in runs.components.items():
        error = values.std() / math.sqrt(values.size)
        assert (
            abs(values.mean() - exact.components[part] * runs.basis)
            <= 4.5 * error + grid * runs.basis
        ), part


def orders_in(table):
    return table.filter(like="_order").to_numpy()


def assert_stock_balances(scenario, table):
    close = {"atol": 1e-8 * scenario.demand.mean}
    served = table["demand"] - table["unmet"] * scenario.lost_sales
    closing = table["opening_inventory"] + table["delivered"] - served
    np.testing.assert_allclose(table["inventory"], closing, **close)
    np.testing.assert_allclose(table["opening_inventory"][1:], table["inventory"][:-1], **close)
    sent = orders_in(table).sum(axis=1) - table["delivered"]
    np.testing.assert_allclose(np.diff(table["in_transit"]), sent[1:], **close)


def assert_money_balances(scenario, outcome, table):
    orders, costs = orders_in(table), scenario.costs
    offers = zip(scenario.contracts, outcome.commitment, strict=True)
    short = table["unmet"] if scenario.lost_sales else (-table["inventory"]).clip(lower=0)
    expected = (
        sum(offer.reservation_price * size for offer, size in offers if offer.reservation_price)
        + orders[:, :-1] @ [offer.price for offer in scenario.contracts]
        + orders[:, -1] * table["spot_price"]
        + costs.order * (orders.sum(axis=1) > 1e-9)
        + costs.holding * table["inventory"].clip(lower=0)
        + costs.shortage * short
    )
    np.testing.assert_allclose(table["cost"], expected, atol=1e-8 * scenario.demand.mean)
    total = expected @ scenario.discount ** np.arange(len(table))
    assert outcome.runs.totals[0] == pytest.approx(total)


def assert_within_limits(scenario, commitment, table):
    orders, slack = orders_in(table), 1e-8 * scenario.demand.mean
    assert (orders >= 0).all()
    assert (orders <= np.array([*commitment, scenario.spot.capacity]) + slack).all()
    position = table["opening_inventory"] + table["delivered"] + table["in_transit"]
    assert (position <= scenario.inventory.capacity + slack).all()
    full = position >= scenario.inventory.capacity - slack
    for index, (offer, size) in enumerate(zip(scenario.contracts, commitment, strict=True)):
        up = table.get(f"contract_{index}_available", np.ones(len(table), dtype=bool))
        assert size <= offer.max_capacity
        assert not orders[~up, index].any()
        if offer.minimum_take:
            assert (orders[up & ~full, index] >= offer.minimum_take * size - slack).all()


@pytest.mark.parametrize("seed", range(100, 130))
def test_optimal_matches_brute_force_on_a_short_horizon(seed):
    changes = {"horizon": {"periods": 4, "discount": 0.95}, "inventory.initial": seed % 3}
    scenario = scenario_with_terms(seed).updated(changes)
    policy = sourcesim.solve(scenario)
    total = sourcesim.evaluate(scenario, policy).total
    assert total == pytest.approx(optimal_total(scenario, policy.commitment), rel=1e-8)


@pytest.mark.parametrize("seed", range(200, 220))
def test_no_other_capacity_is_cheaper(seed):
    scenario = scenario_with_terms(seed).updated({"contracts": None})
    offers = [{"price": 5 + 2 * k, "reservation_price": 1.5 / (1 + 3 * k)} for k in range(2)]
    lead = scenario.spot.lead_time
    scenario = scenario.updated(
        {"contracts": [{**o, "lead_time": lead, "max_capacity": 3} for o in offers]}
    )
    best = sourcesim.evaluate(scenario, "optimal").total
    for first, second in np.random.default_rng(seed).integers(4, size=(4, 2)):
        fixed = scenario.updated({"contracts.0.capacity": first, "contracts.1.capacity": second})
        assert best <= sourcesim.evaluate(fixed, "optimal").total * (1 + 1e-6)


CONVEX = [seed for seed in range(300, 340) if has_convex_structure(scenario_with_terms(seed))]


@pytest.mark.parametrize("seed", CONVEX)
def test_the_two_solvers_agree_where_both_apply(seed):
    scenario = scenario_with_terms(seed)
    by_values = sourcesim.evaluate(scenario, solve_by_values(scenario)).total
    assert sourcesim.evaluate(scenario, "optimal").total == pytest.approx(by_values, rel=1e-6)


def relaxations(scenario):
    takes = sum(offer.minimum_take > 0 for offer in scenario.contracts)
    # A full store excuses minimum takes, so more room, or one take fewer, can force another.
    has_store = scenario.inventory.capacity < math.inf
    if scenario.spot.capacity < math.inf:
        yield {"spot.capacity": None}
    if has_store and not takes:
        yield {"inventory.capacity": None}
    if scenario.costs.order:
        yield {"costs.order": 0}
    for index, offer in enumerate(scenario.contracts):
        if offer.max_capacity < math.inf:
            yield {f"contracts.{index}.max_capacity": None}
        if offer.minimum_take and not (has_store and takes > 1):
            yield {f"contracts.{index}.minimum_take": None}
        if offer.outage and not offer.minimum_take:
            yield {f"contracts.{index}.outage": None}


@pytest.mark.parametrize("seed", range(400, 420))
def test_relaxing_a_limit_never_raises_the_optimal_cost(seed):
    scenario = scenario_with_terms(seed)
    cost = sourcesim.evaluate(scenario, "optimal").total
    for change in relaxations(scenario):
        assert sourcesim.evaluate(scenario.updated(change), "optimal").total <= cost * (1 + 1e-6), (
            change
        )
