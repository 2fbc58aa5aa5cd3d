"""The bivariate normal distribution function."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import floats


def bivariate_normal_cdf(first: ArrayLike, second: ArrayLike, correlation: float) -> Array:
    """Φ₂: the chance that two standard normal scores are both at or below their limits.

    The formula of Owen (1956) is exact and takes arrays. SciPy's own integrates point by point.
    """
    h, k = (np.where(x == 0, 1e-100, x.clip(-40, 40)) for x in (floats(first), floats(second)))
    if correlation >= 1:
        return floats(special.ndtr(np.minimum(h, k)))
    if correlation <= -1:
        return floats(np.maximum(special.ndtr(h) - special.ndtr(-k), 0))
    root = math.sqrt(1 - correlation**2)
    halves = sum(
        special.ndtr(x) / 2 - special.owens_t(x, (y - correlation * x) / (x * root))
        for x, y in ((h, k), (k, h))
    )
    ceiling = special.ndtr(np.minimum(h, k))
    return floats(np.clip(halves - (h * k < 0) / 2, 0, ceiling))
