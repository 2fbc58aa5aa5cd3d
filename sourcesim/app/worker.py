"""What runs in a worker process: a tab's work, told back to the page step by step."""

from __future__ import annotations

import os
import signal
import tempfile
import threading
import traceback
import zipfile
from dataclasses import replace
from io import BytesIO
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import cloudpickle

from sourcesim.app.answers import WORK, Answer
from sourcesim.app.fields import FILE_FIELDS
from sourcesim.app.forms import Request
from sourcesim.app.wording import in_page_words, placed
from sourcesim.errors import SourcesimError
from sourcesim.sim.parallel.workers import one_thread

EVERYTHING = "everything.zip"


class _UnwantedError(Exception):
    """The page has asked for something else meanwhile."""


def serve(connection: Connection, unwanted: Any) -> None:
    """Do one task after another. Each ends with the message "done"."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def progress(label: str, done: float, total: float) -> None:
        if unwanted.value:
            raise _UnwantedError
        connection.send(("progress", (label, done / total if total else 0.0)))

    while True:
        try:
            panel, request = connection.recv()
        except EOFError:
            return
        try:
            with one_thread():
                if isinstance(request, Answer):
                    connection.send(("files", _files(request)))
                else:
                    for answer in WORK[panel](request, progress):
                        connection.send(("answer", _for_the_page(answer, request)))
        except _UnwantedError:
            pass
        except SourcesimError as error:
            slot = panel if panel in FILE_FIELDS else None
            asked = request if isinstance(request, Request) else Request({}, {})
            connection.send(("error", placed(error, asked, slot)))
        except MemoryError:
            connection.send(("error", ("", "This needs more memory than there is")))
        except Exception as error:
            traceback.print_exc()
            text = f"sourcesim failed ({type(error).__name__}). The terminal has the details"
            connection.send(("error", ("", text)))
        connection.send(("done", None))


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(0)


def _for_the_page(answer: Answer, request: Request) -> Answer:
    """The result stays packed, since only a worker ever opens it."""

    def worded(texts: Any) -> list[str]:
        return [in_page_words(text, request) for text in texts if text]

    tables = [replace(each, caption=in_page_words(each.caption, request)) for each in answer.tables]
    return replace(
        answer,
        lead=worded(answer.lead),
        notes=worded(answer.notes),
        order=worded(answer.order),
        tables=tables,
        result=None if answer.result is None else cloudpickle.dumps(answer.result),
    )


def _files(answer: Answer) -> dict[str, bytes]:
    """The files that `--out` would write, and one archive of them with the inputs and command."""
    with tempfile.TemporaryDirectory() as folder:
        paths = cloudpickle.loads(answer.result).save(folder)
        results = {path.name: path.read_bytes() for path in paths}
    archive = BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in answer.inputs.items():
            zipped.writestr(name, content.read_bytes() if isinstance(content, Path) else content)
        zipped.writestr("command.txt", f"{answer.command}\n")
        for name, saved in results.items():
            zipped.writestr(f"results/{name}", saved)
    return {**results, EVERYTHING: archive.getvalue()}
