"""A stock point that is stepped by hand keeps the same accounts as the engines."""

import numpy as np
import pytest

import sourcesim
from sourcesim.sim.reservation.sample_paths import PathSampler
from sourcesim.sim.reservation.state import Conditions
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms


class TwoLevels:
    stationary = True
    vectorized = True
    commitment = (6,)

    def order(self, state):
        contract = np.clip(45 - state.position, 0, 6) * state.available[0]
        return sourcesim.Order((contract,), np.maximum(30 - state.position - contract, 0))


@pytest.mark.parametrize("engine", ["batch", "events"])
@pytest.mark.parametrize("unmet", ["backordered", "lost"])
def test_observe_and_step_give_the_costs_of_the_engines(engine, unmet):
    changes = {
        "horizon": {"periods": 12, "discount": 0.9},
        "inventory": {"initial": 7, "unmet": unmet},
        "contracts.0.lead_time": 2,
        "contracts.0.outage": {"start": 0.2, "end": 0.5},
        "costs.order": 3,
    }
    scenario = sourcesim.load("mid", changes)
    policy = TwoLevels()
    terms = Terms.of(scenario, policy)
    runs = sourcesim.simulate(scenario, policy, 3, seed=5, engine=engine)
    for column in range(3):
        stock = StockPoint(scenario, terms, 1)
        (block,) = PathSampler(scenario, 5, range(column, column + 1), 12).blocks(0)
        for row in range(12):
            state = stock.observe(block.conditions(row))
            stock.step(state, terms.decide_many(policy, state), block.demands[row])
        for part, cost in stock.tally.costs(scenario, terms).items():
            assert cost == pytest.approx(runs.components[part][column]), part


def test_two_periods_worked_by_hand():
    changes = {"horizon.periods": 2, "contracts.0.lead_time": 1, "inventory.initial": 2}
    scenario = sourcesim.load("mid", changes)
    terms = Terms(scenario, [6])
    stock = StockPoint(scenario, terms)
    stock.step(stock.observe(Conditions(1, 0, 11.0, (True,))), [6.0, 3.0], 9.0)
    state = stock.observe(Conditions(2, 0, 13.0, (True,)))
    assert (state.inventory, state.pipeline, state.position) == (-4, (6,), 2)
    assert terms.unit_prices(state) == (scenario.contracts[0].price, 13)
    stock.step(state, [0.0, 5.0], 4.0)
    assert stock.tally.costs(scenario, terms) == {
        "reservation": 2 * 6 * scenario.contracts[0].reservation_price,
        "contract": 6 * scenario.contracts[0].price,
        "spot": 3 * 11 + 5 * 13,
        "holding": 3 * scenario.costs.holding,
        "shortage": 4 * scenario.costs.shortage,
    }


def test_a_restart_empties_only_the_replications_that_have_not_started():
    scenario = sourcesim.load("mid", {"contracts.0.lead_time": 1})
    stock = StockPoint(scenario, Terms.of(scenario, TwoLevels()), 2)
    stock.inventory = np.array([3.0, 4.0])
    stock.pipeline = [np.array([5.0, 6.0])]
    stock.restart(np.array([True, False]), 9)
    assert stock.inventory.tolist() == [3, 9]
    assert stock.pipeline[0].tolist() == [5, 0]
