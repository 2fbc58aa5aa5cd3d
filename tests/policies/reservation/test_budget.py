"""The work that a default run allows the optimum, and the limits that hold when it is asked for."""

import json

import pytest

import sourcesim
from sourcesim.policies.reservation import optimal
from sourcesim.policies.reservation.solvers import value_solver
from sourcesim.sim import memory

SMALL = {"contracts.0.lead_time": 2, "horizon.periods": 6}
SETTINGS = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
RUN = ["run", "near-far", *SETTINGS, "--replications", 400, "--seed", 1, "--json"]


def with_lead_time(example, lead_time, **changes):
    return sourcesim.load(example, {"contracts.0.lead_time": lead_time, **changes})


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(value_solver, "ValueIteration", None)


def test_it_is_judged_beforehand_and_admits_resin_with_a_lead_time_of_two(no_solving):
    assert optimal.over_budget(with_lead_time("resin", 2)) is None
    assert optimal.over_budget(with_lead_time("near-far", 4)) is None
    assert optimal.over_budget(with_lead_time("resin", 30, **{"spot.lead_time": 30})) is None
    refusal = optimal.over_budget(with_lead_time("near-far", 6))
    assert refusal.options == ("policies",)


def test_past_the_limit_the_error_names_a_rule_since_asking_would_not_help(no_solving):
    refusal = optimal.over_budget(with_lead_time("near-far", 8))
    assert "over the limit of 80,000,000" in refusal.problem
    assert refusal.fix == "use the tuned rule capped-dual-index instead"
    searched = with_lead_time("near-far", 6, **{"contracts.0.capacity": None})
    with pytest.raises(sourcesim.LimitError, match="over the limit of 6,000,000"):
        sourcesim.solve(searched.updated({"contracts.0.reservation_price": 1}), "optimal")


def test_a_large_problem_is_refused_where_memory_is_short(no_solving, monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 2e9)
    with pytest.raises(sourcesim.LimitError, match="a third of the memory"):
        sourcesim.solve(with_lead_time("near-far", 6), "optimal")


def test_a_method_past_it_keeps_its_entry_and_a_bound_is_shown(cli, monkeypatch):
    monkeypatch.setattr(optimal, "WORK_BUDGET", 1)
    result = json.loads(cli(*RUN).out)
    left_out, *others = result["policies"]
    assert (left_out["name"], left_out["expected"]) == ("optimal", None)
    assert left_out["error"].endswith("ask for it with --policy optimal")
    assert left_out.keys() == others[0].keys()

    (asked,) = json.loads(cli(*RUN, "--policy", "optimal").out)["policies"]
    bound = result["summary"]["bound"]["cost"]
    assert 0.5 * asked["expected"] < bound < asked["expected"] <= result["summary"]["cost"] + 1e-9
    assert "perfect foresight" in " ".join(result["headline"])


def test_python_has_no_budget_unless_it_asks_for_one(monkeypatch):
    monkeypatch.setattr(optimal, "WORK_BUDGET", 1)
    scenario = sourcesim.load("near-far", SMALL)
    assert "optimal" in sourcesim.compare(scenario, replications=10, seed=1).outcomes
