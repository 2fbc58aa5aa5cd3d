"""`price` (P): make in advance, and set the prices once the markets are seen."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("price", price=True)
