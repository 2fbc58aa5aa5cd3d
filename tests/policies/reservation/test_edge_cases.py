"""Unusual scenarios that are valid, with answers known by hand where there is one."""

import math

import pytest

import sourcesim

OFTEN_ZERO = {"distribution": "table", "values": [0, 25], "probabilities": [0.8, 0.2]}
VALID = {
    "steady demand": {"demand.sd": 0},
    "steady price": {"spot.sd": 0},
    "demand often zero": {"demand": OFTEN_ZERO},
    "normal demand often negative": {"demand": {"distribution": "normal", "mean": 2, "sd": 4}},
    "no contract": {"contracts": None},
    "a contract never worth it": {"contracts.0.price": 50},
    "free reservation": {"contracts.0.reservation_price": 0},
    "opening backlog": {"inventory.initial": -30, "horizon.periods": 6},
    "negative prices": {"spot": {"distribution": "normal", "mean": 3, "sd": 3}},
    "endless discounting": {"horizon.discount": 0.8},
    "millions": {"demand": {"distribution": "gamma", "mean": 3e6, "sd": 1e6}},
    "hundredths": {"demand": {"distribution": "gamma", "mean": 0.03, "sd": 0.01}},
    "a kink at the level": {
        "demand": {"distribution": "uniform", "low": 20, "high": 80},
        "spot": {"distribution": "constant", "value": 12},
        "costs": {"holding": 0.3, "shortage": 40},
    },
}


@pytest.mark.parametrize("changes", VALID.values(), ids=VALID)
def test_every_policy_runs_and_agrees(changes):
    comparison = sourcesim.compare(sourcesim.load("mid", changes), replications=2000, seed=1)
    assert len(comparison.outcomes) == len(comparison.entries) >= 4
    assert comparison.table["agrees"].all()
    assert comparison.table["gap_percent"].min() > -0.03


def test_with_nothing_random_the_cheaper_source_serves_all():
    scenario = sourcesim.load("mid", {"demand.sd": 0, "spot.sd": 0})
    assert sourcesim.solve(scenario).commitment == (10,)
    assert sourcesim.evaluate(scenario, "optimal").total == pytest.approx(10 * (8 + 1))


def test_a_worthless_contract_is_left_alone():
    scenario = sourcesim.load("mid", {"contracts.0.price": 50})
    assert sourcesim.solve(scenario).commitment == (0,)
    without = sourcesim.evaluate(scenario.updated({"contracts": None}), "optimal")
    assert sourcesim.evaluate(scenario, "optimal").total == pytest.approx(without.total)


def test_a_free_reservation_is_unlimited_at_no_fee():
    scenario = sourcesim.load("mid", {"contracts.0.reservation_price": 0})
    assert sourcesim.solve(scenario).commitment == (math.inf,)
    assert sourcesim.evaluate(scenario, "optimal").components["reservation"] == 0


def test_the_answer_scales_with_demand():
    small, large = (
        sourcesim.load("mid", {"demand": {"distribution": "gamma", "mean": mean, "sd": mean / 3}})
        for mean in (0.03, 3e6)
    )
    costs = [sourcesim.evaluate(scenario, "optimal").total for scenario in (small, large)]
    assert costs[1] == pytest.approx(1e8 * costs[0], rel=1e-5)


def test_too_little_capacity_stops_only_contract_only():
    comparison = sourcesim.compare(sourcesim.load("mid", {"contracts.0.capacity": 9}), None, 50)
    assert list(comparison.outcomes) == ["optimal", "heuristic", "base-stock", "spot-only"]
    with pytest.raises(sourcesim.UnstablePolicyError, match="raise the capacity"):
        comparison["contract-only"]


def test_a_policy_that_would_ignore_a_term_says_which():
    with pytest.raises(sourcesim.UnsuitablePolicyError, match="outage"):
        sourcesim.solve("unreliable", "heuristic")


def test_too_many_states_is_refused_with_a_rule_to_use_instead():
    with pytest.raises(sourcesim.LimitError, match="capped-dual-index"):
        sourcesim.solve(sourcesim.load("near-far", {"contracts.0.lead_time": 12}))


@pytest.mark.parametrize("size", [{"replications": 10**9}, {"periods": 10**9}, {"periods": 0}])
def test_sizes_past_the_limits_are_refused(size):
    with pytest.raises(sourcesim.SourcesimError, match=next(iter(size))):
        sourcesim.simulate("mid", "spot-only", **size)


def test_periods_that_contradict_the_horizon_are_refused():
    with pytest.raises(sourcesim.SourcesimError, match="leave `periods=` out"):
        sourcesim.simulate(sourcesim.load("mid", {"horizon.discount": 0.8}), "spot-only", periods=9)


@pytest.mark.parametrize("sd", [60, 160, 250])
@pytest.mark.parametrize("price", [70, 90])
def test_erratic_demand_keeps_the_grid_error_below_its_limit(sd, price):
    scenario = sourcesim.load(
        {
            "demand": {"distribution": "gamma", "mean": 100, "sd": sd},
            "spot": {"distribution": "gamma", "mean": 100, "sd": 60},
            "contract": {"price": price, "reservation_price": 10},
            "costs": {"holding": 20, "shortage": 50},
        }
    )
    policy, demand = sourcesim.solve(scenario, "base-stock"), scenario.demand.law
    (capacity,), level = policy.commitment, policy.parameters["level"]
    saved = scenario.spot.law.loss(price) * (100 - demand.loss(capacity)) - 10 * capacity
    closed_form = 100 * 100 - saved + 20 * (level - 100) + 70 * demand.loss(level)
    assert sourcesim.evaluate(scenario, policy).total == pytest.approx(closed_form, rel=3e-4)


def test_work_past_the_limits_leaves_a_reason_instead_of_hanging(monkeypatch):
    monkeypatch.setattr(
        "sourcesim.policies.reservation.solvers.marginal_value_solver.MAX_SLOPE_UPDATES", 1e5
    )
    monkeypatch.setattr("sourcesim.sim.reservation.exact.evaluation._UPDATES_PER_STATE", 0.01)
    scenario = sourcesim.load("resin", {"spot.autocorrelation": 0.9})
    comparison = sourcesim.compare(scenario, ["optimal", "heuristic"], 20, seed=1)
    assert "use a longer period" in comparison.table["error"]["optimal"]
    assert "too slowly" in comparison["heuristic"].no_exact_reason
