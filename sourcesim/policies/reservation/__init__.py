"""The policies of the reservation model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.reservation import optimal
from sourcesim.policies.reservation.dual_sourcing import (
    capped_dual_index,
    dual_index,
    single_index,
    tailored_base_surge,
)
from sourcesim.policies.reservation.rules import (
    base_stock,
    contract_only,
    forecast_levels,
    heuristic,
    look_ahead,
    s_s,
    spot_only,
)

CATALOGUE = Catalogue(
    {
        "optimal": optimal.SPEC,
        "look-ahead": look_ahead.SPEC,
        "heuristic": heuristic.SPEC,
        "base-stock": base_stock.SPEC,
        "spot-only": spot_only.SPEC,
        "contract-only": contract_only.SPEC,
        "single-index": single_index.SPEC,
        "dual-index": dual_index.SPEC,
        "capped-dual-index": capped_dual_index.SPEC,
        "tailored-base-surge": tailored_base_surge.SPEC,
        "s-S": s_s.SPEC,
        "as-you-go": forecast_levels.SPEC,
    },
    fallback="look-ahead",
)
