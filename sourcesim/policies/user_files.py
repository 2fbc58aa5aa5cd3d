"""Loading a user's policy from `file.py:Name`."""

from __future__ import annotations

import hashlib
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from sourcesim._shared import suggestion
from sourcesim.errors import PolicyError
from sourcesim.scenarios.input_files import record_input, user_path
from sourcesim.sim.policy import failure


@dataclass(frozen=True)
class UserFile:
    """What the file defines, and a digest of it and of the neighbouring modules it imports."""

    name: str
    definition: Any
    digest: str


def names_a_file(spec: str) -> bool:
    return ".py:" in spec or spec.endswith(".py")


def load_user_file(spec: str, folder: Path = Path()) -> UserFile:
    """Run the file. Its code is pickled by value, so workers need no copy of it."""
    location, _, name = spec.rpartition(":")
    if spec.endswith(".py") or not name:
        raise PolicyError(f"policy {spec}: name the class too, as in {spec.rstrip(':')}:MyPolicy")
    path = (folder / user_path(location)).resolve()
    record_input(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise PolicyError(f"policy {spec}: cannot read {location} ({error.strerror})") from None
    module = types.ModuleType(
        f"sourcesim_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    )
    module.__file__ = str(path)
    neighbours = _execute(module, source, path, spec)
    if isinstance(getattr(module, name, ""), str):
        defined = [key for key, value in vars(module).items() if hasattr(value, "order")]
        fix = suggestion(name, defined) if defined else "define a class with an order method"
        raise PolicyError(f"policy {spec}: {location} has no {name}", fix=fix)
    for loaded in (module, *neighbours):
        cloudpickle.register_pickle_by_value(loaded)
    sources = [source, *(Path(neighbour.__file__ or "").read_bytes() for neighbour in neighbours)]
    return UserFile(name, getattr(module, name), hashlib.sha256(b"\0".join(sources)).hexdigest())


_neighbours_loaded: set[str] = set()


def _execute(
    module: types.ModuleType, source: bytes, path: Path, spec: str
) -> list[types.ModuleType]:
    # Neighbours are imported anew, so that an edit, or another folder's namesake, is seen.
    while _neighbours_loaded:
        sys.modules.pop(_neighbours_loaded.pop(), None)
    before = set(sys.modules)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise failure(spec, "cannot be loaded", error) from error
    finally:
        sys.path.remove(str(path.parent))
    for name in set(sys.modules) - before:
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        home = path.parent / name.split(".")[0]
        if home.name != "sourcesim" and (file == home.with_suffix(".py") or home in file.parents):
            _neighbours_loaded.add(name)
    return [sys.modules[name] for name in sorted(_neighbours_loaded)]
