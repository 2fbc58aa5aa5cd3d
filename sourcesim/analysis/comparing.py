"""Setting policies side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.outcome import Outcome, Refused, Solved, solved
from sourcesim.analysis.view import view_for
from sourcesim.errors import PolicyError
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, silent


def compare(
    scenario: ScenarioLike,
    policies: Sequence[PolicyLike] | None = None,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    start: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Solve, evaluate and simulate policies on the same draws.

    Parameters
    ----------
    policies
        Each as for `solve`; by default, those that suit the scenario. One that has no answer
        here gets its reason and does not stop the others.
    replications, periods, seed, engine, jobs, scheduler
        As for `simulate`.
    start
        Today's `inventory`, `price` and `season`, or some of them. The run then starts there
        instead of in the steady state, and `expected` is the total over its periods.
    progress
        Called with a label, the work done and the work in all.
    """
    planned = load(scenario)
    experiment = Experiment.of(planned, replications, periods, seed, engine)
    if start:
        planned, played = view_for(planned).started(planned, experiment.periods, start)
        experiment = replace(experiment, scenario=played)
    workers = Workers(jobs, scheduler)
    entries = solve_all(planned, policies, experiment.scenario, workers, progress)
    ready = [entry for entry in entries if isinstance(entry, Solved)]
    all_runs = experiment.run([entry.policy for entry in ready], workers, progress)
    outcomes = {
        entry.name: Outcome(**vars(entry), runs=runs, objective=planned.objective)
        for entry, runs in zip(ready, all_runs, strict=True)
    }
    results = [entry if isinstance(entry, Refused) else outcomes[entry.name] for entry in entries]
    return Comparison(experiment, planned, results)


def solve_all(
    planned: Scenario,
    policies: Sequence[PolicyLike] | None,
    played: Scenario | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> list[Solved | Refused]:
    """Build and evaluate each policy. If none has an answer, the first one's reason is raised."""
    builders = builders_for(planned, policies)
    tasks = [partial(solved, builder, planned, played) for builder in builders]
    entries = (workers or Workers()).results(tasks, "Solving", progress)
    refusals = [entry.error for entry in entries if isinstance(entry, Refused)]
    if len(refusals) == len(entries):
        raise refusals[0]
    return entries


def builders_for(
    scenario: Scenario, policies: Sequence[PolicyLike | Builder] | None
) -> list[Builder]:
    """One builder for each policy, under names that differ."""
    if policies is None:
        policies = catalogue_for(scenario).suitable(scenario)
    if not isinstance(policies, list | tuple) or not policies:
        raise PolicyError(f'policies must be a list such as ["optimal"], not {policies!r}')
    builders: dict[str, Builder] = {}
    for builder in (Builder.of(policy, scenario) for policy in policies):
        name, count = builder.name, 1
        while name in builders:
            count += 1
            name = f"{builder.name} ({count})"
        builders[name] = replace(builder, name=name)
    return list(builders.values())
