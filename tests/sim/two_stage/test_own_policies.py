import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import sourcesim
from sourcesim import Offer, Purchase
from tests.support.two_stage import assert_engines_agree, constant, example, solution

KNOWN_MARKETS = {"products.0.market_size": constant(2000), "products.1.market_size": constant(1000)}


def policy(commitment, order, **attributes):
    flags = {"name": "mine", "stationary": True, "vectorized": True, **attributes}
    return SimpleNamespace(commitment=commitment, order=order, **flags)


def test_a_step_in_the_top_up_is_integrated_exactly():
    lorry = policy((9000,), lambda s: 2000 if s.demand > 11_000 else 0, vectorized=False)
    chance = stats.norm.sf(math.log(1.1), (0.05 - 0.45**2 / 2) * 0.5, 0.45 * 0.5**0.5)
    bill = sourcesim.evaluate("offshore", lorry).components["onshore"]
    assert bill == pytest.approx(-52 * 2000 * chance, rel=1e-7)
    assert sourcesim.simulate("offshore", lorry, 5, seed=1).engine == "events"


def test_whole_units_cost_next_to_nothing_and_still_get_an_exact_value():
    best = example("offshore").reference
    rounded = policy(best.commitment, lambda state: np.round(best.policy.order(state)))
    assert sourcesim.evaluate("offshore", rounded).total == pytest.approx(best.expected, rel=1e-5)


def test_a_copy_of_the_optimal_processor_gets_its_value_within_the_stated_error():
    best = example("processor").reference
    exact = sourcesim.evaluate("processor", policy(best.commitment, best.policy.order))
    assert exact.method == "cubature"
    assert exact.total == pytest.approx(best.expected, rel=exact.grid_error)


def test_a_processor_may_choose_what_to_finish():
    scenario = sourcesim.load("processor")
    unfinished = policy((100, 0), lambda state: Purchase((100, 0), finished=(0, 0)))
    exact = sourcesim.evaluate(scenario, unfinished)
    assert exact.components["salvage"] == pytest.approx(100 * (0.38 * 2400 + 0.42 * 950))
    assert exact.components["sales"] == 0


def test_an_offer_is_played_out_against_demand():
    scenario = sourcesim.load("postponement", KNOWN_MARKETS)
    offer = Offer(now=(600, 100), late=(500, 0), prices=(60, 40))
    # Demands are 1,000 and 500. Of the 400 turned away from the first product, 240 wait.
    exact = sourcesim.evaluate(scenario, policy((900,), lambda s: offer, made=(600, 300)))
    assert exact.components == pytest.approx(
        {
            "sales": 600 * 60 + 100 * 40,
            "late_sales": 240 * 60,
            "capacity": -900 * 16,
            "production": -900 * 13,
            "holding": -900 * 2,
            "late_production": -500 * 22,
        }
    )


def test_an_absurd_price_for_one_product_drives_nobody_to_the_other():
    scenario = sourcesim.load("postponement", KNOWN_MARKETS)
    greedy = policy((5000,), lambda state: Offer(now=(5000, 0), prices=(100, 1e6)))
    # Demand for the second ends at a price of 75, which leaves 2,000 − 2,000 + 375 for the first.
    assert sourcesim.evaluate(scenario, greedy).components["sales"] == pytest.approx(37_500)


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        ("offshore", {"demand.volatility": 0.9, "sales.price": 70}),
        ("processor", {"spot.capacity": 50, "demand_correlation": -0.5}),
        ("processor", {"outputs.1.price": 2000}),
        ("postponement", {"substitution": 2, "lost_share": 0.9}),
    ],
)
def test_a_plan_for_one_world_is_valued_rightly_in_another(model, changes):
    actual, planned = sourcesim.load(model, changes), example(model).reference.policy
    assert_engines_agree(actual, planned)
    assert sourcesim.evaluate(actual, planned).total < solution(actual).profit


def test_memory_does_not_pass_between_seasons_and_rules_out_an_exact_value():
    class Counting:
        commitment, calls = (0,), 0

        def order(self, state):
            self.calls += 1
            return self.calls

    outcome = sourcesim.compare("offshore", [Counting()], 20, seed=1).reference
    assert set(outcome.runs.quantities["bought_onshore"]) == {1}
    assert "stationary = True" in outcome.no_exact_reason


def test_working_in_place_does_not_change_the_world():
    def careless(state):
        gap, _ = state.market_sizes
        gap -= 1500
        return Offer(now=(np.clip(gap, 0, 900), 0))

    assert_engines_agree(sourcesim.load("postponement"), policy((900,), careless))


def test_a_false_promise_to_take_arrays_is_caught():
    pooled, honest = (
        policy((0,), order) for order in (lambda s: np.mean(s.demand), lambda s: s.demand)
    )
    outcome = sourcesim.compare("offshore", [pooled], 50, seed=1).reference
    assert outcome.runs.engine == "events"
    assert outcome.expected == pytest.approx(sourcesim.evaluate("offshore", honest).total)


def test_the_tuner_finds_the_best_order():
    def ordering(scenario, stock):
        return policy((stock,), lambda state: 0)

    best = example("offshore")["offshore-only"].commitment[0]
    tuned = sourcesim.tune("offshore", ordering, {"stock": (0, 20_000)})
    assert tuned.parameters["stock"] == pytest.approx(best, abs=1)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("model", "commitment", "order", "problem"),
    [
        ("offshore", (9000,), lambda s: s.demand - 2e4, r"demand = [\d.]+.* is negative"),
        ("offshore", (9000,), lambda s: math.nan, "onshore order of nan is not finite"),
        ("offshore", (9000,), lambda s: math.inf, "is not finite"),
        ("offshore", (9000,), lambda s: None, "must return a number"),
        ("offshore", (9000,), lambda s: s.price, "AttributeError"),
        ("offshore", (math.inf,), lambda s: 0, "must be finite"),
        ("processor", (10,), lambda s: Purchase(), "tuple of 2"),
        ("processor", (2000, 0), lambda s: Purchase(), r"over contracts.0.max_capacity \(1000\)"),
        (
            "processor",
            (10, 0),
            lambda s: Purchase((11, 0)),
            "forward of 11 is over what it reserved",
        ),
        (
            "processor",
            (10, 0),
            lambda s: Purchase((1,)),
            r"must return Purchase\(contracts=\(0, 0\)",
        ),
        ("processor", (10, 0), lambda s: Purchase(spot=301), r"over spot.capacity \(300\)"),
        ("processor", (0, 0), lambda s: Purchase(finished=(1, 0)), "over what the input yields"),
        ("postponement", (10,), lambda s: Offer((6, 6)), "total offer of 12 is over its capacity"),
        ("postponement", (10,), lambda s: Offer((0, 0), (11, 0)), "late run of hiking of 11"),
        ("postponement", (10,), lambda s: Offer((0, 0), prices=(1, -1)), "price for city of -1"),
        ("postponement", (10,), lambda s: 5, "must return Offer"),
    ],
)
def test_a_bad_decision_names_the_policy(engine, model, commitment, order, problem):
    with pytest.raises(sourcesim.PolicyError, match=f"policy mine.*{problem}"):
        sourcesim.simulate(model, policy(commitment, order), 10, seed=1, engine=engine)


def test_what_is_made_in_advance_must_fill_the_capacity():
    with pytest.raises(sourcesim.PolicyError, match="add up to its commitment of 10"):
        sourcesim.evaluate("postponement", policy((10,), lambda s: Offer((0, 0)), made=(4, 4)))
