"""The files that a command has read, so that it never writes over one of them.

Every reader of a user's file calls `record_input`, and `write_files` asks `is_input`. A new
command needs to do neither.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

_read: ContextVar[set[Path] | None] = ContextVar("files_read", default=None)


@contextlib.contextmanager
def recording_inputs() -> Iterator[None]:
    """Within this block, which is one command, every file that is read is remembered."""
    token = _read.set(set())
    try:
        yield
    finally:
        _read.reset(token)


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with `~` expanded. A name such as `~$book.xlsx` is no home, and stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def record_input(path: str | Path) -> None:
    if (read := _read.get()) is not None:
        read.add(Path(path))


def is_input(target: Path, others: Iterable[str | Path] = ()) -> bool:
    """Whether `target` was read or is among `others`, under any link or spelling of its name."""
    for path in (*(_read.get() or ()), *others):
        with contextlib.suppress(OSError, ValueError):
            if target.samefile(user_path(path)):
                return True
    return False
