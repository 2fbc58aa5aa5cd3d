"""The policies of the processor model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.processor import contract_only, optimal, spot_only

CATALOGUE = Catalogue(
    {
        "optimal": optimal.RECIPE,
        "spot-only": spot_only.RECIPE,
        "contract-only": contract_only.RECIPE,
    }
)
