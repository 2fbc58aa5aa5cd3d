"""The policies of the offshore model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.offshore import offshore_only, onshore_only, optimal

CATALOGUE = Catalogue(
    {
        "optimal": optimal.SPEC,
        "offshore-only": offshore_only.SPEC,
        "onshore-only": onshore_only.SPEC,
    }
)
