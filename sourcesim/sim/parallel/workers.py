"""Where work runs: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sourcesim.errors import SourcesimError
from sourcesim.sim.parallel.tasks import Finished, Result, perform, unsendable
from sourcesim.sim.parallel.tasks import one_thread as one_thread

# Told what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, float, float], None]


def silent(label: str, done: float, total: float) -> None:
    """A progress callback that does nothing."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, where -1 means every core; or the workers of a Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs == 0 or self.jobs < -1:
            raise SourcesimError(f"jobs must be 1 or more, or -1 for every core, not {self.jobs}")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler):
            raise SourcesimError(
                f"scheduler must be an address such as tcp://127.0.0.1:8786, not {self.scheduler!r}"
            )

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
        """Yield each task's position and result as it finishes, in any order."""
        if self.scheduler and tasks:
            from sourcesim.sim.parallel.dask_cluster import run_on_cluster

            return run_on_cluster(self.scheduler, tasks)
        if self.jobs == 1 or len(tasks) <= 1:
            return (perform(index, task) for index, task in enumerate(tasks))
        return _run_on_cores(self.jobs, tasks)

    def results(
        self, tasks: Sequence[Callable[[], Result]], label: str, progress: Progress = silent
    ) -> list[Result]:
        """Every task's result, in the order of the tasks."""
        finished: dict[int, Result] = {}
        progress(label, 0, len(tasks))
        for index, result in self.run(tasks):
            finished[index] = result
            progress(label, len(finished), len(tasks))
        return [finished[index] for index in range(len(tasks))]


def _run_on_cores(jobs: int, tasks: Sequence[Callable[[], Result]]) -> Finished[Result]:
    from concurrent.futures import BrokenExecutor
    from pickle import PicklingError

    import joblib

    # More processes than cores gain nothing, and a slip such as --jobs 1000 would fill memory.
    jobs = min(joblib.effective_n_jobs(jobs), max(2 * joblib.cpu_count(), 4))
    pool = joblib.Parallel(
        jobs, return_as="generator_unordered", initializer=_serve, initargs=(os.getpid(),)
    )
    finished = None
    try:
        with _ctrl_c_postponed():
            finished = pool(joblib.delayed(perform)(*numbered) for numbered in enumerate(tasks))
        while (result := next(finished, None)) is not None:
            yield result
    except PicklingError as error:
        raise unsendable(error) from error
    except BrokenExecutor as error:
        raise SourcesimError(
            "a worker process died, perhaps for want of memory", fix="try fewer jobs"
        ) from error
    finally:
        if finished is not None:
            with warnings.catch_warnings(action="ignore"):
                finished.close()


@contextlib.contextmanager
def _ctrl_c_postponed() -> Iterator[None]:
    """Processes that start in this block inherit a blocked SIGINT, so their imports are safe."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _frame: pressed.append(number))
    try:
        # Starting a tracker unblocks the signal, so both start first.
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, handler)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _serve(parent: int) -> None:
    """Set up a local worker: it leaves Ctrl-C and standard output to its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    # On Windows the parent may be a launcher, and an orphan is not given a new one.
    if os.name == "posix":
        threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
