"""The eight strategies of the postponement model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.postponement.planning import spec
from sourcesim.policies.postponement.strategies import STRATEGIES

CATALOGUE = Catalogue({each.name: spec(each) for each in STRATEGIES}, reference="all")
