"""A user's own policy: in every engine, tuned, and at fault."""

import math

import numpy as np
import pytest

import sourcesim


class BuyTheDip:
    stationary = True

    def __init__(self, scenario):
        self.commitment = (10,)

    def order(self, state):
        if state.spot_price < 8:
            return sourcesim.Order(contracts=(0,), spot=max(25 - state.inventory, 0))
        return sourcesim.Order(contracts=(min(max(12 - state.inventory, 0), 10),), spot=0)


class TopUp:
    stationary = vectorized = True

    def __init__(self, scenario, level=12, capacity=11):
        self.level, self.commitment = level, (capacity,)

    def order(self, state):
        wanted = np.maximum(self.level - state.position, 0)
        contract = np.minimum(wanted, self.commitment[0]) * (state.spot_price >= 8)
        return sourcesim.Order((contract,), wanted - contract)


class Counting:
    """Orders one unit more each period, so memory that leaked would show in the totals."""

    def __init__(self, scenario):
        self.commitment, self.seen = (0,), []

    def order(self, state):
        self.seen.append(state.period)
        return sourcesim.Order(spot=len(self.seen))


@pytest.mark.parametrize("whole_units", [True, False])
def test_a_scalar_policy_is_evaluated_exactly(whole_units):
    changes = {"demand.mean": 8, "demand.discretize": whole_units, "spot.discretize": whole_units}
    outcome = sourcesim.compare(sourcesim.load("mid", changes), [BuyTheDip], 500, seed=1).reference
    assert outcome.runs.engine == "events"
    assert outcome.agrees
    assert outcome.exact.grid_error < 3e-4


def test_a_slow_policy_plays_fewer_replications_unless_a_number_is_stated(monkeypatch):
    monkeypatch.setattr("sourcesim.sim.experiment._PATIENCE", 1000)
    scenario = sourcesim.load("mid", {"horizon.periods": 5})
    comparison = sourcesim.compare(scenario, ["optimal", BuyTheDip], seed=1)
    assert [o.runs.totals.size for o in comparison.outcomes.values()] == [10_000, 200]
    assert "200 replications" in comparison["BuyTheDip"].runs.notes[0]
    gap = comparison["BuyTheDip"].gap_to(comparison.reference)
    assert gap.simulated == pytest.approx(gap.exact, abs=2 * gap.margin)
    assert sourcesim.simulate(scenario, BuyTheDip, 300).totals.size == 300


def test_a_users_copy_of_base_stock_costs_the_same():
    built_in = sourcesim.solve("mid", "base-stock")
    own = TopUp(None, built_in.parameters["level"], *built_in.commitment)
    comparison = sourcesim.compare("mid", [built_in, own], 200, seed=1)
    assert comparison["TopUp"].runs.engine == "batch"
    assert comparison["TopUp"].expected == pytest.approx(comparison["base-stock"].expected)
    np.testing.assert_allclose(comparison["TopUp"].runs.totals, comparison.reference.runs.totals)


def test_memory_starts_afresh_and_rules_out_an_exact_value():
    scenario = sourcesim.load("mid", {"horizon.periods": 4})
    runs = sourcesim.simulate(scenario, Counting, 5, seed=1)
    assert runs.quantities["spot_units"].tolist() == [1 + 2 + 3 + 4] * 5
    with pytest.raises(sourcesim.NoExactValueError, match="stationary"):
        sourcesim.evaluate(scenario, Counting)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("order", "words"),
    [
        (lambda: sourcesim.Order((0,), -1), "is negative"),
        (lambda: sourcesim.Order((0,), math.nan), "is not finite"),
        (lambda: sourcesim.Order((0,), math.inf), "is not finite"),
        (lambda: sourcesim.Order((11,), 0), "over the capacity of 10"),
        (lambda: sourcesim.Order((1, 1), 0), "one entry per contract"),
        (lambda: sourcesim.Order((0,), "many"), "could not convert"),
        (lambda: None, "must return"),
        (lambda: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_fault_names_the_policy_and_the_period(engine, order, words):
    class Faulty:
        vectorized, commitment = True, (10,)

        def order(self, state):
            return order() if state.period == 3 else sourcesim.Order((10,), 0)

    scenario = sourcesim.load("mid", {"horizon.periods": 5})
    with pytest.raises(sourcesim.PolicyError, match=f"Faulty .*period 3.*{words}"):
        sourcesim.simulate(scenario, Faulty(), 4, seed=1, engine=engine)


def test_a_policy_that_misuses_arrays_falls_back_to_the_event_engine():
    class Averaging(TopUp):
        def order(self, state):
            return sourcesim.Order(spot=np.maximum(12 - np.mean(state.position), 0))

    runs = sourcesim.simulate(sourcesim.load("mid", {"horizon.periods": 6}), Averaging, 9, seed=1)
    assert runs.engine == "events"
    assert "differently on arrays" in runs.notes[0]


def test_a_policy_that_never_catches_up_has_no_finite_cost():
    class Miser(BuyTheDip):
        def order(self, state):
            return sourcesim.Order((5,), 0)

    with pytest.raises(sourcesim.UnstablePolicyError, match="backlog"):
        sourcesim.evaluate("mid", Miser)


def test_the_tuner_finds_the_closed_form_exactly():
    tuning = sourcesim.tune("mid", TopUp, {"level": (0, 40), "capacity": (0, 30)}, 500, seed=1)
    assert tuning.method == "exact"
    assert tuning.expected <= sourcesim.evaluate("mid", "base-stock").total + 1e-9
    assert tuning.parameters["level"] == sourcesim.solve("mid", "base-stock").parameters["level"]


def test_the_tuner_simulates_a_policy_with_memory_and_judges_it_on_other_draws():
    class Undeclared(TopUp):
        stationary = False

    tuning = sourcesim.tune("mid", Undeclared, {"level": (0, 40)}, 2000, seed=1)
    assert (tuning.method, tuning.expected, tuning.runs.seed) == ("simulation", None, 1)
    exact = sourcesim.evaluate("mid", TopUp(None, **tuning.parameters)).total
    assert exact == min(sourcesim.evaluate("mid", TopUp(None, y)).total for y in range(9, 15))
    assert tuning.runs.mean == pytest.approx(exact, abs=4 * tuning.runs.stderr)


def test_a_class_with_a_search_space_is_tuned_for_each_scenario():
    class SelfTuning(TopUp):
        @staticmethod
        def search_space(scenario):
            return {"level": (0, 4 * round(scenario.demand.mean))}

    levels = [
        sourcesim.solve(sourcesim.load("mid", {"demand.mean": mean}), SelfTuning).level
        for mean in (10, 30)
    ]
    assert levels == [12, 32]


def test_a_misspelt_attribute_is_the_error_of_an_exact_evaluation():
    class Misspelt(BuyTheDip):
        def order(self, state):
            return sourcesim.Order(spot=state.inventry)

    with pytest.raises(sourcesim.PolicyError, match="no attribute 'inventry'"):
        sourcesim.evaluate("resin", Misspelt)


def test_a_fixed_capacity_binds_a_users_policy():
    with pytest.raises(sourcesim.PolicyError, match="fixed at 9"):
        sourcesim.evaluate(sourcesim.load("mid", {"contract.capacity": 9}), TopUp)
    fixed = sourcesim.load("mid", {"contract.capacity": 15})
    summary = sourcesim.compare(fixed, [TopUp], 10, seed=1).to_dict()
    assert "as given" not in summary["headline"][0]
    assert "pays for 11, although contracts.0.capacity is fixed at 15" in summary["notes"][0]


def test_the_tuner_keeps_to_the_terms_and_tells_of_a_narrow_range():
    scenario = sourcesim.load("mid", {"contract.max_capacity": 6})
    tuned = sourcesim.tune(scenario, TopUp, {"level": (5, 9), "capacity": (0, 20)}, 10, seed=1)
    assert tuned.parameters == {"level": 9, "capacity": 6}
    assert tuned.notes == ["level = 9 is an end of its range; a wider range may do better."]
