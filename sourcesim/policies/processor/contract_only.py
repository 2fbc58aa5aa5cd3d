"""`contract-only`: the best reservations for a processor that never buys spot."""

from __future__ import annotations

from functools import partial

from sourcesim.policies.catalogue import Recipe
from sourcesim.policies.processor.planning import best_policy

RECIPE = Recipe(partial(best_policy, "contract-only", buys_spot=False))
