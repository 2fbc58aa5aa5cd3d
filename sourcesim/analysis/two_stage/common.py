"""Helpers that the advice and plots of the two-stage models share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from sourcesim.analysis.advice import observed_number
from sourcesim.analysis.model_view import ScenarioT
from sourcesim.analysis.reporting.formatting import listed
from sourcesim.errors import ScenarioError, SourcesimError, option
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.policy import Policy, name_of

BuiltIn = TypeVar("BuiltIn")


def one_each(
    observed: Mapping[str, Any], key: str, names: Sequence[str], least: float = 0.0
) -> tuple[float, ...]:
    """The observation `key`, checked to be one number for each of `names`."""
    values = np.ravel(np.array(observed[key], dtype=object)).tolist()
    if len(values) != len(names):
        times = {0: "not at all here", 1: "once"}.get(
            len(names), f"{len(names)} times: for {listed(names)}, in that order"
        )
        raise SourcesimError(f"give {option(key)} {times} (it was given {len(values)})")
    return tuple(observed_number(key, value, least) for value in values)


def recommittable(policy: Policy, kind: type[BuiltIn]) -> BuiltIn:
    """Check that a policy is built in, as only those work with a commitment not their own."""
    if not isinstance(policy, kind):
        raise SourcesimError(
            f"{option('committed')} is for built-in policies",
            fix=f"set the commitment in {name_of(policy)} itself",
        )
    return policy


LEGEND = "1 is up, -1 is down and 0 is flat"


def direction(values: Sequence[float]) -> float:
    """1 if a sweep only rises, −1 if it only falls, 0 if it is flat, and NaN if it turns."""
    steps = np.diff(values)
    noise = 1e-8 * max(map(abs, values))
    rises = bool((steps > noise).any())
    falls = bool((steps < -noise).any())
    return math.nan if rises and falls else float(rises - falls)


def load_as(kind: type[ScenarioT], source: ScenarioLike) -> ScenarioT:
    scenario = load(source)
    if not isinstance(scenario, kind):
        raise ScenarioError(
            f"this plot is for the {kind.__name__.lower()} model, not for {scenario.model}",
            key="model",
            origin=scenario.origin,
        )
    return scenario
