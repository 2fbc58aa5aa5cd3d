"""Tuning a user's parametrised policy, and judging the result on fresh draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sourcesim.analysis.comparison import compare
from sourcesim.policies.tuning import Bounds, Tuned, tune_parameters
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.parallel.workers import one_thread
from sourcesim.sim.policy import Policy
from sourcesim.sim.results import Runs


@dataclass(frozen=True)
class Tuning(Tuned):
    """The result of `tune`.

    Attributes
    ----------
    policy, parameters
        The best found.
    method : str
        "exact", or "simulation" on common random numbers.
    evaluations : int
        The number of candidates tried.
    expected : float or None
        The exact objective, where there is one.
    runs : Runs
        The policy on draws that the search never saw.
    notes : list of str
        Which parameters came out at an end of their range, other than zero.
    """

    expected: float | None
    runs: Runs
    notes: list[str]


def tune(
    scenario: ScenarioLike,
    policy: Callable[..., Policy],
    space: Mapping[str, Bounds],
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
) -> Tuning:
    """Search for a policy's best parameters. The search is local, from several starts.

    Parameters
    ----------
    policy
        A class or function, called as ``policy(scenario, **parameters)``.
    space
        Each parameter's ``(low, high)``. Two ints make it a whole number.
    replications, periods, seed
        For the final simulation, as for `simulate`.
    """
    scenario = load(scenario)
    with one_thread():
        tuned = tune_parameters(scenario, policy, space)
    judged = compare(scenario, [tuned.policy], replications, periods, seed).reference
    notes = [
        f"{name} = {value:g} is an end of its range; a wider range may do better."
        for name, value in tuned.parameters.items()
        if value
        and space[name][0] < space[name][1]
        and np.isclose(value, space[name], atol=0).any()
    ]
    return Tuning(**vars(tuned), expected=judged.expected, runs=judged.runs, notes=notes)
