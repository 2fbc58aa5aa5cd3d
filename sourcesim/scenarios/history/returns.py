"""Negative quantities in a history of demand: cancellations, returns, and a ledger's signs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sourcesim._shared import Array
from sourcesim.errors import Note, option

# Returns are a small part of sales, whereas receipts about match issues.
_MOST_RETURNED = 0.3
_LONGEST_WAIT = np.timedelta64(120, "D")
_GAP_CODES = (-999, -9999, -99999, -999999)


def with_use_positive(
    rows: pd.Series[float], judged_by: int | None
) -> tuple[pd.Series[float], list[str]]:
    """A ledger writes what leaves the store as negative, and what comes in as positive."""
    known = rows.iloc[:judged_by]
    known = known[~known.isin(_GAP_CODES)]
    out = -known[known < 0]
    into = known[known > 0]
    if len(out) <= len(into):
        return rows, []
    if into.sum() <= _MOST_RETURNED * out.sum():
        return 0 - rows, ["Use is written as negative, so the signs were reversed."]
    note = Note(
        f"Most rows are negative, as issues are in a stock ledger. They count as demand, and the "
        f"positive rows ({len(into):,}) are left out as receipts",
        fix=f"{option('where')} chooses other rows.",
    )
    return (0 - rows).clip(lower=0), [note]


def without_cancelled(rows: pd.Series[float]) -> tuple[pd.Series[float], int]:
    """Zero each large negative line and the latest earlier line of its size; count the pairs.

    Netting by period would keep the total too, but would leave a spike and then a trough.
    """
    values = rows.to_numpy(copy=True)
    if not (values < 0).any() or not (values > 0).any():
        return rows, 0
    dates = rows.index.to_numpy()
    sizes = -values[values < -np.median(values[values > 0])]
    open_orders: dict[float, list[int]] = {}
    pairs = 0
    for at in np.flatnonzero(np.isin(np.abs(values), sizes)):
        earlier = open_orders.setdefault(abs(values[at]), [])
        if values[at] > 0:
            earlier.append(int(at))
        elif earlier and dates[at] - dates[earlier[-1]] <= _LONGEST_WAIT:
            values[at] = values[earlier.pop()] = 0
            pairs += 1
    return pd.Series(values, rows.index), pairs


def netted(totals: Array) -> Array:
    """Take each negative total off the periods before it, the latest first."""
    result = totals.copy()
    result[np.isin(result, _GAP_CODES)] = 0
    owed = 0.0
    for at in range(int(np.flatnonzero(result < 0).max(initial=-1)), -1, -1):
        if not np.isnan(result[at]):
            left = result[at] - owed
            result[at] = max(left, 0.0)
            owed = max(-left, 0.0)
    return result
