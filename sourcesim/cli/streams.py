"""Standard streams that survive a legacy encoding, and a reader that stops early."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
from typing import Any

_STAND_INS = {"±": "+-", "−": "-", "–": "-", "×": "x", "≥": ">=", "≤": "<=", "…": "...", "σ": "sd"}


def forgive_encodings() -> None:
    """Spell what a legacy encoding lacks in ASCII, instead of failing."""

    def stand_in(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        letter = error.object[error.start]
        bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        return _STAND_INS.get(letter, bare or "?"), error.start + 1

    codecs.register_error("sourcesim", stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sourcesim")


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def forgive_closed_pipes() -> None:
    """A reader that stops early, as `head` does, must not keep the files from being written."""
    if (
        isinstance(out := sys.stdout, io.TextIOWrapper)
        and out is sys.__stdout__
        and not out.isatty()
    ):
        pipe = io.BufferedWriter(_Pipe(out.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(pipe, out.encoding, out.errors)
