"""Reading what `advise` is told."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from sourcesim.analysis.advice import observed_number
from sourcesim.analysis.wording import listed
from sourcesim.errors import SourcesimError
from sourcesim.sim.policy import Policy, name_of

BuiltIn = TypeVar("BuiltIn")


def one_each(
    observed: Mapping[str, Any], key: str, names: Sequence[str], least: float = 0.0
) -> tuple[float, ...]:
    """One number for each of the things named."""
    values = np.ravel(np.array(observed[key], dtype=object)).tolist()
    if len(values) != len(names):
        times = {0: "not at all here", 1: "once"}.get(
            len(names), f"{len(names)} times: for {listed(names)}, in that order"
        )
        raise SourcesimError(f"give --{key.replace('_', '-')} {times} (it was given {len(values)})")
    return tuple(observed_number(key, value, least) for value in values)


def recommittable(policy: Policy, kind: type[BuiltIn]) -> BuiltIn:
    """Only a built-in policy is known to work with a commitment other than its own."""
    if not isinstance(policy, kind):
        raise SourcesimError(
            f"--committed is for built-in policies; set the commitment in {name_of(policy)} itself"
        )
    return policy
