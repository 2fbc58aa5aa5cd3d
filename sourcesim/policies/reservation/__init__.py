"""The policies of the reservation model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.reservation import (
    base_stock,
    capped_dual_index,
    contract_only,
    dual_index,
    heuristic,
    optimal,
    s_s,
    single_index,
    spot_only,
    tailored_base_surge,
)

CATALOGUE = Catalogue(
    {
        "optimal": optimal.RECIPE,
        "heuristic": heuristic.RECIPE,
        "base-stock": base_stock.RECIPE,
        "spot-only": spot_only.RECIPE,
        "contract-only": contract_only.RECIPE,
        "single-index": single_index.RECIPE,
        "dual-index": dual_index.RECIPE,
        "capped-dual-index": capped_dual_index.RECIPE,
        "tailored-base-surge": tailored_base_surge.RECIPE,
        "s-S": s_s.RECIPE,
    }
)
