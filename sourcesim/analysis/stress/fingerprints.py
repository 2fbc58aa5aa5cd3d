"""Digests that change whenever a result could."""

from __future__ import annotations

import hashlib
import json
import pickle
import types
import uuid
from functools import cache
from pathlib import Path
from typing import Any

import sourcesim
from sourcesim.policies.builder import Builder
from sourcesim.sim.parallel.pickling import Packer

# The `code_digest` of each earlier release, oldest first, by which its saved progress is found.
# A release has two: a checkout on Windows may end its lines with CR LF.
RELEASED_CODE = {
    "885dd242ec4764053b0ef60ea6b6a971763cfdd56c729874a29424b791e5dc36": "0.1.0",
    "6a745053be54060412cb60a407e9015b331bef574a2642131e14f4c6c4b3b7f4": "0.1.0",
}


def digest(data: Any) -> str:
    text = json.dumps(data, default=_object_digest)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def policy_digest(builder: Builder) -> str:
    if builder.digest:
        return digest([builder.name, builder.digest, getattr(builder.definition, "__name__", "")])
    return digest([builder.name, builder.definition])


@cache
def code_digest() -> str:
    """Of sourcesim itself: a built-in policy can be edited while the version stays the same."""
    sources = sorted(Path(sourcesim.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).hexdigest()


class _Hasher(Packer):
    """Takes in a user's code with the values that it refers to. It is never unpickled."""

    def reducer_override(self, thing: Any) -> Any:
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented and len(reduced) > 2:
            # cloudpickle would add a random tag, which differs in every process.
            return str, (thing.__qualname__,), (thing.__bases__, reduced[2])
        if isinstance(thing, types.CodeType):
            return super().reducer_override(thing.replace(co_filename="", co_firstlineno=1))
        return reduced


def _object_digest(thing: Any) -> str:
    try:
        return hashlib.sha256(_Hasher.pack(thing)).hexdigest()
    except (TypeError, pickle.PicklingError):
        # What cannot be looked into has to count as changed.
        return uuid.uuid4().hex
