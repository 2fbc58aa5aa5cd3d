"""`price-demand` (PD): make in advance, set the prices later, and serve those who wait."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("price-demand", price=True, demand=True)
