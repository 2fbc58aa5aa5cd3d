"""Fitting the drifting price model by weighted least squares, with a prior on its dynamics.

The constants are stated for months, and are converted to other periods by their length.
"""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array, Indices
from sourcesim.scenarios.forecasting.price_model import VARIANCE_WEIGHTS, FittedPrice

FEWEST_PRICES = 8
_MEMORY = 0.97
_VARIANCE_DECAYS = (0.9, 0.99)
# Averaging a random walk over each period gives its changes a correlation of 0.25 (Working, 1960).
_USUAL_MOMENTUM = 0.25
_USUAL_PULL = -0.005
_PRIOR_WEIGHTS = (200.0, 10_000.0)
_LEAST_VARIANCE = 1e-6
_CLIP = 4.0


def fit_price(prices: Array, seasons: Indices, cycle: Indices, per_month: float) -> FittedPrice:
    """Fit positive prices, one a period.

    Parameters
    ----------
    prices : array
    seasons : array of int
        The season of each price, such as its month.
    cycle : array of int
        The season of each period of one cycle, from the period after the last price.
    per_month : float
        The number of periods in a month.
    """
    changes = np.diff(np.log(prices), prepend=np.log(prices[0]))
    decays = (_VARIANCE_DECAYS[0] ** (1 / per_month), _VARIANCE_DECAYS[1] ** (1 / per_month))
    memory = _MEMORY ** (1 / per_month)
    floor = _LEAST_VARIANCE / per_month
    opening = float(np.mean(changes[1 : 1 + max(round(24 * per_month), 8)] ** 2))
    variances = _variances(changes, opening, decays)
    sds = np.sqrt(np.dot(VARIANCE_WEIGHTS, variances) + floor)[:-1]
    scores = np.clip(changes[1:] / sds, -_CLIP, _CLIP)

    count = int(max(seasons.max(), cycle.max())) + 1
    seasonal = _seasonal_terms(scores, sds, seasons[1:], count, cycle.size)
    moves = np.append(0, (changes - seasonal[seasons])[1:])
    gaps = _decayed_sums(moves * memory, memory, 0.0)

    inputs = np.column_stack([moves, gaps])[:-1] / sds[:, None]
    weights = np.diag([_PRIOR_WEIGHTS[0], _PRIOR_WEIGHTS[1] * per_month])
    prior = np.array([_USUAL_MOMENTUM, _USUAL_PULL / per_month])
    targets = scores - seasonal[seasons[1:]] / sds
    momentum, pull = np.linalg.solve(
        inputs.T @ inputs + weights, inputs.T @ targets + weights @ prior
    )
    # A positive pull, or too much momentum, would make the price explode.
    momentum = float(np.clip(momentum, -0.8, 0.8))
    pull = float(np.clip(pull, -0.5, 0))
    surprises = np.append(0, moves[1:] - momentum * moves[:-1] - pull * gaps[:-1])
    quick, slow = _variances(surprises, opening, decays)[:, -1] + floor
    terms = seasonal[cycle].tolist() if seasonal.any() else [0.0]
    return FittedPrice(
        last=float(prices[-1]),
        momentum=momentum,
        pull=pull,
        memory=memory,
        move=float(moves[-1]),
        gap=float(gaps[-1]),
        variances=(quick, slow),
        decays=decays,
        seasonal=tuple(terms),
    )


def _seasonal_terms(
    scores: Array, sds: Array, seasons: Indices, count: int, cycle_length: int
) -> Array:
    """Weighted means by season, shrunk to nothing unless their F statistic passes 1.2."""
    weights = np.bincount(seasons, sds**-2, count)
    if count < 2 or scores.size < 2 * cycle_length or not weights.all():
        return np.zeros(count)
    means = np.bincount(seasons, scores / sds, count) / weights
    means -= means.mean()
    between = weights @ means**2 / (count - 1)
    within = np.var(scores - means[seasons] / sds)
    return np.asarray(means * max(0, 1 - 1.2 * within / between) if between else 0 * means)


def _variances(errors: Array, opening: float, decays: tuple[float, float]) -> Array:
    return np.array([_decayed_sums((1 - decay) * errors**2, decay, opening) for decay in decays])


def _decayed_sums(values: Array, decay: float, opening: float) -> Array:
    # scipy.signal would do this too, but takes longer to import than the loop takes to run.
    sums = []
    total = opening
    for value in values.tolist():
        total = decay * total + value
        sums.append(total)
    return np.array(sums)
