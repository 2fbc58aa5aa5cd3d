"""From the event log to tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.event_engine import Event
from sourcesim.sim.results import Trace


def order_columns(scenario: Reservation) -> list[str]:
    """The trace's columns for the orders from each source."""
    return [*(f"contract_{index}_order" for index in range(len(scenario.contracts))), "spot_order"]


def trace_from(scenario: Reservation, log: Sequence[Event]) -> Trace:
    time, period, kind, source, *figures = zip(*log, strict=True)
    periods, places = np.unique(period, return_inverse=True)
    kinds = np.array(kind)
    sources = np.array(source, dtype=float)
    columns = dict(zip(Event._fields[4:], np.array(figures, dtype=float), strict=True))

    def per_period(event: str, column: str | None, source: int | None = None) -> Array:
        """Each period's sum of a column over such events; with no column, their count."""
        chosen = kinds == event
        if source is not None:
            chosen &= sources == source
        weights = columns[column][chosen] if column else None
        return np.bincount(places[chosen], weights, periods.size).astype(float)

    contracts = list(enumerate(scenario.contracts))
    table = {
        "period": periods,
        "season": per_period("open", "quantity").astype(int),
        "spot_price": per_period("price", "price"),
        "opening_inventory": per_period("open", "inventory"),
        **{
            column: per_period("order", "quantity", index)
            for index, column in enumerate(order_columns(scenario))
        },
        **{
            f"contract_{index}_available": per_period("outage", None, index) == 0
            for index, contract in contracts
            if contract.outage
        },
        **{
            f"contract_{index}_price": per_period("index", "price", index)
            for index, contract in contracts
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
    names = scenario.source_names
    named = [np.nan if index is None else names[index] for index in source]
    events = {"time": time, "period": period, "event": kind, "source": named, **columns}
    return Trace(table, events)
