"""`price-quantity` (PQ): set the prices and make to order once the markets are seen."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("price-quantity", price=True, quantity=True)
