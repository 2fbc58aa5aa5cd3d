"""Pickling for a process that has sourcesim, but none of the user's files."""

from __future__ import annotations

import contextlib
import io
import site
import sys
import sysconfig
import types
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends the user's own modules by value, since the other side has no copy to import."""

    def __init__(self, file: io.BytesIO, cleanup: contextlib.ExitStack) -> None:
        super().__init__(file)
        self.cleanup = cleanup

    @classmethod
    def pack(cls, thing: Any) -> bytes:
        buffer = io.BytesIO()
        with contextlib.ExitStack() as cleanup:
            cls(buffer, cleanup).dump(thing)
        return buffer.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | types.FunctionType | types.ModuleType):
            is_module = isinstance(thing, types.ModuleType)
            module = sys.modules.get(thing.__name__ if is_module else thing.__module__)
            known = cloudpickle.list_registry_pickle_by_value()
            if module and _is_users_own(module) and module.__name__ not in known:
                cloudpickle.register_pickle_by_value(module)
                self.cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(thing)


def _is_users_own(module: types.ModuleType) -> bool:
    """Whether the module is neither Python's, nor sourcesim's, nor installed."""
    file = getattr(module, "__file__", None)
    if module.__name__ == "__main__":
        return True
    return bool(file) and not str(file).startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[2])]
    return tuple(str(Path(folder) / "_")[:-1] for folder in folders)
