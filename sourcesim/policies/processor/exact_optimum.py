"""The best reservations for one or two outputs, by dynamic programming over the tiers."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from sourcesim.policies.processor.tiers import Tiers
from sourcesim.policies.two_stage.line_search import climb, rounded_off
from sourcesim.sim.processor.shortfalls import Shortfalls

# A slope this small, against what a unit can earn, is a tie. Ties go to the smaller amount.
_FLAT = 1e-12


def exact_optimum(tiers: Tiers) -> tuple[float, ...]:
    shortfalls = Shortfalls(tiers.scenario)
    count = len(tiers.limits)
    savings = [np.column_stack(tiers.savings(tier, shortfalls.values)) for tier in range(count)]
    flat = _FLAT * float(abs(shortfalls.values).max())
    # The total that each tier would have if the cheaper tiers left it a free choice.
    targets = [0.0] * count

    def slope(tier: int, total: float) -> float:
        """The marginal profit of this tier, with the dearer tiers at their best for it."""
        chances = shortfalls.chances([total, total + tiers.spot_capacity])
        own = float((chances * savings[tier]).sum() - tiers.fees[tier]) - flat
        if tier + 1 == count:
            return own
        if total >= targets[tier + 1]:
            return own + min(slope(tier + 1, total), 0)
        most = total + tiers.limits[tier + 1]
        return own + max(slope(tier + 1, most), 0) if most < targets[tier + 1] else own

    for tier in reversed(range(count)):
        endless = slope(tier, shortfalls.reach) > 0
        best = math.inf if endless else climb(partial(slope, tier), 0.0, shortfalls.reach)
        targets[tier] = best
    total = 0.0
    amounts = []
    for target, limit in zip(targets, tiers.limits, strict=True):
        wanted = rounded_off(target - total) if target > total * (1 + 1e-10) else 0.0
        amounts.append(min(wanted, limit))
        total += amounts[-1]
    return tiers.commitment(np.array(amounts))
