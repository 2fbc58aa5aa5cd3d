"""VaR, CVaR and the rest of a run's distribution, on samples whose answers are plain."""

import math

import numpy as np
from pytest import approx

from sourcesim.analysis.risk import Risk

ONE_TO_200 = np.random.default_rng(0).permutation(np.arange(1.0, 201))


def test_the_bad_tail_of_a_cost_is_the_high_one():
    risk = Risk.of(ONE_TO_200, "cost")
    assert (risk.var, risk.cvar) == approx((190, 195.5))
    assert (risk.mean, risk.sd) == approx((100.5, math.sqrt(200 * 201 / 12)))
    levels = ("0.01", "0.05", "0.25", "0.5", "0.75", "0.95", "0.99")
    assert risk.quantiles == approx({level: 1 + 199 * float(level) for level in levels})


def test_the_bad_tail_of_a_profit_is_the_low_one():
    risk = Risk.of(ONE_TO_200, "profit")
    assert (risk.mean, risk.var, risk.cvar) == approx((100.5, 11, 5.5))


def test_runs_that_tie_at_the_var_fill_the_tail_only_to_its_size():
    risk = Risk.of(np.array([1.0] * 50 + [10.0] * 48 + [30.0, 40.0]), "cost")
    assert (risk.var, risk.cvar) == approx((10, (40 + 30 + 3 * 10) / 5))


def test_a_spread_needs_two_runs():
    alone = Risk.of(np.array([7.0]), "cost")
    assert (alone.mean, alone.var, alone.cvar) == (7, 7, 7)
    assert math.isnan(alone.sd)
    assert Risk.of(np.array([7.0, 9.0]), "cost").sd == approx(math.sqrt(2))
