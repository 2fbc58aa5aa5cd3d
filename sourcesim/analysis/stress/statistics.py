"""Quartiles of a gap, overall and by the levels of a factor."""

from __future__ import annotations

import pandas as pd

from sourcesim.analysis.stress.naming import spelt
from sourcesim.analysis.wording import amount

MOST_LEVELS = 12
STATISTICS = {"min": "min", "25%": "q1", "50%": "median", "75%": "q3", "max": "max", "mean": "mean"}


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
        texts = texts.where(values.notna(), spelt(None))
    else:
        texts = values.map({value: spelt(value) for value in values.unique()}).fillna(spelt(None))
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
    described = table[measure].groupby(groups, observed=True).describe()
    found = described[list(STATISTICS)].rename(columns=STATISTICS)
    found.insert(0, "count", described["count"].astype(int))
    found["failed"] = table["error"].notna().groupby(groups, observed=True).sum()
    return found
