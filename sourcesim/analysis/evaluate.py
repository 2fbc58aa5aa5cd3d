"""Solving, evaluating and simulating a single policy."""

from __future__ import annotations

from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.engines import engines_for
from sourcesim.sim.experiment import Experiment, whole_count
from sourcesim.sim.parallel.workers import Workers, one_thread
from sourcesim.sim.policy import Policy
from sourcesim.sim.results import Evaluation, Runs, Trace


def solve(scenario: ScenarioLike, policy: PolicyLike | None = None) -> Policy:
    """Build a policy for a scenario.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy, optional
        A built-in name, ``"file.py:Name"``, a class or function that takes the scenario, or a
        policy, which is returned as it is. By default, the model's optimum.

    Returns
    -------
    Policy
        Built-in ones have `name`, `commitment` and `parameters`.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.solve("mid").commitment
    (11,)
    """
    scenario = load(scenario)
    chosen = catalogue_for(scenario).reference if policy is None else policy
    with one_thread():
        return Builder.of(chosen, scenario).build(scenario)


def evaluate(scenario: ScenarioLike, policy: PolicyLike) -> Evaluation:
    """Calculate a stationary policy's expected objective, without simulating.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy
        As for `solve`.

    Returns
    -------
    Evaluation
        The `total`, its `components`, and `metrics` such as the fill rate.

    Raises
    ------
    NoExactValueError
        With the reason, if the policy has memory or the problem is too large or has no chain.

    Examples
    --------
    >>> import sourcesim
    >>> round(sourcesim.evaluate("mid", "optimal").total, 2)
    94.48
    """
    scenario = load(scenario)
    solved = solve(scenario, policy)
    with one_thread():
        return engines_for(scenario).exact(scenario, solved)


def simulate(
    scenario: ScenarioLike,
    policy: PolicyLike,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Runs:
    """Simulate a policy many times.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy
        As for `solve`.
    replications : int, optional
        10,000 by default; fewer if each is very long, its warm-up included.
    periods : int, optional
        The horizon's length; else by default one year of the scenario's `period`, or 52.
    seed : int, optional
        The result depends on this alone. Without it one is drawn, and kept in `Runs.seed`.
    engine : str
        ``"events"``, ``"batch"``, or ``"auto"`` for batch where policy and scenario allow.
    jobs : int
        The number of local processes to use, or −1 for all cores.
    scheduler : str, optional
        The address of a Dask scheduler to work on instead.

    Returns
    -------
    Runs
        Each replication's totals, with their mean and its interval.

    Examples
    --------
    >>> import sourcesim
    >>> runs = sourcesim.simulate("mid", "optimal", replications=200, seed=1)
    >>> runs.totals.shape
    (200,)
    """
    experiment = Experiment.of(load(scenario), replications, periods, seed, engine)
    workers = Workers(jobs, scheduler)
    return experiment.run([solve(experiment.scenario, policy)], workers)[0]


def trace(
    scenario: ScenarioLike,
    policy: PolicyLike,
    periods: int | None = None,
    seed: int = 0,
    replication: int = 0,
) -> Trace:
    """Replay one replication of `simulate` on the event engine, and keep its log.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy
        As for `solve`.
    periods, seed
        As for `simulate`.
    replication : int
        Which replication to replay, counted from 0.

    Returns
    -------
    Trace
        A `table` with one row for each period, and the log of `events`.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.trace("mid", "optimal", periods=3).table["period"].tolist()
    [1, 2, 3]
    """
    number = whole_count("replication + 1", replication + 1, 2**31) - 1
    experiment = Experiment.of(load(scenario), 1, periods, seed, "events")
    return experiment.trace(solve(experiment.scenario, policy), number)
