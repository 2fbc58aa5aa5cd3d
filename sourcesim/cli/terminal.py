"""Results go to standard output; progress and warnings go to standard error."""

from __future__ import annotations

import contextlib
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sourcesim.errors import printable, spelled

if TYPE_CHECKING:
    from sourcesim.analysis.reporting.page import Table
    from sourcesim.sim.parallel.workers import Progress

WIDTH = 80
# It counts from the program's start, since the user also waits for the imports.
SECONDS_BEFORE_FIRST_LINE = 1.5
_STARTED = time.monotonic()
_SECONDS_BETWEEN_LINES = 5


def say(*paragraphs: str, indent: str = "") -> None:
    for paragraph in paragraphs:
        print(_wrapped(paragraph, indent))


def warn(notes: Iterable[str]) -> None:
    # With both streams on one pipe, the results must come first.
    sys.stdout.flush()
    for note in notes:
        print(_wrapped(note, "note: "), file=sys.stderr)


def say_written(paths: Iterable[Path]) -> None:
    sys.stdout.flush()
    first, *others = paths
    names = [path.name if path.parent == first.parent else str(path) for path in others]
    beside = f", and beside it {', '.join(names)}" if names else ""
    print(printable(f"Wrote {first}{beside}"), file=sys.stderr)


def show_json(data: Any) -> None:
    from sourcesim.analysis.reporting.export import json_text

    sys.stdout.write(json_text(data))


def show_table(table: Table, titled: bool = False) -> None:
    import rich.box
    import rich.console
    import rich.table
    from rich.text import Text

    grid = rich.table.Table(
        box=rich.box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True),
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for index, column in enumerate(table.columns):
        grid.add_column(
            Text(_printable(column)),
            justify="left" if index < table.labels else "right",
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(Text(_printable(cell)) for cell in row))
    print()
    if titled:
        say(table.title)
    # A stand-in for ± takes two columns.
    spare = 0 if "±".encode(sys.stdout.encoding or "utf-8", "ignore") else 2
    rich.console.Console(width=_width() - spare, highlight=False).print(grid)
    if table.caption:
        say("", table.caption)


@contextlib.contextmanager
def working() -> Iterator[Progress]:
    """Show progress, and keep whatever a user's policy prints out of the results."""
    with contextlib.redirect_stdout(sys.stderr):
        if sys.stderr.isatty():
            yield from _progress_bar()
        else:
            yield from _progress_lines()


def _progress_bar() -> Iterator[Progress]:
    import rich.console
    import rich.progress

    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Working", total=None)
        yield lambda label, done, total: bar.update(
            task, description=_printable(label), completed=done, total=total
        )


def _progress_lines() -> Iterator[Progress]:
    """A thread prints the latest report, since one long solve makes no reports meanwhile."""
    finished = threading.Event()
    stream = sys.stderr
    latest = "Working"

    def report(label: str, done: float, total: float) -> None:
        nonlocal latest
        latest = f"{_printable(label)}: {done / (total or 1):.0%}"

    def print_lines() -> None:
        # Work that ends in a moment gets no line, however late it starts.
        wait = max(_STARTED + SECONDS_BEFORE_FIRST_LINE - time.monotonic(), 0.2)
        while not finished.wait(wait):
            stream.write(f"{latest} ({time.monotonic() - _STARTED:.0f} s)\n")
            stream.flush()
            wait = _SECONDS_BETWEEN_LINES

    printer = threading.Thread(target=print_lines, daemon=True)
    printer.start()
    try:
        yield report
    finally:
        finished.set()
        printer.join()


def _width() -> int:
    return max(shutil.get_terminal_size((WIDTH, 24)).columns if sys.stdout.isatty() else WIDTH, 40)


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        _printable(text),
        min(_width(), WIDTH) - 2,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_on_hyphens=False,
    )


def _printable(text: str) -> str:
    """A user's text must not drive the terminal."""
    return printable(spelled(text))
