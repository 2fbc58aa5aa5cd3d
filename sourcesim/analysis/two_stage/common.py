"""Helpers that the advice and plots of the two-stage models share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from sourcesim.analysis.advice import observed_number
from sourcesim.analysis.model_view import ScenarioT
from sourcesim.analysis.reporting.formatting import listed
from sourcesim.errors import ScenarioError, SourcesimError
from sourcesim.scenarios.loading import ScenarioLike, load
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


LEGEND = "1 is up, -1 is down and 0 is flat"


def direction(values: Sequence[float]) -> float:
    """1 if a sweep only rises, −1 if it only falls, 0 if it is flat, and NaN if it turns."""
    steps, noise = np.diff(values), 1e-8 * max(map(abs, values))
    rises, falls = bool((steps > noise).any()), bool((steps < -noise).any())
    return math.nan if rises and falls else float(rises - falls)


def load_as(kind: type[ScenarioT], source: ScenarioLike) -> ScenarioT:
    scenario = load(source)
    if not isinstance(scenario, kind):
        raise ScenarioError(
            f"{scenario.origin}: model: this plot is for the {kind.__name__.lower()} model, "
            f"not for {scenario.model}"
        )
    return scenario
