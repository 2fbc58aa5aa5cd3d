"""Maximising a function of one amount, by finding the root of its slope with Brent's method."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from sourcesim.errors import LimitError

_MAX_STRIDES = 60
_MAX_ITERATIONS = 500


def climb(
    slope: Callable[[float], float], start: float, stride: float, precision: float = 1e-13
) -> float:
    """The nearest amount uphill of `start`, 0 or more, at which the slope stops being positive.

    The slope may jump. `precision` is relative.
    """
    from scipy import optimize

    slope = cache(slope)
    rising = slope(start) > 0
    near = start
    for _ in range(_MAX_STRIDES):
        far = near + stride if rising else max(near - stride, 0.0)
        if (slope(far) > 0) != rising:
            root, search = optimize.brentq(
                slope,
                near,
                far,
                xtol=precision * abs(far - near) / 100,
                rtol=precision,
                maxiter=_MAX_ITERATIONS,
                full_output=True,
                disp=False,
            )
            if search.converged:
                return float(root)
            break
        if far == 0:
            return 0.0
        near = far
        stride = 4 * stride
    raise LimitError(
        "the search for the best commitment did not converge",
        fix="check that the prices and costs are in the same units",
    )


def rounded_off(amount: float, digits: int = 12) -> float:
    """The amount without its last digits, which are noise and would hide a round optimum."""
    return float(f"{amount:.{digits}g}")
