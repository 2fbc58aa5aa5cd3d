"""The policies of the network model."""

from sourcesim.policies.catalogue import Catalogue
from sourcesim.policies.network import base_stock, guaranteed_service, optimal, shang_song

CATALOGUE = Catalogue(
    {
        "optimal": optimal.SPEC,
        "shang-song": shang_song.SPEC,
        "base-stock": base_stock.SPEC,
        "capped-base-stock": base_stock.CAPPED_SPEC,
        "guaranteed-service": guaranteed_service.SPEC,
    },
    fallback="base-stock",
)
