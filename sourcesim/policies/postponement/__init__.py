"""The eight strategies of the postponement model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.postponement import (
    demand,
    everything,
    none,
    price,
    price_demand,
    price_quantity,
    quantity,
    quantity_demand,
)
from sourcesim.policies.postponement.planning import recipe

STRATEGIES = tuple(
    module.STRATEGY
    for module in (
        none,
        demand,
        quantity,
        quantity_demand,
        price,
        price_demand,
        price_quantity,
        everything,
    )
)
CATALOGUE = Catalogue({each.name: recipe(each) for each in STRATEGIES}, reference="all")
