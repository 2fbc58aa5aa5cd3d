import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sourcesim
from sourcesim.analysis.postponement.published import case_scenario
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.policies.postponement.rule import StrategyPlan
from sourcesim.policies.postponement.strategies import STRATEGIES
from tests.support import random_two_stage as random_scenarios
from tests.support.general_solvers import postponement_earnings
from tests.support.two_stage import (
    assert_engines_agree,
    at_most,
    constant,
    played,
    solution,
    worlds,
)

NAMES = [strategy.name for strategy in STRATEGIES]
scenarios, names = random_scenarios.postponement(), st.sampled_from(NAMES)
exponentials = st.sampled_from([10, 6, 14]).map(
    lambda m: {"distribution": "exponential", "mean": m}
)
# The capacity search is good to about a millionth.
PRECISION = 1e-5


def summary(solved):
    return solved.profit, solved.total, solved.policy.threshold


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(scenarios)
def test_engines_agree_and_no_other_capacity_is_better(name, scenario):
    best, rng = solution(scenario, name), np.random.default_rng(0)
    assert_engines_agree(scenario, best.policy)
    assert best.profit >= 0
    for reach in (0.05, 3):
        moved = abs(best.policy.capacities + rng.normal(0, reach, len(best.policy.capacities)))
        other = replace(best.policy, capacities=tuple(moved.tolist()))
        assert at_most(sourcesim.evaluate(scenario, other).total, best.profit)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=NAMES)
@settings(max_examples=6)
@given(scenarios, st.lists(st.sampled_from([3.0, 1.0, 8.0]), min_size=2, max_size=2))
def test_the_second_stage_matches_a_general_solver(strategy, scenario, capacities):
    capacities = tuple(capacities[: 1 if strategy.quantity else 2])
    plan = StrategyPlan(strategy.name, capacities, 0, Recourse(scenario, strategy))
    for sizes in worlds(scenario, 2):
        sunk = strategy.capacity_cost(scenario) * sum(capacities)
        earned = played(scenario, plan, sizes).book.profit + sunk
        assert earned == pytest.approx(postponement_earnings(scenario, plan, sizes), abs=1e-5)


@settings(max_examples=12)
@given(scenarios, names)
def test_investing_pays_exactly_below_the_threshold(scenario, name):
    costs = scenario.costs
    room = sourcesim.solve(scenario, name).threshold - costs.production - costs.holding
    above = solution(scenario, name, {"costs.capacity": max(room * 1.001, 0.01)})
    assert (above.total, above.profit) == (0, 0)
    if room > 1e-9:
        below = solution(scenario, name, {"costs.capacity": room * 0.99})
        assert below.total > 0
        assert below.profit > 0


@settings(max_examples=4)
@given(scenarios)
def test_postponing_more_never_hurts(scenario):
    solved = {strategy: solution(scenario, strategy.name) for strategy in STRATEGIES}
    for less, more in itertools.permutations(STRATEGIES, 2):
        # List prices may turn a whole market away and still drive customers to the other.
        comparable = less.price == more.price or not scenario.substitution
        if less.postponed < more.postponed and comparable:
            assert at_most(solved[less].profit, solved[more].profit)
            assert at_most(solved[less].policy.threshold, solved[more].policy.threshold, PRECISION)


@settings(max_examples=6)
@given(random_scenarios.postponement(exponentials), names)
def test_substitution_helps_while_capacity_cost_and_lost_demand_hurt(scenario, name):
    base = solution(scenario, name)
    closer = (3 * scenario.substitution + scenario.price_sensitivity) / 4
    substitutes = solution(scenario, name, {"substitution": closer})
    assert all(
        at_most(*pair, PRECISION) for pair in zip(summary(base), summary(substitutes), strict=True)
    )
    dearer = solution(scenario, name, {"costs.capacity": scenario.costs.capacity + 0.3})
    assert at_most(dearer.profit, base.profit)
    assert at_most(dearer.total, base.total, PRECISION)
    leakier = solution(scenario, name, {"lost_share": (1 + scenario.lost_share) / 2})
    assert at_most(leakier.profit, base.profit)


@settings(max_examples=3)
@given(scenarios)
def test_when_nobody_waits_late_delivery_changes_nothing(scenario):
    scenario = scenario.updated({"lost_share": 1})
    for without, with_it in zip(NAMES[::2], NAMES[1::2], strict=True):
        assert summary(solution(scenario, with_it)) == summary(solution(scenario, without))


@settings(max_examples=6)
@given(scenarios, names)
def test_swapping_products_or_moving_costs_changes_only_what_it_should(scenario, name):
    base, costs = solution(scenario, name), scenario.costs
    swapped = solution(scenario, name, {"products": scenario.to_dict()["products"][::-1]})
    assert summary(swapped) == pytest.approx(summary(base), rel=PRECISION, abs=1e-9)
    if base.policy.made:
        changes = {"costs.capacity": costs.total, "costs.production": 0, "costs.holding": 0}
        expected = summary(base)
    else:
        changes = {"costs.holding": costs.holding + 1}
        expected = np.add(summary(base), [0, 0, 1])
    assert summary(solution(scenario, name, changes)) == pytest.approx(expected, rel=PRECISION)


def test_postponed_prices_without_substitution_have_a_closed_form():
    made = sourcesim.solve(case_scenario("6b", 0), "price").made
    assert made == pytest.approx([5 * math.log(10 / 5.4), 0], rel=1e-6)


@pytest.mark.parametrize("cost", [4, 4.4, 4.6, 5])
def test_the_higher_of_two_peaks_is_found(cost):
    # With known markets the profit peaks once with no second run, and once with a full one.
    markets = {f"products.{i}.market_size": constant(20) for i in (0, 1)}
    base = case_scenario("1c", 0).updated({**markets, "lost_share": 0.25, "costs.postponed": 2})
    one_run, two_runs = (20 - cost) ** 2 / 4, (38 - cost) ** 2 / (8 * (1 + 4 / 3))
    best = solution(base, "price-demand", {"costs.capacity": cost})
    assert best.profit == pytest.approx(2 * max(one_run, two_runs))


@pytest.mark.parametrize("name", ["quantity-demand", "all"])
def test_scipy_and_discrete_market_sizes(name):
    changes = {
        "products.0.market_size": {"distribution": "poisson", "mean": 12},
        "products.1.market_size": stats.weibull_min(2, scale=10),
    }
    scenario = case_scenario("2b", 0.3).updated(changes)
    assert_engines_agree(scenario, sourcesim.solve(scenario, name))


def test_two_points_a_piece_give_what_blind_quadrature_gives():
    scenario = case_scenario("3b", 0.9).updated({"lost_share": 0.5})
    plan = sourcesim.solve(scenario, "all")

    class Disguised:
        stationary = vectorized = True
        commitment, order = plan.commitment, staticmethod(plan.order)

    blind, pieces = (sourcesim.evaluate(scenario, policy) for policy in (Disguised(), plan))
    assert blind.components == pytest.approx(pieces.components, abs=blind.grid_error * blind.total)
