"""Solving, evaluating and simulating a single policy."""

from __future__ import annotations

from sourcesim.analysis.term import Start, planned_and_played
from sourcesim.errors import LimitError
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.sim.engines import engines_for
from sourcesim.sim.experiment import Experiment, whole_count
from sourcesim.sim.parallel.workers import Workers, one_thread
from sourcesim.sim.policy import Policy
from sourcesim.sim.results import Evaluation, Runs, Trace


def solve(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    term: int | None = None,
    start: Start | None = None,
) -> Policy:
    """Build a policy for a scenario.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy, optional
        A built-in name, ``"file.py:Name"``, a class or function that takes the scenario, or a
        policy, which is returned as it is. By default, the model's optimum. Where buying
        terms, drift or a network's shape put that out of reach, it is the model's tuned rule.
    term : int, optional
        Plan for this many periods, and settle the closing stock at the last spot price.
    start : mapping, optional
        Today's `inventory`, `price`, `season`, `pipeline` and `down`, or some of them. The price
        may be ``"latest"``. It sets the start of the term, or of the scenario's own horizon.
        With neither, the policy is planned for the long run, and only its results start there.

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
    planned, _ = planned_and_played(scenario, term, start)
    catalogue = catalogue_for(planned)
    falls_back = policy is None and catalogue.falls_back(planned)
    if policy is None:
        policy = catalogue.recommended(planned, False) if falls_back else catalogue.reference
    with one_thread():
        try:
            return Builder.of(policy, planned).build(planned)
        except LimitError:
            if not falls_back or catalogue.fallback is None:
                raise
            return Builder.of(catalogue.fallback, planned).build(planned)


def evaluate(
    scenario: ScenarioLike,
    policy: PolicyLike,
    *,
    term: int | None = None,
    start: Start | None = None,
) -> Evaluation:
    """Calculate a stationary policy's expected objective, without simulating.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy
        As for `solve`.
    term, start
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
    planned, played = planned_and_played(scenario, term, start)
    solved = solve(planned, policy)
    with one_thread():
        return engines_for(played).exact(played, solved)


def simulate(
    scenario: ScenarioLike,
    policy: PolicyLike,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    term: int | None = None,
    start: Start | None = None,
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
    term, start
        As for `solve`.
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
    planned, played = planned_and_played(scenario, term, start, periods)
    experiment = Experiment.of(played, replications, periods, seed, engine)
    workers = Workers(jobs, scheduler)
    return experiment.run([solve(planned, policy)], workers)[0]


def trace(
    scenario: ScenarioLike,
    policy: PolicyLike,
    periods: int | None = None,
    seed: int = 0,
    replication: int = 0,
    *,
    term: int | None = None,
    start: Start | None = None,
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
    term, start
        As for `solve`.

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
    planned, played = planned_and_played(scenario, term, start, periods)
    experiment = Experiment.of(played, 1, periods, seed, "events")
    return experiment.trace(solve(planned, policy), number)
