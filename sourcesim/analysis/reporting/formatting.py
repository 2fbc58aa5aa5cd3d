"""Numbers as people read them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

NO_VALUE = "-"


def number(value: float | None, digits: int = 4, like: float | None = None) -> str:
    """At least `digits` significant digits; or the decimals and suffix that `like` would get."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "unlimited"
    size = abs(like or value)
    if size >= 1e15 or 0 < size < 1e-5:
        return f"{value:.{digits - 1}e}"
    scales = ((1e12, "T"), (1e9, "G"), (1e6, "M"))
    unit, suffix = next((scale for scale in scales if size >= scale[0]), (1.0, ""))
    decimals = max(digits - 1 - math.floor(math.log10(size / unit)), 0) if size else 0
    return f"{round(value / unit, decimals) + 0:,.{decimals}f}{suffix}"


def amount(value: float | None, digits: int = 4) -> str:
    """A quantity or price, without the decimals that it does not need."""
    return re.sub(r"(\.\d*[1-9])0+(?=\D*$)|\.0+(?=\D*$)", r"\1", number(value, digits))


def amounts(values: Sequence[float]) -> str:
    return " + ".join(map(amount, values)) or NO_VALUE


def with_margin(value: float, margin: float, digits: int = 4) -> str:
    if math.isnan(margin):
        return number(value, digits)
    return f"{number(value, digits)} ±{number(margin, digits, like=value or margin)}"


def percent(share: float | None, decimals: int = 1) -> str:
    return NO_VALUE if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
