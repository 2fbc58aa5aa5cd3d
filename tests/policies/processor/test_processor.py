import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sourcesim
from sourcesim.policies.processor.sample_average import sample_optimum
from sourcesim.policies.processor.tiers import Tiers, first_unit_worth
from sourcesim.sim.processor.draws import spread_worlds
from tests.support import random_two_stage as random_scenarios
from tests.support.general_solvers import processor_profit
from tests.support.random_two_stage import steps
from tests.support.two_stage import (
    THIRD_OUTPUT,
    assert_engines_agree,
    at_most,
    constant,
    normal,
    played,
    solution,
    worlds,
)

scenarios = random_scenarios.processor()
# One contract, and demands whose floor at zero is negligible.
paper_like = random_scenarios.processor(
    2, 1, st.builds(normal, steps(400, 600, 50), steps(20, 50, 10))
)


def profit_at(scenario, amounts):
    policy = replace(sourcesim.solve(scenario, "spot-only"), commitment=tuple(amounts))
    return sourcesim.evaluate(scenario, policy).total


@given(scenarios, st.sampled_from(["optimal", "spot-only", "contract-only"]))
def test_all_three_engines_agree(scenario, name):
    assert_engines_agree(scenario, sourcesim.solve(scenario, name))


@given(st.integers(1, 4).flatmap(random_scenarios.processor), st.integers(0, 99))
def test_purchases_and_finishing_solve_the_linear_programme(scenario, seed):
    limits = np.array([contract.max_capacity for contract in scenario.contracts])
    reserved = tuple(
        (np.random.default_rng(seed).random(limits.size) * limits.clip(max=900)).tolist()
    )
    policy = replace(sourcesim.solve(scenario, "spot-only"), commitment=reserved)
    for world in worlds(scenario, 3):
        best = processor_profit(scenario, [world], reserved)
        assert played(scenario, policy, world).book.profit == pytest.approx(best, abs=1e-5)


@given(scenarios)
def test_profit_is_concave_with_its_top_at_the_optimum(scenario):
    best, rng = solution(scenario), np.random.default_rng(0)
    limits, top = [c.max_capacity for c in scenario.contracts], np.array(best.policy.commitment)
    for reach in (1, 30, 500):
        other = (top + rng.normal(0, reach, top.size)).clip(0, limits)
        there = profit_at(scenario, other)
        assert at_most(there, best.profit)
        assert at_most((there + best.profit) / 2, profit_at(scenario, (other + top) / 2))
    assert at_most(solution(scenario, "contract-only").profit, best.profit)


@given(paper_like)
def test_the_reservation_falls_with_either_price_and_with_spot_access(scenario):
    base, contract = solution(scenario), scenario.contracts[0]
    for key in ("price", "reservation_price"):
        dearer = solution(scenario, changes={f"contracts.0.{key}": getattr(contract, key) + 0.5})
        assert at_most(dearer.total, base.total)
    none, some, unlimited = (
        solution(scenario, changes={"spot.capacity": k}).total for k in (0, 200, "unlimited")
    )
    assert at_most(unlimited, some)
    assert at_most(some, none)


@settings(max_examples=15)
@given(paper_like, st.sampled_from([0, "unlimited"]))
def test_the_sign_table(scenario, capacity):
    setting = {"spot": {**normal(12, 1), "capacity": capacity}, "demand_correlation": 0.2}
    scenario = scenario.updated({**setting, "outputs.0.shortage_cost": 0})
    base, (first, second) = solution(scenario), scenario.outputs

    def assert_moves(changes, reservation, profit):
        moved = solution(scenario, changes=changes)
        assert at_most(reservation * base.total, reservation * moved.total), changes
        assert at_most(profit * base.profit, profit * moved.profit), changes

    assert_moves({"outputs.0.demand.mean": first.demand.mean + 30}, 1, 1)
    assert_moves({"spot.mean": 13}, 1, -1)
    assert_moves(
        {"outputs.0.demand.sd": first.demand.sd * 1.2},
        np.sign(base.total - scenario.needs[0].mean),
        0,
    )
    both = {
        f"outputs.{j}.demand.sd": output.demand.sd * 1.2 for j, output in enumerate((first, second))
    }
    assert_moves(both, 0, -1)
    price, low, high = scenario.contracts[0].price, scenario.salvage_value, scenario.full_value
    one_short = low + min(first.gain, second.gain)
    with_correlation = -1 if price <= low else 1 if price >= one_short else 0
    assert_moves({"demand_correlation": 0.6}, with_correlation if capacity else 1, 1)
    floor = max(price, low)
    with_sd = 1 if floor + max(price, one_short) > 24 else -1 if floor + high < 24 else 0
    assert_moves({"spot.sd": 1.2}, with_sd, 1)


@given(random_scenarios.processor(demands=st.builds(constant, steps(200, 600, 50))))
def test_with_known_demands_contracts_fill_in_the_order_of_their_rank(scenario):
    scenario = scenario.updated({"spot.capacity": "unlimited"})
    law, needs = scenario.price_law, [need.mean for need in scenario.needs]
    amounts = np.zeros(len(scenario.contracts))
    for index in np.argsort(first_unit_worth(scenario))[::-1]:
        contract = scenario.contracts[index]
        for need in [*sorted(needs), math.inf]:
            short = [o.gain for o, own in zip(scenario.outputs, needs, strict=True) if own >= need]
            earning = max(scenario.salvage_value + sum(short), contract.price)
            if law.loss(contract.price) - law.loss(earning) > contract.reservation_price:
                more = max(need - amounts.sum(), 0)
                amounts[index] = min(amounts[index] + more, contract.max_capacity)
    assert solution(scenario).profit == pytest.approx(profit_at(scenario, amounts), abs=1e-6)


@settings(max_examples=10)
@given(random_scenarios.processor(3))
def test_the_compact_programme_matches_one_with_variables_for_every_world(scenario):
    prices = {"distribution": "table", "values": [4, 8], "probabilities": [0.5, 0.5]}
    scenario = scenario.updated({"spot": {**prices, "capacity": scenario.spot.capacity}})
    demands = worlds(scenario, 12)[:, :-1]
    sample = [[*row, max(price, scenario.price_floor)] for row in demands for price in (4, 8)]
    ours = sample_optimum(Tiers(scenario, scenario.spot.capacity), demands.T)
    best = processor_profit(scenario, sample)
    assert processor_profit(scenario, sample, ours) == pytest.approx(best, abs=1e-4)


def test_three_outputs_are_an_estimate_whose_errors_cover_the_truth():
    # An output that earns nothing leaves the exact two-output answer as the truth.
    truth = solution("processor")
    scenario = sourcesim.load("processor", {"outputs.2": {**THIRD_OUTPUT, "price": 0}})
    comparison = sourcesim.compare(scenario, ["optimal"], 100, seed=1)
    policy = comparison.reference.policy
    found = policy.parameters
    assert 0 < found["profit_stderr"] < 1e-4 * truth.profit
    assert found["estimated_profit"] == pytest.approx(truth.profit, abs=4 * found["profit_stderr"])
    errors = np.subtract(policy.commitment, truth.policy.commitment)
    assert (abs(errors) < 4 * np.array(found["commitment_stderr"])).all()
    assert comparison.reference.expected is None
    assert "The expected profit is an estimate" in " ".join(comparison.headline)
    with pytest.raises(sourcesim.NoExactValueError, match="more than two outputs"):
        sourcesim.evaluate(scenario, policy)


def test_a_correlation_matrix_is_what_the_demands_follow():
    matrix = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    demands = {f"outputs.{j}.demand": normal(100, 10) for j in range(3)}
    changes = {"outputs.2": THIRD_OUTPUT, **demands, "demand_correlation": matrix}
    scenario = sourcesim.load("processor", changes)
    for sample in (worlds(scenario, 20_000).T, spread_worlds(scenario, "test", 10)[0]):
        np.testing.assert_allclose(np.corrcoef(sample[:3]), matrix, atol=0.02)


def test_unlimited_spot_is_the_limit_of_a_large_capacity_less_its_salvage_trade():
    limited = sourcesim.load("processor", {"spot": {**normal(2700, 1200), "capacity": 1e5}})
    unlimited, floor = limited.updated({"spot.capacity": None}), limited.salvage_value
    trade = floor - limited.price_law.mean + limited.price_law.loss(floor)
    assert solution(unlimited).profit == pytest.approx(solution(limited).profit - 1e5 * trade)
    assert not limited.notes
    assert "a price below 1011" in unlimited.notes[0]


def test_a_free_option_is_taken_without_limit():
    free = {"contracts.1.reservation_price": 0, "contracts.1.max_capacity": None}
    scenario = sourcesim.load("processor", free)
    policy = sourcesim.solve(scenario)
    assert policy.commitment[1] == math.inf
    assert_engines_agree(scenario, policy)


def test_scipy_and_discrete_distributions():
    changes = {
        "outputs.0.demand": stats.weibull_min(2, scale=200),
        "outputs.1.demand": {"distribution": "negative_binomial", "mean": 200, "sd": 50},
        "spot": stats.t(5, 2700, 400),
    }
    scenario = sourcesim.load("processor", changes)
    assert_engines_agree(scenario, sourcesim.solve(scenario))
