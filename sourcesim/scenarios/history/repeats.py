"""Dates that repeat: order lines, rows copied twice, or several series stacked in one file."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sourcesim.errors import DataError
from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.grid import Cell, quoted, text_of
from sourcesim.scenarios.history.layout import Column
from sourcesim.scenarios.history.options import option


def refuse_stacked(rows: pd.DataFrame, labels: Sequence[Column], origin: str) -> None:
    """Stacked series have a label that leaves one row a date, and most labels on most dates."""
    dates = rows["date"].nunique()
    if len(rows) < 1.2 * dates:
        return
    keys = pd.DataFrame({c.index: [c.cells[at] for at in rows.index] for c in labels}, rows.index)
    few = [column for column in labels if 1 < keys[column.index].nunique() <= len(rows) / 2]
    for group in [*([column] for column in few), few] if few else []:
        names = keys[[column.index for column in group]]
        series = len(names.drop_duplicates())
        is_unique = names.assign(date=rows["date"]).duplicated().mean() < 0.02
        if is_unique and len(rows) > 0.4 * dates * series:
            column = group[0]
            values = list(dict.fromkeys(names[column.index]))
            raise DataError(
                f"{origin}: holds {series} series, told apart by {quoted([column.name])} "
                f"({quoted(values, 4)}); {_choice(column, values[0])}, or give --combine"
            )


def mixed_items(rows: pd.DataFrame, labels: Sequence[Column]) -> list[str]:
    """A note if the rows are of several items, which a scenario would treat as one."""
    for column in labels:
        if words.ITEM.opens(column.name) and not words.names_an_amount(column.name):
            items = list(dict.fromkeys(column.cells[at] for at in rows.index))
            if 1 < len(items) <= len(rows) / 2:
                return [
                    f"The rows have {len(items):,} values of {quoted([column.name])} "
                    f"({quoted(items, 3)}), which count as one item; {_choice(column, items[0])}."
                ]
    return []


def _choice(column: Column, value: Cell) -> str:
    return f"choose one with {option('where', repr(f'{column.name}={text_of(value)}'))}"


def copied_rows(rows: pd.DataFrame, cells: Sequence[Sequence[object]]) -> list[int]:
    """In a series with one row a date, the few rows that repeat another in every cell."""
    repeated = rows["date"].duplicated()
    if not 0 < repeated.sum() <= max(0.05 * len(rows), 1):
        return []
    steps = rows["date"].drop_duplicates().sort_values().diff().dropna()
    # Order lines come at uneven dates, and the hour that repeats each autumn is no copy.
    if steps.empty or not pd.Timedelta(days=1) <= steps.median() < 1.2 * steps.min():
        return []
    whole = pd.Series([tuple(cells[at]) for at in rows.index], rows.index)
    return list(rows.index[whole.duplicated()])
