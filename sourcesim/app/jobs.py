"""Work in other processes, so that the page stays alive and any work can be stopped at once."""

from __future__ import annotations

import multiprocessing
import secrets
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

from sourcesim.app import worker
from sourcesim.app.answers import Answer
from sourcesim.app.forms import Request

_JOBS_KEPT = 40
_IDLE_WORKERS = 3
_BUSY_WORKERS = 6
# Work that is no longer wanted has this long to notice, which keeps its process warm.
_GRACE_SECONDS = 0.25
# Work that no page has asked about for this long belongs to a tab that was closed.
_ABANDONED_SECONDS = 90


@dataclass(eq=False)
class Job:
    """`error` has the key of a field and a text. `version` rises with each answer or error."""

    id: str = field(default_factory=lambda: secrets.token_urlsafe(12))
    label: str = "Starting"
    share: float = 0.0
    answer: Answer | None = None
    error: tuple[str, str] | None = None
    files: dict[str, bytes] | None = None
    version: int = 0
    is_done: bool = False
    stopped_at: float | None = None
    asked_at: float = field(default_factory=time.monotonic)
    changed: threading.Condition = field(default_factory=threading.Condition)

    def stop(self) -> None:
        if not self.is_done and self.stopped_at is None:
            self.stopped_at = time.monotonic()

    def wait(self, seen: int, seconds: float) -> None:
        """Until there is more than version `seen` to show, or the time is up."""
        self.asked_at = time.monotonic()
        with self.changed:
            self.changed.wait_for(lambda: self.version > seen or self.is_done, seconds)

    def take(self, kind: str, content: Any) -> None:
        with self.changed:
            if kind == "progress":
                self.label, self.share = content
            elif kind == "done":
                self.is_done = True
            else:
                setattr(self, kind, content)
                self.version += 1
            self.changed.notify_all()


class _Process:
    def __init__(self, context: Any) -> None:
        self.connection, far_end = context.Pipe()
        self.unwanted = context.RawValue("b", 0)
        self.process = context.Process(
            target=worker.serve, args=(far_end, self.unwanted), daemon=True
        )
        self.process.start()
        far_end.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class JobRunner:
    """Runs jobs, and keeps the latest of them by id."""

    def __init__(self) -> None:
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        if can_fork:
            # A new worker is then a copy of a process that has done the imports.
            self._context.set_forkserver_preload([worker.__name__])
        self._jobs: OrderedDict[str, Job] = OrderedDict()
        self._idle: list[_Process] = []
        self._lock = threading.Lock()
        self._room = threading.Semaphore(_BUSY_WORKERS)

    def get(self, job_id: Any) -> Job | None:
        with self._lock:
            if job := self._jobs.get(str(job_id)):
                self._jobs.move_to_end(job.id)
            return job

    def start(self, panel: str, request: Request | Answer, after: Job | None = None) -> Job:
        """Begin a panel's work, in place of the job `after`. For an answer, write its files."""
        job = Job()
        if after:
            after.stop()
        with self._lock:
            self._jobs[job.id] = job
            finished = [each for each in self._jobs.values() if each.is_done]
            # The answer on show outlasts any number of attempts that came to nothing.
            finished.sort(key=lambda each: each.answer is not None)
            for old in finished[: max(len(self._jobs) - _JOBS_KEPT, 0)]:
                del self._jobs[old.id]
        threading.Thread(target=self._run, args=(job, panel, request, after), daemon=True).start()
        return job

    def warm_up(self) -> None:
        process = _Process(self._context)
        with self._lock:
            self._idle.append(process)

    def _run(self, job: Job, panel: str, request: Request | Answer, after: Job | None) -> None:
        if after:
            with after.changed:
                after.changed.wait_for(lambda: after.is_done, 2 * _GRACE_SECONDS)
        with self._room:
            if job.stopped_at is None:
                with self._lock:
                    idle = self._idle.pop() if self._idle else None
                process = idle if idle and idle.process.is_alive() else _Process(self._context)
                is_reusable = _follow(job, process, (panel, request))
                with self._lock:
                    if is_reusable := is_reusable and len(self._idle) < _IDLE_WORKERS:
                        self._idle.append(process)
                if not is_reusable:
                    process.end()
        job.take("done", None)


def _follow(job: Job, process: _Process, task: tuple[str, Request | Answer]) -> bool:
    """Pass a worker's messages on to its job. False if the worker has to be ended."""
    try:
        process.unwanted.value = 0
        process.connection.send(task)
        while True:
            if time.monotonic() - job.asked_at > _ABANDONED_SECONDS:
                job.stop()
            if job.stopped_at is not None:
                process.unwanted.value = 1
                if time.monotonic() - job.stopped_at > _GRACE_SECONDS:
                    return False
            if process.connection.poll(0.02):
                kind, content = process.connection.recv()
                if kind == "done":
                    return True
                job.take(kind, content)
    except (EOFError, OSError):
        job.take("error", ("", "The work ended abruptly, perhaps for want of memory"))
        return False
