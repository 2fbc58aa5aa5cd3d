"""Walking forward through a history: fit, reserve, live through the next stretch, and again."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

from sourcesim.analysis.backtesting.perfect_foresight import foresight_cost
from sourcesim.analysis.backtesting.replay import Replayed, ReplayedPath
from sourcesim.analysis.backtesting.result import Backtest
from sourcesim.analysis.backtesting.summary import BASELINE, SEASONAL_BASELINE
from sourcesim.analysis.backtesting.training_windows import Record, Schedule
from sourcesim.analysis.comparison import builders_for
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Refused
from sourcesim.analysis.reporting.formatting import listed
from sourcesim.analysis.term import load_term
from sourcesim.errors import ScenarioError, option
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.reservation.base import follows_forecast
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.history.fit.diagnostics import FEW_PERIODS
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.parallel.workers import Progress, Workers, one_thread, silent
from sourcesim.sim.random_streams import choose_seed


def backtest(
    scenario: ScenarioLike,
    policies: Sequence[PolicyLike] | None = None,
    *,
    train: int | None = None,
    renew: int | None = None,
    window: int | None = None,
    from_today: bool = False,
    seed: int | None = None,
    jobs: int = 1,
    progress: Progress = silent,
) -> Backtest:
    """Replay a scenario's history through the event engine, with policies that know only its past.

    Parameters
    ----------
    scenario
        Anything that `load` takes, with a `history` under `spot`, `demand` or both.
    policies
        As for `compare`. `spot-only` is always added, since savings are measured against it.
    train
        Periods to learn from before the first decision; for months, 36 by default.
    renew
        Periods between renewals, at each of which the model is fitted and the policy built
        again; for months, 12 by default.
    window
        Fit to this many recent periods, instead of all the past.
    from_today
        Plan each term from that day's price and stock, instead of for the long run. Scenarios
        that drift, have totals or settle their closing stock always do.
    seed
        For whatever has no history and must be drawn, such as outages.
    jobs, progress
        As for `compare`.

    Returns
    -------
    Backtest
        Each policy's costs, year by year and period by period, beside the perfect-foresight bound.

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> test.years["year"].unique().tolist()
    [2023, 2024]
    """
    loaded = load_for_backtest(scenario, renew)
    record = Record.of(loaded)
    record = record.as_understood_at(Schedule.of(record, train, renew, window).periods[0])
    schedule = Schedule.of(record, train, renew, window)
    from_today = from_today or loaded.drifts or loaded.has_totals or loaded.settles
    chosen_seed = choose_seed(seed)
    world = ReplayedPath.of(record, schedule, from_today, chosen_seed)
    if not any(world.path.demands):
        raise ScenarioError(
            "demand is zero throughout the replay",
            fix=f"lower {option('train')}",
            origin=loaded.origin,
        )
    builders = _builders(loaded, policies, from_today)
    results = _replays(world, builders, jobs, progress)
    refusals = [result for result in results if isinstance(result, Refused)]
    replays = {
        builder.name: result
        for builder, result in zip(builders, results, strict=True)
        if isinstance(result, Replayed)
    }
    if not replays:
        raise refusals[0].error
    traces = [replay.trace for replay in replays.values()]
    bound = math.nan if loaded.timed_terms else foresight_cost(world, traces)
    notes = list(_notes(record, schedule, from_today))
    if drawn := list(_drawn(record)):
        notes.append(f"Drawn with seed {chosen_seed}, for want of a history: {listed(drawn)}.")
    notes += [f"Left out {refusal.name}: {refusal.error}." for refusal in refusals]
    return Backtest(
        loaded,
        chosen_seed if drawn else seed,
        bound,
        tuple(notes),
        schedule,
        world,
        replays,
        {refusal.name: str(refusal.error) for refusal in refusals},
    )


def load_for_backtest(
    scenario: ScenarioLike, renew: int | None, changes: Mapping[str, Any] | None = None
) -> Reservation:
    """Totals need no horizon here, since their term runs from one renewal to the next."""
    try:
        loaded = load(scenario, changes)
    except ScenarioError as error:
        if (error.key or "").rpartition(".")[2] not in (
            "total_minimum",
            "total_maximum",
            "rebates",
        ):
            raise
        some_term = cast(Reservation, load_term(scenario, 1, changes))
        loaded = load_term(some_term, renew or some_term.year)
    view_for(loaded).require(loaded, "backtest")
    assert isinstance(loaded, Reservation)
    if loaded.shocks:
        raise ScenarioError(
            "a backtest replays what happened",
            key="shocks",
            fix="remove them",
            origin=loaded.origin,
        )
    return loaded


def _builders(
    scenario: Reservation, policies: Sequence[PolicyLike] | None, from_today: bool
) -> list[Builder]:
    if policies is None:
        catalogue = catalogue_for(scenario)
        policies = catalogue.suitable(scenario)
        if from_today:
            policies = [
                name for name in policies if not catalogue.specs[name].over_budget(scenario)
            ]
        if scenario.season_count > 1 and not from_today and not follows_forecast(scenario):
            policies = [*policies, SEASONAL_BASELINE]
    builders = builders_for(scenario, policies)
    if all(builder.name != BASELINE for builder in builders):
        builders.append(Builder.of(BASELINE, scenario))
    return builders


def _replays(
    world: ReplayedPath, builders: Sequence[Builder], jobs: int, progress: Progress
) -> list[Replayed | Refused]:
    label = "Solving at each renewal"
    if jobs != 1:
        tasks = [partial(world.simulate, builder) for builder in builders]
        return Workers(jobs).results(tasks, label, progress)
    done = itertools.count(1)
    total = len(builders) * len(world.renewals)
    with one_thread():
        return [
            world.simulate(each, lambda: progress(label, next(done), total)) for each in builders
        ]


def _drawn(record: Record) -> Iterator[str]:
    scenario = record.scenario
    is_random = {
        "prices": "spot" not in record.histories and scenario.spot.law.sd,
        "demand": "demand" not in record.histories
        and any(law.sd for law in scenario.demand.season_laws),
        "outages": any(contract.outage for contract in scenario.contracts),
        "lead times": any(source.lead_law.sd for source in scenario.sources),
        "yields": any(source.yield_law.sd for source in scenario.sources),
    }
    return (name for name, applies in is_random.items() if applies)


def _notes(record: Record, schedule: Schedule, from_today: bool) -> Iterator[str]:
    scenario = record.scenario
    unit = scenario.period or "period"
    for key, history in record.histories.items():
        yield from (f"{key}: {note}" for note in (*history.handling, *history.doubts_about_reading))
        if unknown := int(history.periods.values.reindex(schedule.periods).isna().sum()):
            yield f"{key}: {unit}s with no value ({unknown:,}) repeat the one before."
        if pinned := histories_of(scenario)[key].pinned(scenario.to_dict()[key]):
            yield f"{key}: every fit keeps {listed(list(pinned))} as you set it."
    if min(schedule.train, schedule.window or math.inf) < FEW_PERIODS:
        yield f"The first fit rests on fewer than {FEW_PERIODS} {unit}s, so it is unsure."
    for key, curve in (("spot", scenario.spot.forward), ("demand", scenario.demand.forecast)):
        if curve and key in record.histories:
            yield f"{key}: today's view of the future is set aside, since the past did not have it."
    if (
        len(schedule.renewals) > 3
        and any(
            offer.reprice == "fixed" and offer.price is not None for offer in scenario.contracts
        )
        and "spot" in record.histories
    ):
        yield (
            "A contract keeps one price at every renewal, which no supplier would offer; "
            'set reprice = "market" for a fair test.'
        )
    if scenario.horizon and not from_today:
        yield "[horizon] is set aside: policies plan for the long run, and nothing is discounted."
    if scenario.timed_terms:
        yield f"There is no perfect-foresight bound with {listed(scenario.timed_terms)}."
    elif scenario.costs.order or scenario.has_lots:
        freedom = "pays no order costs" if scenario.costs.order else "keeps to no lot sizes"
        yield f"The perfect-foresight bound {freedom}, so it is lower than any plan."
