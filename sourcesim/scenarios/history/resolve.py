"""Replacing each `history` table of a scenario with the distribution taken from its file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sourcesim.errors import DataError
from sourcesim.scenarios.base import Provenance


def resolve_histories(data: dict[str, Any], origin: str, folder: Path) -> Provenance:
    """Edit `data` in place, and return what was read."""
    notes, histories = [], {}
    for key, table in data.items():
        if isinstance(table, dict) and "history" in table:
            options = {name: table.pop(name, None) for name in ("history", "column", "fit")}
            path = folder / options["history"]
            table.update(_empirical(path, options["column"], f"{origin}: {key}"))
            notes.append(f"{key}: drawn from the values in {path.name}")
            histories[key] = {**options, "history": path.resolve()}
    return Provenance(origin, tuple(notes), histories)


def _empirical(path: Path, column: str | None, where: str) -> dict[str, Any]:
    import pandas as pd

    try:
        numbers = pd.read_csv(path).select_dtypes("number")
    except (OSError, ValueError) as error:
        raise DataError(f"{where}.history: cannot read {path}: {error}") from None
    if column not in numbers and (column or numbers.shape[1] != 1):
        raise DataError(f"{where}.column: choose from {', '.join(numbers.columns)}")
    shares = numbers[column or numbers.columns[0]].value_counts(normalize=True)
    return {"distribution": "table", "values": list(shares.index), "probabilities": list(shares)}
