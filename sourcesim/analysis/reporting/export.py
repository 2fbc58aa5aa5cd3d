"""Output files: strict JSON, spreadsheet-safe CSV, and writing that is whole or not at all."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sourcesim.errors import SourcesimError, spelled
from sourcesim.scenarios.base import FORMAT, Scenario

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
# A file's text or bytes; or a function that yields its text in pieces.
Content = str | bytes | Callable[[], Iterable[str]]


def envelope(scenario: Scenario) -> dict[str, Any]:
    """The keys that open every JSON result."""
    return {
        "format": FORMAT,
        "model": scenario.model,
        "objective": scenario.objective,
        "scenario": scenario.title,
    }


def to_jsonable(value: Any) -> Any:
    """Data that strict JSON can hold: infinity is "unlimited", and NaN is None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): to_jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return "unlimited" if value > 0 else None
    if isinstance(value, str):
        return spelled(value)
    return value if isinstance(value, int | float | None) else str(value)


def json_text(data: Any) -> str:
    return json.dumps(to_jsonable(data), indent=2, allow_nan=False) + "\n"


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.rename(columns=_as_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, safe.iloc[:, position].map(_as_text).to_numpy())
    return safe.to_csv(index=False, header=header, lineterminator="\r\n")


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def prepare_folder(folder: PathLike) -> Path:
    """Make the folder, so that a bad path is met before the work and not after."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = "a file has that name" if path.is_file() else error.strerror
        raise SourcesimError(
            f"{path}: cannot be the output folder ({problem}); choose another"
        ) from None
    return path


def write_files(folder: PathLike, contents: Mapping[str, Content]) -> list[Path]:
    """Write every file under a temporary name, then move them all into place."""
    home = prepare_folder(folder)
    drafts = {home / name: home / f".{name}.{os.getpid()}.tmp" for name in contents}
    try:
        for draft, content in zip(drafts.values(), contents.values(), strict=True):
            with draft.open("wb") as file:
                for piece in content() if callable(content) else [content]:
                    file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise SourcesimError(f"{home}: cannot write the results ({error.strerror})") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)
