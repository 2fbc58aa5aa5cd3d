"""Checking a paper's claim that one thing rises or falls with another."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

LEGEND = "1 is up, -1 is down and 0 is flat"


def direction(values: Sequence[float]) -> float:
    """1 if a sweep only rises, −1 if it only falls, 0 if it is flat, and NaN if it turns."""
    steps, noise = np.diff(values), 1e-8 * max(map(abs, values))
    rises, falls = bool((steps > noise).any()), bool((steps < -noise).any())
    return math.nan if rises and falls else float(rises - falls)
