"""The compiled loop gives each replication the cost that the SimPy engine does."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim.policies.reservation.dual_sourcing.base import speed_groups
from sourcesim.policies.reservation.dual_sourcing.capped_dual_index import CappedDualIndex
from sourcesim.policies.reservation.dual_sourcing.dual_index import DualIndex
from sourcesim.policies.reservation.dual_sourcing.single_index import SingleIndex
from sourcesim.policies.reservation.dual_sourcing.tailored_base_surge import TailoredBaseSurge
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.s_s import ReorderPoint
from sourcesim.sim.engines import PreparedPolicy, engines_for
from sourcesim.sim.reservation.tuning import trials
from tests.support.random_scenarios import continuous_scenario_with_terms, scenario_with_terms

TODAY = {
    "horizon": {"periods": 30, "discount": 0.97, "closing": "spot"},
    "inventory.initial": 2,
}


def random_rules(scenario, rng):
    """Every rule that suits, at levels and capacities that are far from the best."""
    mean = scenario.demand.law.mean

    def amount(most):
        return float(rng.uniform(0, most) * mean)

    sizes = [min(amount(1.5), offer.capacity_range[1]) for offer in scenario.contracts]
    yield OneLevel("base-stock", scenario, sizes, amount(5))
    yield ReorderPoint(scenario, sizes, amount(2), 2 * mean + amount(4))
    if len(speed_groups(scenario)) == 2:
        levels = {"fast_level": amount(3), "slow_level": amount(6)}
        yield SingleIndex(scenario, sizes, **levels)
        yield DualIndex(scenario, sizes, **levels)
        yield CappedDualIndex(scenario, sizes, **levels, cap=amount(1))
        yield TailoredBaseSurge(scenario, sizes, fast_level=amount(3), standing_order=amount(1))


def assert_held_to_simpy(scenario, seed):
    engines = engines_for(scenario)
    start = {} if scenario.horizon else {"warm_up": 7, "stagger": 3, "opening_stock": 1.5}
    span = range(4)
    for rule in random_rules(scenario, np.random.default_rng(seed)):
        prepared = PreparedPolicy(rule, **start)
        compiled = engines.trials(scenario, prepared, seed, span, 30)(rule)
        reference = engines.events(scenario, prepared, seed, span, 30).totals
        assert compiled == approx(reference, rel=1e-9), rule


@pytest.fixture(autouse=True)
def no_way_round_the_kernel(monkeypatch):
    monkeypatch.delattr(trials, "Batch")


@pytest.mark.parametrize("draw", [scenario_with_terms, continuous_scenario_with_terms])
@pytest.mark.parametrize("seed", range(30))
def test_on_random_supply_terms(draw, seed):
    assert_held_to_simpy(draw(seed), seed)


@pytest.mark.parametrize("unmet", ["backordered", "lost"])
@pytest.mark.parametrize("seed", range(4))
def test_from_today_with_orders_in_transit_takes_and_a_tight_store(unmet, seed):
    far = {"price": 9, "reservation_price": 1, "lead_time": 3, "minimum_take": 0.6}
    near = {"price": 11, "reservation_price": 0.5, "lead_time": 1, "minimum_take": 0.2}
    changes = {
        "contracts": [far, {**near, "outage": {"start": 0.2, "end": 0.5}}, {**far, "price": 8}],
        "spot.lead_time": 1,
        "spot.capacity": 6,
        "inventory.pipeline": [4, 0, 9],
        "inventory.capacity": 35,
        "inventory.unmet": unmet,
        "costs.order": 3,
    }
    assert_held_to_simpy(sourcesim.load("mid", TODAY | changes), seed)
