"""One policy living through the history, on the event engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from sourcesim.analysis.backtesting.training_windows import Record, Schedule
from sourcesim.analysis.outcome import Refused
from sourcesim.errors import LimitError, UnstablePolicyError, UnsuitablePolicyError
from sourcesim.policies.builder import Builder
from sourcesim.scenarios.history.resampling import period_label
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.alarm import Alarm
from sourcesim.sim.policy import Policy, fresh_copy
from sourcesim.sim.reservation.continuous_time import TimedReplication
from sourcesim.sim.reservation.event_engine import Phase, Process, Replication
from sourcesim.sim.reservation.sample_paths import PathSampler, SamplePath
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.reservation.tracing import trace_from


def try_build(builder: Builder, scenario: Reservation, date: pd.Period | int) -> Policy | Refused:
    try:
        return builder.build(scenario)
    except (UnsuitablePolicyError, UnstablePolicyError, LimitError) as error:
        return Refused(builder.name, type(error)(f"for {period_label(date)}, {error}"))


@dataclass(frozen=True, eq=False)
class ReplayedPath:
    """What every policy meets. `scenario` holds the terms and the opening stock."""

    scenario: Reservation
    path: SamplePath
    renew: int
    seed: int

    @classmethod
    def of(
        cls, record: Record, schedule: Schedule, plans: Sequence[Reservation], seed: int
    ) -> ReplayedPath:
        """`plans` has the scenario as known at each renewal."""
        periods = schedule.periods
        renew = schedule.renew
        counts = {plan.season_count for plan in plans}
        calendars = {count: record.seasons(periods, count) for count in counts}
        seasons = [calendars[plans[at // renew].season_count][at] for at in range(len(periods))]
        scenario = plans[0].updated(
            {
                "horizon.periods": len(periods),
                "inventory.initial": _opening_stock(plans[0]),
                "demand.initial_season": seasons[0],
            }
        )
        # What has no history, such as outages, is drawn as in any run.
        (drawn,) = PathSampler(scenario, seed, range(1), len(periods)).paths(0, 1)
        prices, demands = (record.replayed(key, periods) for key in ("spot", "demand"))
        path = replace(
            drawn,
            prices=drawn.prices if prices is None else prices.tolist(),
            demands=drawn.demands if demands is None else demands.tolist(),
            seasons=seasons,
        )
        return cls(scenario, path, renew, seed)

    def simulate(self, policies: Sequence[Policy]) -> pd.DataFrame:
        """The trace of one buyer who takes up each of `policies` in turn."""
        scenario = self.scenario
        terms = Terms.of(scenario, policies[0])
        opening = (scenario, policies[0], terms, self.path, True)
        replay = _TimedReplay(*opening, self.seed, 0) if scenario.timed_terms else _Replay(*opening)
        replay.env.process(replay.renewals(policies, self.renew))
        replay.run()
        table = trace_from(scenario, replay.log or []).table
        for index in range(len(scenario.contracts)):
            sizes = [float(policies[at // self.renew].commitment[index]) for at in table.index]
            table[f"contract_{index}_capacity"] = sizes
        return table


class _Replay(Replication):
    def renewals(self, policies: Sequence[Policy], interval: int) -> Process:
        """Between two periods, reserve anew. Stock and orders in transit carry over."""
        alarm = Alarm(self.env, Phase.CLOSE)
        yield alarm.after(1)
        for before, policy in pairwise(policies):
            yield alarm.after(interval)
            # The other processes hold on to the terms, so those change in place.
            vars(self.terms).update(vars(Terms.of(self.scenario, policy)))
            if policy is not before:
                self.policy = fresh_copy(policy)


class _TimedReplay(_Replay, TimedReplication):
    pass


def _opening_stock(plan: Reservation) -> float:
    """As stated; else enough to last until the slowest source can deliver."""
    if "initial" in plan.inventory.model_fields_set:
        return plan.inventory.initial
    lead = max(source.lead_periods for source in plan.sources)
    stock = lead * plan.demand.law.mean
    return min(round(stock) if stock >= 1 else stock, plan.inventory.capacity)
