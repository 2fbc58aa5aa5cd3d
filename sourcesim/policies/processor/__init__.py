"""The policies of the processor model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.processor import contract_only, optimal, spot_only

CATALOGUE = Catalogue(
    {
        "optimal": optimal.SPEC,
        "spot-only": spot_only.SPEC,
        "contract-only": contract_only.SPEC,
    }
)
