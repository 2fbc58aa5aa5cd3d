"""With events inside the period, the batch engine still gives what the event engine does."""

import numpy as np
import pytest
from pytest import approx

import sourcesim
from sourcesim.sim.engines import PreparedPolicy, engines_for


class DueSoon:
    """Reads the pipeline slot by slot, and leaves out orders, so that all of the state matters."""

    stationary = vectorized = True
    commitment = (5,)

    def order(self, state):
        far = np.clip(26 - state.position, 0, 5) * state.available[0]
        near = 12.5 - state.stock_within(0)
        return sourcesim.Order((far,), near * (near > 3))


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


TABLE = {"distribution": "table", "values": [1, 2, 5], "probabilities": [0.6, 0.3, 0.1]}
GAMMA = {"distribution": "gamma", "mean": 2, "sd": 1}
PLAIN = {
    "demand": {"distribution": "gamma", "mean": 7, "sd": 3},
    "spot": {"distribution": "gamma", "mean": 12, "sd": 2},
    "contracts": [{"price": 9, "reservation_price": 1, "lead_time": 2}],
    "costs": {"holding": 1, "shortage": 19},
}
WALK_INS = {"demand": {"arrivals": 4, "order_size": TABLE}}
OVERTAKING = {"contracts.0.lead_time": uniform(0.5, 4), "spot.lead_time": 0.25}
CONTINUOUS = {"costs.accrual": "continuous"}
TODAY = {
    "horizon": {"periods": 40, "closing": "spot", "discount": 0.99},
    "inventory": {"initial": 4, "pipeline": [3, 6]},
}
CASES = {
    "single customers": {"demand": {"arrivals": 6}},
    "rare customers": {"demand": {"arrivals": 0.01, "order_size": GAMMA}, **CONTINUOUS},
    "sizes from a table": WALK_INS | OVERTAKING | CONTINUOUS,
    "continuous sizes": {"demand": {"arrivals": 3, "order_size": GAMMA}, **CONTINUOUS},
    "lost sales": WALK_INS | OVERTAKING | CONTINUOUS | {"inventory.unmet": "lost"},
    "whole random lead times": {"contracts.0.lead_time": TABLE},
    "yields": {"spot.delivery_yield": uniform(0.5, 1), "contracts.0.delivery_yield": 0.9},
    "outages and an order cost": OVERTAKING
    | {"contracts.0.outage": {"start": 0.2, "end": 0.5}, "costs.order": 6},
    "from today": WALK_INS | OVERTAKING | TODAY,
    "a shock": WALK_INS | TODAY | {"shocks": [{"first": 5, "last": 9, "demand": 2}]},
    "costs that follow the price": OVERTAKING | CONTINUOUS | {"costs.holding_share": 0.1},
    "drifting demand": OVERTAKING
    | TODAY
    | {"demand": {"distribution": "gamma", "mean": 7, "sd": 3, "autocorrelation": 0.6}},
}


@pytest.mark.parametrize("case", CASES)
def test_every_figure_of_every_replication_is_the_same(case):
    scenario = sourcesim.load(PLAIN, CASES[case])
    engines = engines_for(scenario)
    start = {} if scenario.horizon else {"warm_up": 9, "stagger": 4, "opening_stock": 5.0}
    prepared = PreparedPolicy(DueSoon(), **start)
    span = range(2, 7)
    (batch,) = engines.batch(scenario, [prepared], 3, span, 40)
    events = engines.events(scenario, prepared, 3, span, 40)
    assert np.ptp(events.totals) > 0
    figures = {**batch.components, **batch.quantities}
    for name, expected in {**events.components, **events.quantities}.items():
        assert figures[name] == approx(expected, rel=1e-9, abs=1e-9), name


def test_a_built_in_rule_runs_on_the_batch_engine_unless_customers_are_very_many():
    scenario = sourcesim.load("walk-ins", {"horizon.periods": 4})
    policy = sourcesim.solve(scenario, "base-stock")
    assert sourcesim.simulate(scenario, policy, 5, seed=1).engine == "batch"
    crowded = scenario.updated({"demand.arrivals": 201})
    assert sourcesim.simulate(crowded, policy, 1, seed=1).engine == "events"
    with pytest.raises(sourcesim.SourcesimError, match="only the event engine"):
        sourcesim.simulate(crowded, policy, 1, engine="batch")
