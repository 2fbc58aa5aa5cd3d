"""Walking forward through a history: fit, reserve, live through the next stretch, and again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from sourcesim.analysis.backtesting.perfect_foresight import foresight_cost
from sourcesim.analysis.backtesting.replay import ReplayedPath, try_build
from sourcesim.analysis.backtesting.result import Backtest
from sourcesim.analysis.backtesting.summary import BASELINE
from sourcesim.analysis.backtesting.training_windows import Record, Schedule
from sourcesim.analysis.comparison import builders_for
from sourcesim.analysis.outcome import Refused
from sourcesim.analysis.reporting.formatting import listed
from sourcesim.errors import ScenarioError, option
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.history.fit.diagnostics import FEW_PERIODS
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.parallel.workers import Progress, Workers, silent
from sourcesim.sim.random_streams import choose_seed


def backtest(
    scenario: ScenarioLike,
    policies: Sequence[PolicyLike] | None = None,
    *,
    train: int | None = None,
    renew: int | None = None,
    window: int | None = None,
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
    loaded = _replayable(scenario)
    record = Record.of(loaded)
    workers = Workers(jobs)
    record = record.as_understood_at(Schedule.of(record, train, renew, window).periods[0])
    schedule = Schedule.of(record, train, renew, window)
    builders = builders_for(loaded, policies)
    if all(builder.name != BASELINE for builder in builders):
        builders.append(Builder.of(BASELINE, loaded))
    plans = [record.as_known_at(date, window) for date in schedule.renewals]
    drawn = list(_drawn(record))
    chosen_seed = choose_seed(seed)
    world = ReplayedPath.of(record, schedule, plans, chosen_seed)
    if not any(world.path.demands):
        raise ScenarioError(
            "demand is zero throughout the replay",
            fix=f"lower {option('train')}",
            origin=loaded.origin,
        )
    dated = list(zip(plans, schedule.renewals, strict=True))
    tasks = [partial(try_build, builder, *plan) for plan in dated for builder in builders]
    solved = workers.results(tasks, "Solving at each renewal", progress)
    traces: dict[str, pd.DataFrame] = {}
    refusals: list[Refused] = []
    for index, builder in enumerate(builders):
        in_turn = solved[index :: len(builders)]
        refusals += [each for each in in_turn if isinstance(each, Refused)][:1]
        usable = [each for each in in_turn if not isinstance(each, Refused)]
        if len(usable) == len(in_turn):
            traces[builder.name] = world.simulate(usable)
    if not traces:
        raise refusals[0].error
    bound = math.nan if loaded.timed_terms else foresight_cost(world, list(traces.values()))
    notes = [
        *_notes(record, schedule),
        *(
            [f"Drawn with seed {chosen_seed}, for want of a history: {listed(drawn)}."]
            if drawn
            else []
        ),
        *(f"Left out {refusal.name}: {refusal.error}." for refusal in refusals),
    ]
    return Backtest(
        loaded,
        chosen_seed if drawn else seed,
        bound,
        tuple(notes),
        schedule,
        world.scenario.inventory.initial,
        traces,
        {refusal.name: str(refusal.error) for refusal in refusals},
    )


def _replayable(scenario: ScenarioLike) -> Reservation:
    loaded = load(scenario)
    if not isinstance(loaded, Reservation):
        raise ScenarioError(
            "only a reservation scenario can be replayed", key="model", origin=loaded.origin
        )
    if loaded.shocks:
        raise ScenarioError(
            "a backtest replays what happened",
            key="shocks",
            fix="remove them",
            origin=loaded.origin,
        )
    return loaded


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


def _notes(record: Record, schedule: Schedule) -> Iterator[str]:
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
    if scenario.horizon:
        yield "[horizon] is set aside: policies plan for the long run, and nothing is discounted."
    if scenario.timed_terms:
        yield f"There is no perfect-foresight bound with {listed(scenario.timed_terms)}."
    elif scenario.costs.order:
        yield "The perfect-foresight bound pays no order costs, so it is lower than any plan."
