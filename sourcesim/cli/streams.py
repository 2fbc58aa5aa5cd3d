"""Standard streams that survive a legacy encoding, a full disk, and a reader that stops early."""

from __future__ import annotations

import codecs
import io
import os
import sys
import unicodedata
from pathlib import Path
from typing import Any

from sourcesim.errors import SourcesimError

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


class _Outlet(io.FileIO):
    """Drops what cannot be written, and remembers why."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            pass
        except OSError as error:
            self.failure = error
        return len(data)


def forgive_failed_writes() -> None:
    """A reader that stops early, or a full disk, must not keep the files from being written."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
            forgiving = io.TextIOWrapper(
                outlet, stream.encoding, stream.errors, line_buffering=name == "stderr"
            )
            setattr(sys, name, forgiving)


def require_output_written() -> None:
    """Results that were cut short must not end with a status of success."""
    sys.stdout.flush()
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if isinstance(outlet, _Outlet) and outlet.failure:
        raise SourcesimError(
            f"cannot be written ({outlet.failure.strerror})", origin="standard output"
        )
