"""The direct calculation against the full solver, and against playing its rule."""

import numpy as np
import pandas as pd
import pytest

import sourcesim

DEMANDS = {
    "gamma": {"distribution": "gamma", "mean": 50, "sd": 20},
    "normal": {"distribution": "normal", "mean": 50, "sd": 8},
    "cut normal": {"distribution": "normal", "mean": 50, "sd": 30},
    "lognormal": {"distribution": "lognormal", "mean": 50, "sd": 25},
    "poisson": {"distribution": "poisson", "mean": 4},
    "lumpy": {"distribution": "negative_binomial", "mean": 0.8, "sd": 1.7},
}
PRICED = {"costs": {"holding": 0.1, "shortage": 2.5}}
TARGETED = {"costs": {"holding_share": 0.01}, "service": {"fill_rate": 0.97}}


def scenario(demand, terms, **spot):
    spot = {"distribution": "constant", "value": 10, "lead_time": 2, **spot}
    return {"period": "week", "demand": DEMANDS[demand], "spot": spot, **terms}


def planned(keys, **cells):
    (plan,) = sourcesim.replenish([{"SKU": "A", **cells}], keys).items
    assert plan.error is None
    return plan


class Listed:
    """The rule of a line of the order list, as a policy."""

    stationary = True
    commitment = ()

    def __init__(self, plan, keys):
        self.plan = plan
        self.source = sourcesim.load(keys).spot

    def order(self, state):
        is_low = state.position < self.plan.reorder_point - 1e-9
        wanted = self.source.rounded_up(self.plan.order_up_to - state.position) if is_low else 0
        return sourcesim.Order(contracts=(), spot=float(wanted))


@pytest.mark.parametrize("terms", [PRICED, TARGETED], ids=["priced", "targeted"])
@pytest.mark.parametrize("demand", DEMANDS)
def test_an_ordinary_item_gets_the_full_solvers_answer(demand, terms):
    keys = scenario(demand, terms)
    plan = planned(keys, **{"On hand": 1, "On order": 1})
    policy = sourcesim.solve(keys, "base-stock")
    exact = sourcesim.evaluate(keys, policy)
    assert plan.method == "direct"
    if terms is PRICED:
        assert plan.order_up_to == pytest.approx(policy.parameters["level"], rel=2e-3)
    else:
        # The solver stops at some level that meets the target, and this is the least.
        assert plan.fill_rate >= 0.97
        assert plan.cost <= exact.total * (1 + 1e-5)
        exact = sourcesim.evaluate(keys, Listed(plan, keys))
    assert plan.order == pytest.approx(plan.order_up_to - 2)
    assert plan.safety_stock == pytest.approx(plan.order_up_to - 3 * plan.mean_demand)
    assert plan.cost == pytest.approx(exact.total, rel=1e-3)
    assert plan.stock_cost == pytest.approx(exact.total - 10 * plan.mean_demand, rel=0.02)
    assert plan.fill_rate == pytest.approx(exact.metrics["fill_rate"], abs=1e-3)


@pytest.mark.parametrize(
    ("demand", "order_cost", "lots"),
    [
        ("poisson", 0, {"order_multiple": 12}),
        ("poisson", 0, {"minimum_order": 15}),
        ("poisson", 0, {"minimum_order": 10, "order_multiple": 3}),
        ("lumpy", 0, {"minimum_order": 5}),
        ("poisson", 8, {}),
        ("lumpy", 3, {}),
        ("poisson", 8, {"order_multiple": 5}),
    ],
)
def test_lots_and_order_costs_are_valued_exactly_and_near_the_optimum(demand, order_cost, lots):
    keys = scenario(demand, {"costs": {**PRICED["costs"], "order": order_cost}}, **lots)
    plan = planned(keys)
    goods = 10 * plan.mean_demand
    best = sourcesim.evaluate(keys, "optimal").total - goods
    assert best * (1 - 1e-4) <= plan.stock_cost <= best * (1.02 if lots else 1.0001)
    if not (order_cost and lots):
        exact = sourcesim.evaluate(keys, Listed(plan, keys))
        assert plan.cost == pytest.approx(exact.total, rel=1e-4)
        assert plan.fill_rate == pytest.approx(exact.metrics["fill_rate"], abs=1e-4)


@pytest.mark.parametrize(
    ("order_cost", "lots"),
    [
        (0, {"order_multiple": 200}),
        (0, {"minimum_order": 120}),
        (0, {"minimum_order": 70, "order_multiple": 25}),
        (60, {}),
    ],
)
def test_continuous_demand_meets_its_target_with_lots(order_cost, lots):
    keys = scenario("gamma", TARGETED | {"costs": {"holding": 0.1, "order": order_cost}}, **lots)
    plan = planned(keys)
    runs = sourcesim.simulate(keys, Listed(plan, keys), 20, 1000, seed=1)
    assert plan.fill_rate == pytest.approx(0.97, abs=1e-6)
    assert runs.metrics["fill_rate"] == pytest.approx(0.97, abs=0.003)
    goods = runs.components["spot"].mean() / 1000
    assert plan.stock_cost == pytest.approx(runs.mean - goods, rel=0.02)


def test_a_lead_time_within_a_period_lies_between_its_neighbours():
    levels = [planned(scenario("gamma", PRICED, lead_time=t)).order_up_to for t in (1, 1.5, 2)]
    assert levels[1] == pytest.approx((levels[0] + levels[2]) / 2, rel=0.01)


def test_other_terms_go_to_the_full_solver():
    lost = {"costs": {"holding": 0.1, "shortage": 14}, "inventory": {"unmet": "lost"}}
    keys = scenario("poisson", lost, lead_time=1)
    plan = planned(keys, **{"On hand": 3, "On order": 4})
    assert plan.method == "optimal"
    assert plan.cost == pytest.approx(sourcesim.evaluate(keys, "optimal").total)
    assert plan.order == sourcesim.advise(keys, inventory=3, pipeline=[4], price=10).order.spot
    assert plan.order_up_to == pytest.approx(7 + plan.order, abs=1.5)


WEEKS = np.arange(156 + 3)
PATTERNS = {
    "steady": (40 + 0 * WEEKS, 0.3, ("negative binomial",)),
    "slow": (0.4 + 0 * WEEKS, 1.0, ("negative binomial", "poisson")),
    "growing": (20 + 0.5 * WEEKS, 0.15, ("drifting",)),
    "seasonal": (80 * np.exp(0.6 * np.sin(WEEKS * 2 * np.pi / 52)), 0.15, ("drifting, seasonal",)),
}


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_history_gets_a_model_that_meets_the_target_in_the_weeks_after_it(pattern):
    means, variation, models = PATTERNS[pattern]
    rng = np.random.default_rng(0)

    def drawn(means, count):
        return rng.poisson(rng.gamma(variation**-2, means * variation**2, (count, len(means))))

    codes = [f"A{n}" for n in range(100)]
    dates = pd.date_range("2022-01-03", periods=156, freq="7D", name="Week")
    history = pd.DataFrame(drawn(means[:156], 100).T, dates, codes)
    table = sourcesim.replenish(pd.DataFrame({"SKU": codes, "Lead time": 2}), None, history).table
    assert table["demand_model"].str.startswith(models).mean() >= 0.9
    future = drawn(means[156:], 5000)
    stock = np.maximum(table["order_up_to"].to_numpy()[:, None] - future[:, :2].sum(axis=1), 0)
    served = np.minimum(stock, future[:, 2]).mean() / future[:, 2].mean()
    assert 0.94 <= served <= 0.985


def test_an_item_with_no_exact_value_is_simulated():
    keys = scenario("gamma", PRICED, lead_time={"distribution": "uniform", "low": 1, "high": 2})
    plan = planned(keys)
    assert plan.lead_time == 1.5
    assert plan.cost == pytest.approx(500 + plan.stock_cost, rel=0.02)
    assert 0 < plan.stock_cost < 20
