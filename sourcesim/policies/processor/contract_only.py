"""`contract-only`: the best reservations for a processor that never buys spot."""

from __future__ import annotations

from functools import partial

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.processor.planning import best_policy

SPEC = PolicySpec(partial(best_policy, "contract-only", buys_spot=False))
