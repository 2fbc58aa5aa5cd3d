"""`all` (A): set the prices later, make to order, and serve those who wait."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("all", price=True, quantity=True, demand=True)
