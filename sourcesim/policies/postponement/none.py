"""`none` (N): make in advance, and sell at the list prices."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("none")
