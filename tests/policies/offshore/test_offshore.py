from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import sourcesim
from sourcesim.analysis.offshore.published import BASE
from sourcesim.analysis.offshore.surfaces import order_range, profit_curve
from tests.support import random_two_stage as random_scenarios
from tests.support.two_stage import assert_engines_agree, at_most, played, solution

scenarios = random_scenarios.offshore()


def raised(scenario, key, step):
    section, name = key.split(".")
    return solution(scenario, changes={key: getattr(getattr(scenario, section), name) + step})


def profit_at(scenario, stock):
    policy = replace(sourcesim.solve(scenario), commitment=(stock,))
    return sourcesim.evaluate(scenario, policy).total


@given(scenarios, st.sampled_from(["optimal", "offshore-only", "onshore-only"]))
def test_all_three_engines_agree(scenario, name):
    assert_engines_agree(scenario, sourcesim.solve(scenario, name))


@given(scenarios)
def test_the_optimum_beats_both_benchmarks_with_a_smaller_order(scenario):
    best, far, near = (solution(scenario, name) for name in (None, "offshore-only", "onshore-only"))
    assert at_most(far.profit, best.profit)
    assert at_most(near.profit, best.profit)
    assert at_most(best.total, far.total)


@given(scenarios)
def test_profit_is_concave_with_its_top_at_the_optimum(scenario):
    best = solution(scenario)
    profits = [profit_at(scenario, stock) for stock in np.linspace(0, 400, 7)]
    assert (np.diff(profits, 2) <= 1e-6).all()
    nearby = [profit_at(scenario, max(best.total + step, 0)) for step in (-0.5, 0.5)]
    assert at_most(max(*profits, *nearby), best.profit)


@given(scenarios)
def test_how_profit_and_order_move_with_each_key(scenario):
    base, wait = solution(scenario), scenario.timing.remaining / 2
    # The step, then the directions of the profit and of the order; 0 is no claim.
    claims = {
        "timing.onshore_order": (wait, 1, -1),
        "sales.price": (1, 1, 1),
        "sales.salvage": (0.5, 1, 1),
        "costs.offshore": (0.7, -1, -1),
        "costs.onshore": (0.7, -1, 1),
        "costs.shortage": (1, -1, 1),
        "demand.drift": (0.1, 0, 1),
        "demand.initial": (10, 0, 1),
    }
    for key, (step, profit_sign, order_sign) in claims.items():
        moved = raised(scenario, key, step)
        assert at_most(profit_sign * base.profit, profit_sign * moved.profit), key
        assert at_most(order_sign * base.total, order_sign * moved.total), key


@given(random_scenarios.offshore("geometric"))
def test_geometric_demand_scales_and_volatility_costs(scenario):
    base, tripled = (
        solution(scenario),
        raised(scenario, "demand.initial", 2 * scenario.demand.initial),
    )
    assert (tripled.profit, tripled.total) == pytest.approx((3 * base.profit, 3 * base.total))
    assert at_most(raised(scenario, "demand.volatility", 0.1).profit, base.profit)


def test_brownian_volatility_costs_while_demand_stays_positive():
    profits = [solution(BASE, changes={"demand.volatility": sd}).profit for sd in (0, 10, 20)]
    assert profits == sorted(profits, reverse=True)


@given(scenarios)
def test_a_dearer_top_up_costs_the_expected_top_up(scenario):
    # Clear of the kinks where the onshore cost equals another price.
    scenario = scenario.updated({"costs.onshore": scenario.costs.onshore + 0.2})
    slope = (
        np.subtract(*(raised(scenario, "costs.onshore", h).profit for h in (1e-3, -1e-3))) / 2e-3
    )
    bill = sourcesim.evaluate(scenario, "optimal").components["onshore"]
    assert slope == pytest.approx(bill / scenario.costs.onshore, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("process", ["brownian", "geometric"])
@pytest.mark.parametrize("level", [80, 115, 140])
def test_the_top_up_solves_the_linear_programme_over_demand_to_come(process, level):
    rates = {"demand.drift": 0.2, "demand.volatility": 0.3} if process == "geometric" else {}
    scenario = sourcesim.load(BASE, {"demand.process": process, **rates})
    policy, count = sourcesim.solve(scenario), 440
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    demands = scenario.demand.step(level, scenario.timing.remaining, scores)
    # The top-up, then the sales in each outcome: 6 − 3 is lost on a unit, 10 + 4 − 3 won on a sale.
    result = optimize.linprog(
        [3, *[-11 / count] * count],
        np.column_stack([-np.ones(count), np.eye(count)]),
        np.full(count, policy.commitment[0]),
        bounds=[(0, None), *((0, demand) for demand in demands)],
    )
    ours = played(scenario, policy, [level, 0]).decision.onshore
    assert ours == pytest.approx(result.x[0], abs=np.diff(demands)[319])


@pytest.mark.parametrize(
    "changes", [{"costs.onshore": 14}, {"timing.onshore_order": 0}, {"demand.volatility": 0}]
)
def test_without_news_or_a_paying_top_up_the_newsvendor_is_optimal(changes):
    best, far = (solution(BASE, name, changes) for name in (None, "offshore-only"))
    assert (best.total, best.profit) == pytest.approx((far.total, far.profit))


def test_a_top_up_at_the_sale_makes_the_order_a_quantile():
    best = solution(BASE, changes={"timing.onshore_order": 5 / 12})
    assert best.total == pytest.approx(stats.norm.ppf(1 / 3, 100 + 100 / 12, 30 * (5 / 12) ** 0.5))


def test_the_plotted_curve_is_the_exact_profit():
    scenario = sourcesim.load("offshore")
    orders = order_range(scenario)
    exact = [profit_at(scenario, stock) for stock in orders[::100]]
    assert profit_curve(scenario, orders)[::100] == pytest.approx(exact, rel=1e-6)
