"""One policy living through the history, on the event engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from sourcesim.analysis.backtesting.renewals import Renewal, fitted_plans, renewals_along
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


class Signing(NamedTuple):
    """A policy as it was built at a renewal, with the stock that the term opened on."""

    policy: Policy
    inventory: float
    pipeline: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Replayed:
    """What one policy did: a row for each period, and a signing for each renewal."""

    trace: pd.DataFrame
    signings: Sequence[Signing]


@dataclass(frozen=True, eq=False)
class ReplayedPath:
    """What every policy meets. `scenario` has the opening stock, and spans the whole replay.

    With `from_today`, each policy is planned for its term from that day's state. Without it,
    each is planned for the long run.
    """

    scenario: Reservation
    path: SamplePath
    renewals: Sequence[Renewal]
    from_today: bool
    seed: int

    @classmethod
    def of(cls, record: Record, schedule: Schedule, from_today: bool, seed: int) -> ReplayedPath:
        periods = schedule.periods
        plans = fitted_plans(record, schedule)
        seasons = [
            season
            for number, plan in enumerate(plans)
            for season in record.seasons(periods, plan, number * schedule.renew, schedule.renew)
        ]
        first = plans[0]
        opening = {"horizon": {"periods": len(periods)}, "inventory.initial": _opening_stock(first)}
        if not first.demand.drifts:
            opening["demand.initial_season"] = seasons[0]
        scenario = first.updated(opening)
        # What has no history, such as outages, is drawn as in any run.
        (drawn,) = PathSampler(scenario, seed, range(1), len(periods)).paths(0, 1)
        prices, demands = (record.replayed(key, periods) for key in ("spot", "demand"))
        path = replace(
            drawn,
            prices=drawn.prices if prices is None else prices.tolist(),
            demands=drawn.demands if demands is None else demands.tolist(),
            seasons=seasons,
        )
        renewals = renewals_along(record, schedule, plans, path.prices, seasons)
        return cls(scenario, path, renewals, from_today, seed)

    def simulate(
        self, builder: Builder, on_renewal: Callable[[], None] | None = None
    ) -> Replayed | Refused:
        """One buyer, who builds the policy anew at each renewal."""
        scenario = self.scenario
        idle = _Unsigned(len(scenario.contracts))
        opening = (scenario, idle, Terms.of(scenario, idle), self.path, True)
        replay = _TimedReplay(*opening, self.seed, 0) if scenario.timed_terms else _Replay(*opening)
        signings: list[Signing] = []
        replay.env.process(replay.renew(self, builder, signings, on_renewal))
        try:
            replay.run()
        except (UnsuitablePolicyError, UnstablePolicyError, LimitError) as error:
            date = period_label(self.renewals[len(signings)].date)
            return Refused(builder.name, type(error)(f"for {date}, {error}"))
        table = trace_from(scenario, replay.log or []).table
        terms = [at for at, renewal in enumerate(self.renewals) for _ in range(renewal.length)]
        for index, offer in enumerate(scenario.contracts):
            sizes = [float(signings[at].policy.commitment[index]) for at in terms]
            table[f"contract_{index}_capacity"] = sizes
            if offer.reprice == "market":
                offers = [self.renewals[at].plan.contracts[index] for at in terms]
                table[f"contract_{index}_fee"] = [each.reservation_price for each in offers]
                if not offer.index:
                    table[f"contract_{index}_price"] = [each.price for each in offers]
        return Replayed(table, signings)


class _Unsigned:
    """Stands in for the policy until the first renewal, which comes before any order."""

    stationary = True

    def __init__(self, contracts: int) -> None:
        self.commitment = (0.0,) * contracts

    def order(self, state: object) -> None:
        raise NotImplementedError


class _Replay(Replication):
    def renew(
        self,
        world: ReplayedPath,
        builder: Builder,
        signings: list[Signing],
        on_renewal: Callable[[], None] | None,
    ) -> Process:
        """As a term opens, reserve anew. Stock and orders in transit carry over."""
        alarm = Alarm(self.env, Phase.OPEN)
        wait = 1
        for renewal in world.renewals:
            yield alarm.after(wait)
            wait = renewal.length
            self.now.period = renewal.elapsed + 1
            stock = (self.stock.inventory, tuple(self.due_by_period()))
            planned = renewal.plan
            if world.from_today:
                planned = renewal.as_horizon(renewal.planning_periods, *stock)
            policy = builder.build(planned)
            if not signings or policy is not signings[-1].policy:
                self.policy = fresh_copy(policy)
            # The stock is valued when the backtest ends, so no term settles it.
            periods = renewal.length if world.from_today else len(world.path.prices)
            self.terms = Terms.of(renewal.as_horizon(periods, closing="nothing"), policy)
            self.stock.renew(self.terms, renewal.elapsed if world.from_today else 0)
            signings.append(Signing(policy, *stock))
            if on_renewal:
                on_renewal()


class _TimedReplay(_Replay, TimedReplication):
    pass


def _opening_stock(plan: Reservation) -> float:
    """As stated; else enough to last until the slowest source can deliver."""
    if "initial" in plan.inventory.model_fields_set:
        return plan.inventory.initial
    stock = plan.longest_lead * plan.demand.law.mean
    return min(round(stock) if stock >= 1 else stock, plan.inventory.capacity)
