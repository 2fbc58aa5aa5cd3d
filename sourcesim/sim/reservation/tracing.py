"""From the event log to tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.event_engine import Event
from sourcesim.sim.results import Trace


def order_columns(scenario: Reservation) -> list[str]:
    """The trace's columns for the orders from each source."""
    return [*(f"contract_{index}_order" for index in range(len(scenario.contracts))), "spot_order"]


def trace_from(scenario: Reservation, log: Sequence[Event]) -> Trace:
    events = pd.DataFrame(log)
    periods, places = np.unique(events["period"], return_inverse=True)
    kinds = np.array([line.event for line in log])
    sources = events["source"].to_numpy(float)
    columns = {
        key: events[key].to_numpy(float) for key in ("quantity", "price", "cost", "inventory")
    }
    columns["count"] = np.ones(len(log))

    def per_period(event: str, column: str, source: int | None = None) -> Array:
        chosen = kinds == event
        if source is not None:
            chosen &= sources == source
        return np.bincount(places[chosen], columns[column][chosen], periods.size).astype(float)

    table = pd.DataFrame(
        {
            "period": periods,
            "season": per_period("open", "quantity").astype(int),
            "spot_price": per_period("price", "price"),
            "opening_inventory": per_period("open", "inventory"),
            **{
                column: per_period("order", "quantity", source)
                for source, column in enumerate(order_columns(scenario))
            },
            **{
                f"contract_{source}_available": per_period("outage", "count", source) == 0
                for source, contract in enumerate(scenario.contracts)
                if contract.outage
            },
            **{
                f"contract_{source}_price": per_period("index", "price", source)
                for source, contract in enumerate(scenario.contracts)
                if contract.index
            },
            "delivered": per_period("delivery", "quantity"),
            "demand": per_period("demand", "quantity"),
            "unmet": per_period("unmet", "quantity"),
            "inventory": per_period("close", "inventory"),
            "in_transit": per_period("close", "quantity"),
            **({"closing": per_period("closing", "cost")} if scenario.settles else {}),
            "cost": np.bincount(places, columns["cost"]),
        }
    )
    events["source"] = events["source"].map(dict(enumerate(scenario.source_names)))
    return Trace(table, events)
