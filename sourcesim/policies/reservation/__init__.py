"""The policies of the reservation model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.reservation import base_stock, contract_only, heuristic, optimal, spot_only

CATALOGUE = Catalogue(
    {
        "optimal": optimal.RECIPE,
        "heuristic": heuristic.RECIPE,
        "base-stock": base_stock.RECIPE,
        "spot-only": spot_only.RECIPE,
        "contract-only": contract_only.RECIPE,
    }
)
