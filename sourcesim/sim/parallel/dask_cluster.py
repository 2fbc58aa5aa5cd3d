"""Running tasks on a Dask cluster."""

from __future__ import annotations

import contextlib
import importlib.metadata
import itertools
import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sourcesim
from sourcesim.errors import SourcesimError
from sourcesim.sim.parallel.pickling import Packer
from sourcesim.sim.parallel.tasks import Finished, Result, perform, unsendable

SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 60
_TASKS_PER_THREAD = 8
# The limit on BLAS threads holds for a whole process, so a worker's threads take turns.
_turn = threading.Lock()


def run_on_cluster(address: str, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
    """As `Workers.run`. Dask gives the tasks of a worker that dies to the others."""
    with _quiet_logs():
        client = _connect(address)
        try:
            yield from _Dispatch(client, address).run(tasks)
        finally:
            with contextlib.suppress(OSError):
                client.close(timeout=SECONDS_TO_CONNECT)


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each lost connection, which our own errors say in a line."""
    with contextlib.suppress(ImportError):
        # Importing it sets the level.
        importlib.import_module("distributed")
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    with contextlib.ExitStack() as cleanup:
        for logger in loggers:
            cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


def _connect(address: str) -> Any:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise SourcesimError(
            "a scheduler needs Dask",
            fix="install sourcesim with its cluster extra, sourcesim[cluster]",
        ) from None
    try:
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise SourcesimError(
            "cannot be reached",
            fix="start one with `dask scheduler`, and give the address that it prints, such as "
            "tcp://127.0.0.1:8786",
            origin=f"scheduler {address}",
        ) from None


class _Dispatch:
    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.where = f"scheduler {address}"
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.threads = 0
        self.last_worker_seen = time.monotonic()

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
        self._check_installations()
        waiting = enumerate(tasks)
        running: set[Any] = set()
        for _ in tasks:
            if time.monotonic() - self.last_worker_seen > 1 or not self.threads:
                self._count_threads()
            # A window of tasks keeps the scheduler's memory flat, however long the study.
            room = max(_TASKS_PER_THREAD * max(self.threads, 2) - len(running), 0)
            running.update(self._submit(*numbered) for numbered in itertools.islice(waiting, room))
            future = self._wait_for(self.finished)
            running.remove(future)
            yield self._result(future)

    def _check_installations(self) -> None:
        try:
            versions = self.client.run(importlib.metadata.version, "sourcesim", on_error="return")
        except (OSError, AttributeError):
            raise self._lost() from None
        for worker, version in versions.items():
            # A worker that has just died answers with a connection error, which is no matter.
            if isinstance(version, str | ImportError) and version != sourcesim.__version__:
                has = f"sourcesim {version}" if isinstance(version, str) else "no sourcesim"
                raise SourcesimError(
                    f"worker {worker} has {has}",
                    fix=f"install sourcesim {sourcesim.__version__} there",
                    origin=self.where,
                )

    def _submit(self, index: int, task: Callable[[], Result]) -> Any:
        pickled = _packed((index, task))
        key = f"sourcesim-{uuid.uuid4().hex}"
        try:
            future = self.client.submit(
                _unpack_and_perform, pickled, sourcesim.__version__, key=key
            )
        except Exception:
            # A client that has lost its scheduler raises a bare Exception.
            self._require_scheduler()
            raise
        future.add_done_callback(self.finished.put)
        return future

    def _wait_for(self, answers: queue.SimpleQueue[Any]) -> Any:
        while True:
            with contextlib.suppress(queue.Empty):
                return answers.get(timeout=0.5)
            self._count_threads()

    def _fetch(self, future: Any) -> bytes:
        """A finished result is lost with its worker, and Dask then waits for another for ever."""
        answers: queue.SimpleQueue[bytes | BaseException] = queue.SimpleQueue()

        def fetch() -> None:
            try:
                answers.put(future.result())
            except BaseException as error:
                answers.put(error)

        threading.Thread(target=fetch, daemon=True).start()
        if isinstance(answer := self._wait_for(answers), BaseException):
            raise answer
        return bytes(answer)

    def _count_threads(self) -> None:
        self._require_scheduler()
        try:
            self.threads = sum(self.client.nthreads().values())
        except (OSError, AttributeError):
            raise self._lost() from None
        if self.threads:
            self.last_worker_seen = time.monotonic()
        elif time.monotonic() - self.last_worker_seen > SECONDS_WITHOUT_WORKERS:
            raise SourcesimError(
                f"no worker for {SECONDS_WITHOUT_WORKERS} seconds",
                fix="start some with `dask worker`",
                origin=self.where,
            )

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        try:
            return pickle.loads(self._fetch(future))
        except (CancelledError, _connection_closed()):
            raise self._lost() from None
        except ImportError as error:
            raise SourcesimError(
                f"a worker lacks {error.name}", fix="install it", origin=self.where
            ) from None
        except importlib.import_module("distributed").KilledWorker:
            raise SourcesimError(
                "every worker that took one of the tasks died, perhaps for want of memory",
                fix="see the workers' logs",
                origin=self.where,
            ) from None

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> SourcesimError:
        return SourcesimError(
            "the connection was lost", fix="start it, and run again", origin=self.where
        )


def _connection_closed() -> type[OSError]:
    closed: type[OSError] = importlib.import_module("distributed.comm").CommClosedError
    return closed


def _unpack_and_perform(pickled: bytes, version: str) -> bytes:
    if version != sourcesim.__version__:
        raise SourcesimError(
            f"a worker has sourcesim {sourcesim.__version__}",
            fix=f"install {version} on all of them",
        )
    with _turn:
        return _packed(perform(*pickle.loads(pickled)))


def _packed(thing: Any) -> bytes:
    try:
        return Packer.pack(thing)
    except (TypeError, pickle.PicklingError) as error:
        raise unsendable(error) from error
