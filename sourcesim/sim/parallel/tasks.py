"""Performing one task, the same way in every process."""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import cache
from typing import Any, TypeVar

from sourcesim.errors import SourcesimError, option

Result = TypeVar("Result")
Finished = Generator[tuple[int, Result], None, None]


def perform(index: int, task: Callable[[], Result]) -> tuple[int, Result]:
    with one_thread():
        return index, task()


def unsendable(error: BaseException) -> SourcesimError:
    return SourcesimError(
        f"a policy cannot be sent between processes ({error})",
        fix="keep open files, locks and connections out of it, or run without "
        f"{option('jobs')} and {option('scheduler')}",
    )


def one_thread() -> Any:
    """Hold BLAS to one thread: its sums round differently as the thread count changes."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    # Only libraries that are already loaded are found, and SciPy has a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
