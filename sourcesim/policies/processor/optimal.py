"""`optimal`: the best reservations, with the spot market as it is."""

from __future__ import annotations

from functools import partial

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.processor.planning import best_policy

SPEC = PolicySpec(partial(best_policy, "optimal", buys_spot=True))
