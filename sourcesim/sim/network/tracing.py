"""From a network's event log to tables."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sourcesim.sim.network.event_engine import NetworkEvent
from sourcesim.sim.results import Trace


def trace_from(log: Sequence[NetworkEvent]) -> Trace:
    """The table has a row for each period and site."""
    events = pd.DataFrame(log)
    keys = ["period", "site"]
    opening = events[events["event"] == "open"].set_index(keys)

    def summed(column: str, *kinds: str) -> pd.Series[float]:
        sums = events[events["event"].isin(kinds)].groupby(keys)[column].sum()
        return sums.reindex(opening.index, fill_value=0.0).astype(float)

    down = events[events["event"] == "outage"].set_index(keys).index
    table = pd.DataFrame(
        {
            "up": ~opening.index.isin(down),
            "spot_price": opening["price"].astype(float),
            "opening_inventory": opening["inventory"],
            "ordered": summed("quantity", "order"),
            "received": summed("quantity", "delivery", "made"),
            "shipped": summed("quantity", "shipment"),
            "demand": summed("quantity", "demand"),
            "unmet": summed("quantity", "unmet"),
            "inventory": summed("inventory", "close"),
            "in_transit": summed("quantity", "close"),
            "cost": summed("cost", "close"),
        }
    )
    return Trace(table.reset_index(), events)
