"""What is known and on offer at each renewal of a backtest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.analysis.backtesting.training_windows import Record, Schedule
from sourcesim.policies.reservation.buying_ahead import MOST_PERIODS_AHEAD
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.sample_paths import PathSampler

_PRICING_PATHS = 4000
_PRICING_SEED = 1


@dataclass(frozen=True)
class Renewal:
    """One term. `plan` is the scenario as fitted before it, on the terms then offered.

    `elapsed` periods of the replay come before it, and it lasts `length`. `today` has the keys
    that start a horizon on its first day, whatever the buyer holds.
    """

    date: Any
    elapsed: int
    length: int
    plan: Reservation
    today: dict[str, Any]

    def as_horizon(
        self, periods: int, inventory: float = 0.0, pipeline: Sequence[float] = (), **keys: Any
    ) -> Reservation:
        """The plan from this day and this stock, with its closing stock settled."""
        plan = self.plan
        due = list(pipeline[: plan.longest_lead])
        if due:
            due[-1] += sum(pipeline[plan.longest_lead :])
        # Rounding can leave the position a hair above a limit that it was filled to.
        inventory = min(inventory, plan.inventory.capacity - sum(due) * (1 + 1e-12))
        stock = {"inventory.initial": float(inventory), "inventory.pipeline": due or None}
        horizon = {"periods": periods, "closing": "spot", **keys}
        return plan.updated({**self.today, **stock, "horizon": horizon})

    @property
    def planning_periods(self) -> int:
        """The business goes on, so a plan reaches past the term, unless it has totals."""
        plan = self.plan
        if plan.has_totals:
            return self.length
        beyond = 0 if plan.contracts else min(plan.year, MOST_PERIODS_AHEAD)
        return self.length + max(plan.longest_lead, beyond) * plan.inventory.storable


def fitted_plans(record: Record, schedule: Schedule) -> list[Reservation]:
    """The scenario as fitted before each renewal."""
    plans = []
    for number, date in enumerate(schedule.renewals):
        elapsed = number * schedule.renew
        length = min(schedule.renew, len(schedule.periods) - elapsed)
        changes = _totals_for(record.scenario, length, schedule.renew)
        plans.append(record.as_known_at(date, schedule.window, elapsed, changes))
    return plans


def _totals_for(scenario: Reservation, length: int, renew: int) -> dict[str, Any]:
    """Totals run from one renewal to the next. A last term that is cut short gets its share."""
    if not scenario.has_totals:
        return {}
    share = length / renew
    changes: dict[str, Any] = {"horizon": {"periods": length}}
    for index, offer in enumerate(scenario.contracts):
        if offer.total_minimum:
            changes[f"contracts.{index}.total_minimum"] = offer.total_minimum * share
        if offer.total_maximum < math.inf:
            changes[f"contracts.{index}.total_maximum"] = offer.total_maximum * share
        for place, tier in enumerate(offer.rebates):
            changes[f"contracts.{index}.rebates.{place}.from"] = tier.threshold * share
    return changes


def renewals_along(
    record: Record,
    schedule: Schedule,
    plans: Sequence[Reservation],
    prices: Sequence[float],
    seasons: Sequence[int],
) -> list[Renewal]:
    """Each renewal, with its first day's price, and with the contracts that are repriced."""
    scenario = record.scenario
    before: list[float] = []
    if "spot" in record.histories:
        before = record.past("spot", schedule.periods[0]).ffill().tolist()
    is_repriced = any(offer.reprice == "market" for offer in scenario.contracts)
    first_average = None
    renewals = []
    for number, (date, plan) in enumerate(zip(schedule.renewals, plans, strict=True)):
        elapsed = number * schedule.renew
        price = prices[elapsed]
        today: dict[str, Any] = {}
        if plan.spot.law.sd and (price > 0 or not plan.spot.drifts):
            today["spot.initial"] = price
        if not plan.demand.drifts:
            today["demand.initial_season"] = seasons[elapsed]
        if plan.index_memory:
            today["spot.previous"] = [*before, *prices[:elapsed]][-plan.index_memory :]
        length = min(schedule.renew, len(prices) - elapsed)
        renewal = Renewal(date, elapsed, length, plan, today)
        if is_repriced:
            paths = _price_paths(renewal.as_horizon(schedule.renew))
            first_average = first_average or float(paths.mean())
            changes = {
                f"contracts.{index}.{key}": value
                for index, offer in enumerate(plan.contracts)
                for key, value in _fair_terms(offer, paths, first_average).items()
            }
            renewal = Renewal(date, elapsed, length, plan.updated(changes), today)
        renewals.append(renewal)
    return renewals


def _price_paths(term: Reservation) -> Array:
    sampler = PathSampler(term, _PRICING_SEED, range(_PRICING_PATHS), term.last_period or 1)
    return np.vstack([block.prices for block in sampler.blocks(0)])


def _fair_terms(offer: Contract, paths: Array, first_average: float) -> dict[str, Any]:
    """The price is the expected average, and the fee is what the right not to take is worth."""
    if offer.reprice != "market":
        return {}
    average = float(paths.mean())
    if index := offer.index:
        levels = {"floor": index.floor, "cap": index.cap, "premium": index.premium}
        scale = average / first_average
        return {f"index.{key}": level * scale for key, level in levels.items() if level is not None}
    price = max(average * (1 + offer.markup), 0)
    fee = (1 - offer.minimum_take) * float(np.maximum(paths - price, 0).mean())
    keys: dict[str, Any] = {"price": price, "reservation_price": fee}
    return {**keys, "capacity": None} if offer.fixed_capacity == math.inf else keys
