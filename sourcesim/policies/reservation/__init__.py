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
        "optimal": optimal.SPEC,
        "heuristic": heuristic.SPEC,
        "base-stock": base_stock.SPEC,
        "spot-only": spot_only.SPEC,
        "contract-only": contract_only.SPEC,
        "single-index": single_index.SPEC,
        "dual-index": dual_index.SPEC,
        "capped-dual-index": capped_dual_index.SPEC,
        "tailored-base-surge": tailored_base_surge.SPEC,
        "s-S": s_s.SPEC,
    }
)
