"""`demand` (D): make in advance, and serve those who wait from a second run."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("demand", demand=True)
