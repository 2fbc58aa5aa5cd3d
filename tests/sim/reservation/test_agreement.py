"""Simulation agrees with the exact value where starts are slow and prices persist."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sourcesim
from benchmarks import agreement
from sourcesim.policies.reservation import CATALOGUE
from sourcesim.sim.reservation.models.selection import price_model

SLOW_START = {
    "demand": {"distribution": "gamma", "mean": 7.5, "sd": 0.75},
    "spot": {"distribution": "lognormal", "mean": 100, "sd": 25, "lead_time": 10},
    "contracts": [{"price": 85, "reservation_price": 25, "lead_time": 10}],
    "costs": {"holding": 0.3, "shortage": 40},
}


def test_a_long_lead_time_with_tight_supply_starts_in_its_steady_state():
    outcome = sourcesim.compare(SLOW_START, ["contract-only"], 2000, seed=1)["contract-only"]
    assert outcome.expected == approx(832, abs=0.5)
    assert outcome.runs.mean == approx(outcome.expected, abs=4 * outcome.runs.stderr)


@pytest.mark.parametrize("persistence", [0.5, 0.99, 0.999, -0.999])
def test_a_rule_that_ignores_the_price_costs_the_same_however_prices_persist(persistence):
    independent = sourcesim.evaluate("resin", "spot-only").total
    exact = sourcesim.evaluate(
        sourcesim.load("resin", {"spot.autocorrelation": persistence}), "spot-only"
    )
    assert independent == approx(53_134, abs=1)
    assert exact.total == approx(independent, rel=1e-6)


@pytest.mark.parametrize("persistence", [0.6, 0.99, 0.999])
def test_the_chain_of_prices_keeps_their_spread_and_their_persistence(persistence):
    changes = {"spot.distribution": "normal", "spot.autocorrelation": persistence}
    cells = price_model(sourcesim.load("resin", changes)).cells(128, np.array([1050.0]))
    scores = (cells.prices - 1300) / 220
    following = cells.assign @ cells.emit @ scores
    assert cells.opening[[0, -1]].max() < 1e-5
    assert cells.opening @ scores**2 == approx(1, abs=1e-3)
    assert 1 - cells.opening @ (scores * following) == approx(1 - persistence, rel=0.03)


def test_the_sweep_tries_every_built_in_policy():
    assert set(agreement.POLICIES) == set(CATALOGUE.specs)


def test_a_small_sweep_of_hard_scenarios():
    """One scenario for each policy, and three more for those that need no tuning."""
    count = len(agreement.POLICIES)
    quick = [agreement.POLICIES.index(name) for name in ("heuristic", "contract-only", "as-you-go")]
    seeds = [*range(count), *(turn * count + place for turn in (1, 2, 3) for place in quick)]
    trials = [agreement.trial(seed) for seed in seeds]
    assert max(abs(each.score) for each in trials) < 5
    covered = sum(each.is_covered for each in trials)
    assert stats.binomtest(covered, len(trials), 0.95).pvalue > 0.01
    assert {each.is_exact for each in trials} == {True, False}
