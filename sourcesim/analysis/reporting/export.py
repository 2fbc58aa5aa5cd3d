"""Output files: strict JSON, spreadsheet-safe CSV, and writing that is whole or not at all."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pydantic_core

from sourcesim._shared import Array
from sourcesim.errors import SourcesimError, spelled
from sourcesim.scenarios.base import FORMAT, Scenario
from sourcesim.scenarios.input_files import is_input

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


def csv_rows(rows: Iterable[Iterable[Any]]) -> str:
    """As `csv_text`, for plain rows. It saves the import of pandas."""
    buffer = io.StringIO()
    cells = ([None if cell != cell else _as_text(cell) for cell in row] for row in rows)
    csv.writer(buffer).writerows(cells)
    return buffer.getvalue()


def numbered_rows(label: str, first: int, numbers: Array) -> str:
    """CSV rows of a label, a count from `first`, and numbers, several times as fast."""
    start = csv_rows([[label, ""]]).removesuffix("\r\n")
    # Pydantic's JSON holds the shortest digits that read back the same, as Python's own would.
    text = pydantic_core.to_json(numbers.tolist()).decode()[2:-2]
    rows = text.replace("NaN", "").replace("Infinity", "inf").split("],[")
    return "".join(f"{start}{count},{row}\r\n" for count, row in enumerate(rows, first))


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def prepare_folder(folder: PathLike) -> Path:
    """Make the folder and try it, so that a bad path is met before the work and not after."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path, buffering=0) as trial:
            trial.write(b"0")
    except (OSError, ValueError) as error:
        taken = isinstance(error, FileExistsError)
        reason = "a file has that name" if taken else getattr(error, "strerror", error)
        raise SourcesimError(
            f"cannot be the output folder ({reason})", fix="choose another", origin=str(path)
        ) from None
    return path


def write_files(
    folder: PathLike, contents: Mapping[str, Content], inputs: Sequence[str | Path] = ()
) -> list[Path]:
    """Write every file under a temporary name, then move them all into place.

    Nothing is written if that would replace one of `inputs`, or a file that the command has read.
    """
    home = prepare_folder(folder)
    for target in (home / name for name in contents):
        if is_input(target, inputs):
            raise SourcesimError(
                "is an input, and a result has the same name, so nothing was written",
                fix="choose another output folder, or rename the input",
                origin=str(target),
            )
        if target.is_dir():
            raise SourcesimError(
                "is a folder, and a result has the same name, so nothing was written",
                fix="choose another output folder",
                origin=str(target),
            )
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
            with contextlib.suppress(OSError):
                draft.unlink()
    return list(drafts)
