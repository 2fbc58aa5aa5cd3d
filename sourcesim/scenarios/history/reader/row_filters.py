"""Leaving out the rows that are no observations: totals and repeats."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.frequency import FREQUENCIES
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.date_parser import period_named
from sourcesim.scenarios.history.reader.grid import Cell, Row, quoted, text_of
from sourcesim.scenarios.history.reader.tables import Column

_LONGEST_FIRST = ("year", "quarter", "month")
# Totals are often of unrounded figures.
_ROUNDING = 0.005


def is_total(row: Row) -> bool:
    return any(vocabulary.TOTAL.opens(cell) for cell in row if isinstance(cell, str))


def undated_totals(rows: pd.DataFrame, cells: Sequence[Row]) -> list[int]:
    """With no dates to tell them by, totals go by their label or their value."""
    last = rows.index[-12:]
    totals = [at for at in last if is_total(cells[at])]
    totals = totals if len(totals) < len(last) / 2 else []
    values = rows.loc[(rows["skipped"] == "") & ~rows.index.isin(totals), "value"]
    if len(values) > 5 and values.iloc[-1] and np.isclose(values.iloc[:-1].sum(), values.iloc[-1]):
        totals.append(values.index[-1])
    return totals


def longer_periods(rows: pd.DataFrame, cells: Sequence[Cell]) -> tuple[list[int], list[str]]:
    """The rows dated like 2019 or Q1 2019 whose period has several shorter ones, and notes."""
    named = {cell: period_named(text_of(cell)) for cell in {cells[at] for at in rows.index}}
    if len(set(named.values())) < 2:
        return [], []
    periods = pd.Series([named[cells[at]] for at in rows.index], rows.index)
    totals: list[int] = []
    notes: list[str] = []
    for rank, period in enumerate(_LONGEST_FIRST, start=1):
        within = rows["date"].dt.to_period(FREQUENCIES[period])
        shorter = within[~periods.isin(_LONGEST_FIRST[:rank])]
        is_covered = within[periods == period].isin(shorter[shorter.duplicated()])
        totals += list(is_covered.index[is_covered])
        if period != "month" and len(shorter) and not is_covered.all():
            notes.append(
                Note(
                    f"{quoted([cells[is_covered.idxmin()]])} is a whole {period} among shorter "
                    "periods, and counts on its first day",
                    fix=f"{option('since')} can leave it out.",
                )
            )
    return totals, notes


def labelled_totals(rows: pd.DataFrame, labels: Sequence[Column]) -> tuple[list[int], list[str]]:
    """The dated rows that are called totals and add up, since a supplier may be called Total."""
    called: dict[int, Cell] = {}
    for column in labels:
        if names := set(filter(_says_total, {column.cells[at] for at in rows.index})):
            called |= {at: column.cells[at] for at in rows.index if column.cells[at] in names}
    if not 0 < len(called) < len(rows):
        return [], []
    totals = rows.loc[list(called)]
    others = rows.drop(list(called))
    adds_up = np.isclose(totals["value"], others["value"].sum(), rtol=_ROUNDING)
    for frequency in FREQUENCIES.values():
        sums = others["value"].groupby(others["date"].dt.to_period(frequency)).sum()
        expected = sums.reindex(totals["date"].dt.to_period(frequency))
        adds_up |= np.isclose(totals["value"], expected, rtol=_ROUNDING)
    if adds_up.mean() >= 0.7:
        return list(called), []
    doubtful = [cell for cell in dict.fromkeys(called.values()) if vocabulary.TOTAL.within(cell)]
    return [], [
        Note(
            f"Rows labelled {quoted([cell])} are not the sums of the others, so they count too",
            fix=f"{option('where')} chooses rows.",
        )
        for cell in doubtful[:1]
    ]


def _says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and (vocabulary.TOTAL.within(cell) or vocabulary.ALL.opens(cell))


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
                f"holds {series} series, told apart by {quoted([column.name])} "
                f"({quoted(values, 4)})",
                fix=f"{_choice(column, values[0])}, or give {option('combine', True)}",
                origin=origin,
            )


def mixed_items(rows: pd.DataFrame, labels: Sequence[Column]) -> list[str]:
    """A note if the rows are of several items, which a scenario would treat as one."""
    for column in labels:
        if vocabulary.ITEM.opens(column.name) and not vocabulary.names_an_amount(column.name):
            items = list(dict.fromkeys(column.cells[at] for at in rows.index))
            if 1 < len(items) <= len(rows) / 2:
                return [
                    Note(
                        f"The rows have {len(items):,} values of {quoted([column.name])} "
                        f"({quoted(items, 3)}), which count as one item",
                        fix=f"{_choice(column, items[0])}.",
                    )
                ]
    return []


def _choice(column: Column, value: Cell) -> str:
    return f"choose one with {option('where', f'{column.name}={text_of(value)}')}"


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
