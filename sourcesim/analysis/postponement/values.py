"""What each kind of postponement is worth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from sourcesim.analysis.two_stage.view import gain
from sourcesim.policies.postponement.strategies import KINDS, STRATEGIES


class Value(NamedTuple):
    """What one kind adds to the profit. NaN where the strategies needed were not solved.

    `alone` is with nothing else postponed, and `last` with everything else. `average` is over
    every order of adopting the three (Shapley's value), so the three averages sum to the whole.
    """

    alone: float
    last: float
    average: float


def values_of_postponing(profits: Mapping[str, float]) -> dict[str, Value]:
    by_kinds = {each.postponed: profits.get(each.name, math.nan) for each in STRATEGIES}

    def value(kind: str) -> Value:
        def added(*others: str) -> float:
            with_it = by_kinds[frozenset([kind, *others])]
            without = by_kinds[frozenset(others)]
            return math.nan if math.isnan(with_it - without) else gain(with_it, without)

        first, second = (other for other in KINDS if other != kind)
        alone = added()
        last = added(first, second)
        return Value(alone, last, (alone + last) / 3 + (added(first) + added(second)) / 6)

    return {kind: value(kind) for kind in KINDS}
