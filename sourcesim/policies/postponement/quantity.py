"""`quantity` (Q): make to order, and sell at the list prices."""

from sourcesim.policies.postponement.strategy import Strategy

STRATEGY = Strategy("quantity", quantity=True)
