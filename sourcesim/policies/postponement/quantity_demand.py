"""`quantity-demand` (QD): make to order, and serve those who wait from a second run."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("quantity-demand", quantity=True, demand=True)
