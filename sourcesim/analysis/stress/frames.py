"""The results of a study as data frames, with their summary statistics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sourcesim.analysis.reporting.export import csv_text, to_jsonable
from sourcesim.analysis.reporting.formatting import amount
from sourcesim.analysis.stress.checkpoint import Scored
from sourcesim.analysis.stress.factors import whole_if_it_is
from sourcesim.analysis.stress.labels import format_value
from sourcesim.analysis.stress.scoring import COLUMNS, REGRET_COLUMNS

MOST_LEVELS = 12
STATISTICS = ("min", "q1", "median", "q3", "max", "mean")


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def is_continuous(values: pd.Series, most: int = MOST_LEVELS) -> bool:
    return is_numeric(values) and values.nunique() > most


def levels(values: pd.Series, most: int = MOST_LEVELS) -> pd.Series:
    """Each value's level, as ordered text. A number with many values falls into quarters."""
    if is_continuous(values, most):
        quarters = pd.qcut(values, 4, labels=False, duplicates="drop").fillna(0)
        ends = values.groupby(quarters).agg(["min", "max"])
        texts = quarters.map(_spans(list(zip(ends["min"], ends["max"], strict=True)), ends.index))
        texts = texts.where(values.notna(), format_value(None))
    else:
        texts = values.map({value: format_value(value) for value in values.unique()}).fillna(
            format_value(None)
        )
    order = texts[values.sort_values(kind="stable").index] if is_numeric(values) else texts
    return texts.astype(pd.CategoricalDtype(order.unique(), ordered=True))


def _spans(ends: list[tuple[float, float]], index: pd.Index) -> pd.Series:
    for digits in range(3, 17):
        texts = [f"{amount(low, digits)} to {amount(high, digits)}" for low, high in ends]
        if len(set(texts)) == len(texts):
            break
    return pd.Series(texts, index)


def quartiles(table: pd.DataFrame, measure: str, by: str | None = None) -> pd.DataFrame:
    """One row for each policy, or each policy and level. `count` leaves out rows with no value."""
    policies = pd.CategoricalDtype(table["policy"].unique(), ordered=True)
    groups = [table["policy"].astype(policies), *([levels(table[by])] if by else [])]
    # `describe` would take each group by itself.
    grouped = table[measure].groupby(groups, observed=True)
    found = pd.DataFrame(
        {
            "count": grouped.count(),
            "min": grouped.min(),
            "q1": grouped.quantile(0.25),
            "median": grouped.quantile(0.5),
            "q3": grouped.quantile(0.75),
            "max": grouped.max(),
            "mean": grouped.mean(),
        }
    )
    found["failed"] = table["error"].notna().groupby(groups, observed=True).sum()
    return found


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
    value = to_jsonable(value)
    return format_value(value) if isinstance(value, Mapping | list | bool) else value


def _commitment(row: Mapping[str, Any]) -> tuple[float, ...] | None:
    if "commitment" not in row:
        return None
    return tuple(math.inf if size == "unlimited" else size for size in row["commitment"])


def csv_pieces(table: pd.DataFrame) -> Iterator[str]:
    """A commitment of several parts is written as in the terminal, as 4 + 1."""

    def written(sizes: tuple[float, ...] | None) -> str:
        return " + ".join(str(to_jsonable(whole_if_it_is(size))) for size in sizes or ())

    for first in range(0, len(table), 50_000):
        part = table.iloc[first : first + 50_000]
        yield csv_text(part.assign(commitment=part["commitment"].map(written)), header=not first)
