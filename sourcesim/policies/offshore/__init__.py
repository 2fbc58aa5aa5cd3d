"""The policies of the offshore model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.offshore import offshore_only, onshore_only, optimal

CATALOGUE = Catalogue(
    {
        "optimal": optimal.RECIPE,
        "offshore-only": offshore_only.RECIPE,
        "onshore-only": onshore_only.RECIPE,
    }
)
