"""A replay's costs, with stock valued so that running it down saves nothing."""

from __future__ import annotations

import numpy as np
import pandas as pd


def valued_costs(trace: pd.DataFrame, opening_stock: float) -> pd.Series[float]:
    """Each period's payments, less the rise in what stock and orders are worth at the spot price.

    The sum is all payments, plus opening stock at the first price, less closing stock at the last.
    """
    worth = (trace["inventory"] + trace["in_transit"]) * trace["spot_price"]
    rise = np.diff(worth, prepend=opening_stock * trace["spot_price"].iloc[0])
    return pd.Series(trace["cost"].to_numpy() - rise, trace.index)


def years_of(periods: pd.Index, year: int) -> tuple[list[int], list[int]]:
    """Each period's year, by the calendar or counted from 1; and the years that are whole."""
    years = np.arange(len(periods)) // year + 1
    if isinstance(periods, pd.PeriodIndex):
        years = np.asarray(periods.year)
    labels, sizes = np.unique(years, return_counts=True)
    return years.tolist(), labels[sizes >= 0.98 * year].tolist()
