"""The best reservations for any number of outputs, over a sample of demands.

On a sample each tier's profit is piecewise linear, so the linear programme needs a variable for
each piece, and none for each world. The spot price is averaged exactly.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, sparse

from sourcesim._shared import Array
from sourcesim.errors import LimitError
from sourcesim.policies.processor.tiers import Tiers
from sourcesim.policies.two_stage.line_search import rounded_off
from sourcesim.scenarios.distributions.families import Discrete, floats

_MAX_PIECES = 1500


def sample_optimum(tiers: Tiers, demands: Array) -> tuple[float, ...]:
    """`demands` has a row for each output and a column for each world."""
    needs, earnings = _marginal_revenue(tiers, demands)
    knots = _knots(needs, tiers.spot_capacity)
    slopes = [_slopes(tiers, tier, needs, earnings, knots) for tier in range(len(tiers.limits))]
    return tiers.commitment(_solve(np.array(slopes), knots, np.array(tiers.limits)))


def _marginal_revenue(tiers: Tiers, demands: Array) -> tuple[Array, Array]:
    """Each world's needs from the largest down; and what a unit earns above, then below, each."""
    outputs = tiers.scenario.outputs
    needs = demands / np.array([[output.share] for output in outputs])
    order = np.argsort(-needs, axis=0)
    gains = np.array([output.gain for output in outputs])[order]
    earnings = tiers.scenario.salvage_value + np.pad(gains, ((1, 0), (0, 0))).cumsum(axis=0)
    return np.take_along_axis(needs, order, axis=0), earnings


def _knots(needs: Array, spot_capacity: float) -> Array:
    kinks = np.concatenate([[0], needs.ravel(), (needs.ravel() - spot_capacity).clip(0)])
    knots = np.unique(kinks)
    ranks = np.linspace(0, knots.size - 1, min(knots.size, _MAX_PIECES))
    return floats(knots[ranks.round().astype(int)])


def _slopes(tiers: Tiers, tier: int, needs: Array, earnings: Array, knots: Array) -> Array:
    """The slopes of a tier's mean profit between each two knots, and past the last."""
    slopes = np.full(knots.size, -tiers.fees[tier])
    for savings, offset in zip(
        tiers.savings(tier, earnings), (0.0, tiers.spot_capacity), strict=True
    ):
        slopes += savings[0, 0]
        drops = np.diff(savings, axis=0).clip(0)
        if drops.any() and offset < math.inf:
            unmet = Discrete(needs, drops).loss(knots + offset)
            slopes[:-1] -= drops.sum() / needs.shape[1] * np.diff(unmet) / np.diff(knots)
    return slopes


def _solve(slopes: Array, knots: Array, limits: Array) -> Array:
    count, pieces = slopes.shape
    # HiGHS's tolerances are absolute, so volumes and money are brought near 1.
    volume = knots[-1] or 1.0
    money = abs(slopes).max() or 1.0
    widths = np.append(np.diff(knots), math.inf)
    most = np.concatenate([limits, np.tile(widths, count)]) / volume
    # A tier's pieces add up to the contracts in it.
    links = sparse.hstack([-np.tri(count), sparse.kron(sparse.eye(count), np.ones((1, pieces)))])
    result = optimize.linprog(
        np.concatenate([np.zeros(count), -slopes.ravel() / money]),
        A_eq=links,
        b_eq=np.zeros(count),
        bounds=np.column_stack([np.zeros(most.size), most]),
        method="highs",
        options={"presolve": False},
    )
    if not result.success:
        raise LimitError(f"HiGHS did not solve the sample-average problem: {result.message}")
    return np.minimum(
        [rounded_off(max(x, 0) * volume) if x > 1e-9 else 0.0 for x in result.x[:count]], limits
    )
