"""Arithmetic that takes a number or an array, so that one rule serves both simulators.

NumPy's own functions take both too, but cost ten times as much on plain numbers.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import ndarray

# A float on the event engine; elsewhere an array with one entry per replication or state.
Amount = Any


def larger(a: Amount, b: Amount) -> Amount:
    if type(a) is ndarray or type(b) is ndarray:
        return np.maximum(a, b)
    return a if a > b else b


def smaller(a: Amount, b: Amount) -> Amount:
    if type(a) is ndarray or type(b) is ndarray:
        return np.minimum(a, b)
    return a if a < b else b


def between(value: Amount, low: Amount, high: Amount) -> Amount:
    if type(high) is ndarray:
        return np.minimum(np.maximum(value, low), high)
    if type(value) is ndarray:
        return value.clip(low, high)
    if value < low:
        return min(low, high)
    return high if value > high else value


def where(condition: Any, yes: Amount, no: Amount) -> Amount:
    if type(condition) is ndarray:
        return np.where(condition, yes, no)
    return yes if condition else no


def is_nothing(amount: Amount) -> bool:
    """Whether this is a single zero, which is cheaper to skip than to add to an array."""
    if type(amount) is ndarray and amount.ndim:
        return False
    return not amount
