"""Candidates that share draws, and what is worked out from them, get their own true costs."""

import pytest
from pytest import approx

import sourcesim
from sourcesim.policies.reservation.buying_ahead import worth_for
from sourcesim.policies.reservation.rules.look_ahead import LookAhead
from sourcesim.sim.engines import PreparedPolicy, engines_for

FITTED = {"spot.process": "drifting", "demand.process": "drifting", "costs.holding": 0.1}
LAGGED = {"contracts.0.price": None, "contracts.0.index": {"share": 0.9, "lag": 2, "every": 3}}


@pytest.mark.parametrize("changes", [FITTED, FITTED | LAGGED])
def test_forecasts_that_are_kept_between_candidates_change_no_cost(changes):
    scenario = sourcesim.load("gas", {**changes, "horizon.periods": 10})
    engines = engines_for(scenario)
    worth = worth_for(scenario)
    rules = [LookAhead(scenario, worth, [size], offset_0=size / 9) for size in (0, 500, 1500, 0)]
    span = range(5)
    totals = engines.trials(scenario, PreparedPolicy(rules[0]), 1, span, 10)
    for rule in rules:
        reference = engines.events(scenario, PreparedPolicy(rule), 1, span, 10)
        assert totals(rule) == approx(reference.totals, rel=1e-9)
