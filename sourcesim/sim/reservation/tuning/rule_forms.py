"""The built-in level rules as plain numbers, which a compiled loop can play."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sourcesim.scenarios.reservation.scenario import Reservation


@dataclass(frozen=True)
class RuleForm:
    """One form that holds base-stock, (s, S) and the four rules for a fast and a slow source.

    Each group lists its sources cheapest first, with the spot market last. The fast group fills
    to `fast_level` once the stock that it looks at has fallen to `reorder_point`. That stock is
    what is due within `fast_reach` periods. The slow group orders `slow_level` less the position,
    and less the fast order if it `counts_fast`, up to `cap`.

    With `takes_first`, minimum takes count toward the level before anything else is ordered.
    """

    fast: Sequence[int]
    fast_level: float
    fast_reach: int
    reorder_point: float = math.inf
    takes_first: bool = False
    slow: Sequence[int] = ()
    slow_level: float = 0.0
    counts_fast: bool = False
    cap: float = math.inf


def can_be_compiled(scenario: Reservation) -> bool:
    """Whether the compiled loop knows all of the scenario's terms."""
    return not scenario.buying_terms and not scenario.timed_terms
