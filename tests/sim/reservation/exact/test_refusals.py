"""The exact engine gives no value where its chain would leave something out."""

import numpy as np
import pytest

import sourcesim
from sourcesim.sim.reservation import sample_paths
from sourcesim.sim.reservation.exact import policy_probe, price_chain
from sourcesim.sim.reservation.models.base import DemandModel, PriceModel
from sourcesim.sim.reservation.models.demands import IndependentDemand
from sourcesim.sim.reservation.models.stochastic_processes import Independent


class CheaperOfTwo:
    stationary = True
    commitment = (5,)

    def __init__(self, vectorized=True):
        self.vectorized = vectorized

    def order(self, state):
        wanted = np.maximum(15 - state.position, 0)
        contract = np.minimum(wanted, 5) * (state.contract_prices[0] <= state.spot_price)
        return sourcesim.Order((contract,), wanted - contract)


class PricePathsOnly(PriceModel):
    def __init__(self, scenario):
        self.law = scenario.spot.law

    def process(self):
        return Independent(self.law, None)


class DemandPathsOnly(DemandModel):
    def __init__(self, scenario):
        self.scenario = scenario

    draws = IndependentDemand.draws


@pytest.mark.parametrize(
    ("user", "factory", "model", "subject"),
    [
        (price_chain, "price_model", PricePathsOnly, "prices"),
        (policy_probe, "demand_model", DemandPathsOnly, "demand"),
    ],
)
def test_a_model_with_no_chain_is_simulated_but_has_no_exact_value(
    monkeypatch, user, factory, model, subject
):
    scenario = sourcesim.load("mid", {"horizon.periods": 4})
    usual = sourcesim.simulate(scenario, CheaperOfTwo(), 20, seed=1)
    for module in (user, sample_paths):
        monkeypatch.setattr(module, factory, model)
    assert sourcesim.simulate(scenario, CheaperOfTwo(), 20, seed=1).mean == usual.mean
    with pytest.raises(sourcesim.NoExactValueError, match=f"its {subject} cannot be written"):
        sourcesim.evaluate(scenario, CheaperOfTwo())


def test_the_solvers_get_no_states_from_a_model_with_no_chain():
    with pytest.raises(sourcesim.NoExactValueError):
        PricePathsOnly(sourcesim.load("mid")).states()


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_policy_that_reads_an_untracked_field_is_refused(monkeypatch, vectorized):
    scenario = sourcesim.load("mid", {"horizon.periods": 2, "demand.sd": 0})
    assert sourcesim.evaluate(scenario, CheaperOfTwo(vectorized)).total > 0
    tracked = policy_probe.TRACKED_FIELDS - {"contract_prices"}
    monkeypatch.setattr(policy_probe, "TRACKED_FIELDS", tracked)
    with pytest.raises(sourcesim.NoExactValueError, match=r"reads state\.contract_prices"):
        sourcesim.evaluate(scenario, CheaperOfTwo(vectorized))
