"""Rows that sum other rows, and would double demand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.grid import Cell, Row, quoted, text_of
from sourcesim.scenarios.history.layout import Column
from sourcesim.scenarios.history.options import option
from sourcesim.scenarios.history.spacing import FREQUENCIES
from sourcesim.scenarios.history.spellings import period_named

_LONGEST_FIRST = ("year", "quarter", "month")
# Totals are often of unrounded figures.
_ROUNDING = 0.005


def is_total(row: Row) -> bool:
    return any(words.TOTAL.opens(cell) for cell in row if isinstance(cell, str))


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
    notes = []
    for rank, period in enumerate(_LONGEST_FIRST, start=1):
        within = rows["date"].dt.to_period(FREQUENCIES[period])
        shorter = within[~periods.isin(_LONGEST_FIRST[:rank])]
        is_covered = within[periods == period].isin(shorter[shorter.duplicated()])
        totals += list(is_covered.index[is_covered])
        if period != "month" and len(shorter) and not is_covered.all():
            notes.append(
                f"{quoted([cells[is_covered.idxmin()]])} is a whole {period} among shorter "
                f"periods, and counts on its first day; {option('since')} can leave it out."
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
    totals, others = rows.loc[list(called)], rows.drop(list(called))
    adds_up = np.isclose(totals["value"], others["value"].sum(), rtol=_ROUNDING)
    for frequency in FREQUENCIES.values():
        sums = others["value"].groupby(others["date"].dt.to_period(frequency)).sum()
        expected = sums.reindex(totals["date"].dt.to_period(frequency))
        adds_up |= np.isclose(totals["value"], expected, rtol=_ROUNDING)
    if adds_up.mean() >= 0.7:
        return list(called), []
    doubtful = [cell for cell in dict.fromkeys(called.values()) if words.TOTAL.within(cell)]
    return [], [
        f"Rows labelled {quoted([cell])} are not the sums of the others, so they count too; "
        f"{option('where')} chooses rows."
        for cell in doubtful[:1]
    ]


def _says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and (words.TOTAL.within(cell) or words.ALL.opens(cell))
