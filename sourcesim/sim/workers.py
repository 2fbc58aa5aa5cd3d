"""Where work runs: in this process, or on local cores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, cast

from sourcesim.errors import SourcesimError

Result = TypeVar("Result")
# Told what is being done, how much of it is finished, and how much there is.
Progress = Callable[[str, float, float], None]


def silent(label: str, done: float, total: float) -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, where -1 means every core."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs == 0 or self.jobs < -1:
            raise SourcesimError(f"jobs must be 1 or more, or -1 for every core, not {self.jobs}")

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes, in any order."""
        if self.jobs == 1 or len(tasks) <= 1:
            return (_perform(index, task) for index, task in enumerate(tasks))
        import joblib

        jobs = min(joblib.effective_n_jobs(self.jobs), len(tasks))
        pool = joblib.Parallel(jobs, return_as="generator_unordered")
        finished = pool(joblib.delayed(_perform)(*numbered) for numbered in enumerate(tasks))
        return cast(Iterator[tuple[int, Result]], finished)


def _perform(index: int, task: Callable[[], Result]) -> tuple[int, Result]:
    with one_thread():
        return index, task()


def one_thread() -> Any:
    """Hold BLAS to one thread: its sums round differently as the thread count changes."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
