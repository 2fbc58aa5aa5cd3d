"""Rows of plain data as a DataFrame, and that as CSV."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sourcesim.analysis.files import csv_text, plain
from sourcesim.analysis.stress.factors import whole_if_it_is
from sourcesim.analysis.stress.naming import spelt
from sourcesim.analysis.stress.runner import Scored
from sourcesim.analysis.stress.scoring import COLUMNS, REGRET_COLUMNS

_NOT_NUMBERS = ("policy", "commitment", "reference", "error")


def results_frame(scored: Sequence[Scored], with_regret: bool) -> pd.DataFrame:
    columns = [*COLUMNS[:-1], *(REGRET_COLUMNS if with_regret else ()), COLUMNS[-1]]
    records = []
    for number, (instance, rows) in enumerate(scored, start=1):
        values = {key: _cell(value) for key, value in instance.values.items()}
        records += [
            {"instance": number, **values, **row, "commitment": _commitment(row)} for row in rows
        ]
    frame = pd.DataFrame(records, columns=["instance", *scored[0][0].values, *columns])
    return frame.astype({name: object if name in _NOT_NUMBERS else float for name in columns})


def _cell(value: Any) -> Any:
    value = plain(value)
    return spelt(value) if isinstance(value, Mapping | list | bool) else value


def _commitment(row: Mapping[str, Any]) -> tuple[float, ...] | None:
    if "commitment" not in row:
        return None
    return tuple(math.inf if size == "unlimited" else size for size in row["commitment"])


def csv_pieces(table: pd.DataFrame) -> Iterator[str]:
    """A commitment of several parts is written as in the terminal, as 4 + 1."""

    def written(sizes: tuple[float, ...] | None) -> str:
        return " + ".join(str(plain(whole_if_it_is(size))) for size in sizes or ())

    for first in range(0, len(table), 50_000):
        part = table.iloc[first : first + 50_000]
        yield csv_text(part.assign(commitment=part["commitment"].map(written)), header=not first)
