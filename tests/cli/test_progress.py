"""Progress when standard error is a pipe."""

import io
import sys
import threading

from sourcesim.cli import terminal


class Pipe(io.StringIO):
    def __init__(self):
        super().__init__()
        self.flushed = threading.Event()

    def flush(self):
        self.flushed.set()


def test_a_line_comes_while_the_work_makes_no_report(monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := Pipe())
    monkeypatch.setattr(terminal, "SECONDS_BEFORE_FIRST_LINE", 0.01)
    monkeypatch.setattr(terminal, "_SECONDS_BETWEEN_LINES", 0.01)
    with terminal.working() as progress:
        progress("Solving", 1, 4)
        for _ in range(2):
            pipe.flushed.clear()
            assert pipe.flushed.wait(60)
    assert pipe.getvalue().splitlines()[-1].startswith("Solving: 25% (")


def test_quick_work_prints_nothing_and_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := Pipe())
    before = set(threading.enumerate())
    with terminal.working() as progress:
        progress("Solving", 1, 4)
    assert not pipe.getvalue()
    assert set(threading.enumerate()) <= before
