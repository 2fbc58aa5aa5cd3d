"""How much memory a run may fill with results."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path

from sourcesim.errors import LimitError

# The rest is for the libraries, and for the copies that sorting and saving make.
_SHARE = 1 / 3
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_ON_WINDOWS = 16e9


def usable_memory() -> float:
    """The least of the machine's memory, the container's limit and the process's own, in bytes."""
    if sys.platform == "win32":
        return _ASSUMED_ON_WINDOWS
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, fix: str) -> None:
    # Small runs, which a study makes by the thousand, need not ask the system.
    if needed > 5e7 and needed > (limit := _SHARE * usable_memory()):
        raise LimitError(
            f"{what} would take at least {needed / 1e9:.3g} GB, which is over the limit of "
            f"{limit / 1e9:.3g} GB, a third of the memory here",
            fix=fix,
        )
