import numpy as np
import pytest
from scipy import stats

import sourcesim
from sourcesim.sim.two_stage.bivariate import bivariate_normal_cdf
from sourcesim.sim.two_stage.quadrature import integrate
from tests.support.two_stage import MODELS, assert_engines_agree, example

STEPS = ["commit", "reveal", "react", "settle"]


@pytest.mark.parametrize("model", MODELS)
def test_every_policy_on_the_bundled_example(model):
    comparison = example(model)
    for outcome in comparison.outcomes.values():
        assert outcome.runs.engine == "batch"
        assert outcome.agrees
        assert outcome.exact.metrics == pytest.approx(outcome.runs.metrics, abs=0.01)
        assert_engines_agree(comparison.scenario, outcome.policy)


@pytest.mark.parametrize("model", MODELS)
def test_the_log_tells_the_season_in_order_and_adds_up(model):
    best = example(model).reference
    trace = sourcesim.trace(model, best.policy, seed=1, replication=1500)
    assert list(trace.events["event"]) == sorted(trace.events["event"], key=STEPS.index)
    assert list(trace.events["event"].unique()) == STEPS
    totals = [
        trace.events["cash"].sum(),
        trace.events["balance"].iloc[-1],
        trace.table["profit"][0],
    ]
    assert totals == pytest.approx([best.runs.totals[1500]] * 3)


@pytest.mark.parametrize("wait", [0, 0.5, 0.75])
def test_steps_at_the_same_instant_keep_their_order(wait):
    events = sourcesim.trace(
        sourcesim.load("offshore", {"timing.onshore_order": wait}), "optimal"
    ).events
    steps = events.drop_duplicates("event")
    assert list(steps["event"]) == STEPS
    assert list(steps["time"]) == [0, wait, wait, 0.75]


@pytest.mark.parametrize("model", MODELS)
def test_results_depend_on_the_seed_alone(model):
    best = example(model).reference
    alone = sourcesim.simulate(model, best.policy, 1100, seed=1).totals
    np.testing.assert_allclose(alone, best.runs.totals[:1100], rtol=1e-12)
    assert not np.isin(sourcesim.simulate(model, best.policy, 50, seed=2).totals, alone).all()


def test_the_bad_tail_of_a_profit_is_the_low_one():
    best = example("offshore").reference
    worst = np.sort(best.runs.totals)[:500]
    assert best.risk.cvar == pytest.approx(worst.mean())
    assert worst[-1] <= best.risk.var < best.risk.quantiles["0.25"]


@pytest.mark.parametrize("correlation", [-1, -0.7, 0, 0.3, 0.999, 1])
def test_the_bivariate_normal_matches_scipy(correlation):
    points = np.array(np.meshgrid([-np.inf, -2, 0, 0.5, 9], [-1, 0, 1.5, np.inf])).reshape(2, -1)
    law = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]], allow_singular=True)
    expected = law.cdf(points.T.clip(-30, 30))
    np.testing.assert_allclose(bivariate_normal_cdf(*points, correlation), expected, atol=1e-5)


def test_quadrature_finds_a_jump_wherever_it_is_and_bounds_its_error():
    jumps = np.array([1e-4, 0.3, 0.49999, 0.5, 0.9999])
    edges = np.tile([0, 0.5, 1], (jumps.size, 1))
    areas, errors = integrate(lambda which, x: (1.0 + (x > jumps[which]))[None], edges, 1e-8)
    assert (abs(areas[0] - (2 - jumps)) <= 2 * errors + 1e-14).all()
    assert errors.max() < 1e-7
