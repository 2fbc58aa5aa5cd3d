"""Running tasks on a Dask cluster."""

from __future__ import annotations

import contextlib
import importlib.metadata
import itertools
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import sourcesim
from sourcesim.errors import SourcesimError
from sourcesim.sim.parallel.pickling import Packer
from sourcesim.sim.parallel.workers import Finished, Result, perform, unsendable

SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 60
_TASKS_PER_THREAD = 8
# The limit on BLAS threads holds for a whole process, so a worker's threads take turns.
_turn = threading.Lock()


def run_on_cluster(address: str, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
    """As `Workers.run`. Dask gives the tasks of a worker that dies to the others."""
    client = _connect(address)
    try:
        yield from _Dispatch(client, address).run(tasks)
    finally:
        client.close()


def _connect(address: str) -> Any:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise SourcesimError(
            "a scheduler needs Dask; install sourcesim with its cluster extra, sourcesim[cluster]"
        ) from None
    try:
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise SourcesimError(
            f"scheduler {address}: cannot be reached; start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786"
        ) from None


class _Dispatch:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.where = client, f"scheduler {address}"
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.threads, self.staffed_at = 0, time.monotonic()

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
        self._check_installations()
        waiting = enumerate(tasks)
        running: set[Any] = set()
        for _ in tasks:
            if time.monotonic() - self.staffed_at > 1 or not self.threads:
                self._count_threads()
            # A window of tasks keeps the scheduler's memory flat, however long the study.
            room = max(_TASKS_PER_THREAD * max(self.threads, 2) - len(running), 0)
            running.update(self._submit(*numbered) for numbered in itertools.islice(waiting, room))
            future = self._next_finished()
            running.remove(future)
            yield self._result(future)

    def _check_installations(self) -> None:
        versions = self.client.run(importlib.metadata.version, "sourcesim", on_error="return")
        for worker, version in versions.items():
            # A worker that has just died answers with a connection error, which is no matter.
            if isinstance(version, str | ImportError) and version != sourcesim.__version__:
                has = f"sourcesim {version}" if isinstance(version, str) else "no sourcesim"
                raise SourcesimError(
                    f"{self.where}: worker {worker} has {has}; "
                    f"install sourcesim {sourcesim.__version__} there"
                )

    def _submit(self, index: int, task: Callable[[], Result]) -> Any:
        parcel, key = _packed((index, task)), f"sourcesim-{uuid.uuid4().hex}"
        self._require_scheduler()
        future = self.client.submit(_unpack_and_perform, parcel, sourcesim.__version__, key=key)
        future.add_done_callback(self.finished.put)
        return future

    def _next_finished(self) -> Any:
        while True:
            with contextlib.suppress(queue.Empty):
                return self.finished.get(timeout=0.5)
            self._count_threads()

    def _count_threads(self) -> None:
        self._require_scheduler()
        try:
            self.threads = sum(self.client.nthreads().values())
        except (OSError, AttributeError):
            raise self._lost() from None
        if self.threads:
            self.staffed_at = time.monotonic()
        elif time.monotonic() - self.staffed_at > SECONDS_WITHOUT_WORKERS:
            raise SourcesimError(
                f"{self.where}: no worker for {SECONDS_WITHOUT_WORKERS} seconds; "
                "start some with `dask worker`"
            )

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        try:
            return pickle.loads(future.result())
        except CancelledError:
            raise self._lost() from None
        except ImportError as error:
            raise SourcesimError(f"{self.where}: a worker lacks {error.name}; install it") from None
        except importlib.import_module("distributed").KilledWorker:
            raise SourcesimError(
                f"{self.where}: every worker that took one of the tasks died, perhaps for want "
                "of memory; see the workers' logs"
            ) from None

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> SourcesimError:
        return SourcesimError(f"{self.where}: the connection was lost; start it, and run again")


def _unpack_and_perform(parcel: bytes, version: str) -> bytes:
    if version != sourcesim.__version__:
        raise SourcesimError(
            f"a worker has sourcesim {sourcesim.__version__}; install {version} on all of them"
        )
    with _turn:
        return _packed(perform(*pickle.loads(parcel)))


def _packed(thing: Any) -> bytes:
    try:
        return Packer.pack(thing)
    except (TypeError, pickle.PicklingError) as error:
        raise unsendable(error) from error
