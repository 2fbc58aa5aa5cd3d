"""Meeting a fill rate: a policy is solved at the least shortage cost that makes it reach one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sourcesim.errors import NoExactValueError
from sourcesim.policies.reservation.base import Rule
from sourcesim.policies.tuning import TUNING_SEED
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import engines_for

Build = Callable[[Reservation], Rule]

_AFFORDABLE_STATES = 1_500_000
_SIMULATED_PERIODS = {"batch": 600_000, "events": 40_000}
# The search stops once what goes unmet is within this share of what may.
_CLOSE_ENOUGH = 2e-3
# Or once the shortage cost is known to this factor, since a fill rate may rise in jumps.
_NARROW_ENOUGH = 1.02
_WIDEST_STEP = 8.0
_MOST_TRIALS = 16


def meeting_service(build: Build) -> Build:
    """A builder that also takes a scenario with a service target."""
    return partial(_built, build)


def _built(build: Build, scenario: Reservation) -> Rule:
    if scenario.service is None:
        return build(scenario)
    search = _Search(scenario, build)
    first = _first_guess(scenario)
    best = search.least_cost(first)
    if search.template and abs(math.log(best.cost / first)) > math.log(1.5):
        # The rule's other settings were tuned for a shortage cost that was far off.
        search.template = search.template.adapted(_priced(scenario, best.cost), retune=True)
        best = search.least_cost(best.cost)
    policy = best.policy
    policy.parameters |= {
        "shortage_cost": best.cost,
        "fill_rate": 1 - best.unmet,
        "target_met": best.unmet <= search.allowed,
    }
    return policy


def _priced(scenario: Reservation, shortage_cost: float) -> Reservation:
    return scenario.updated({"service": None, "costs.shortage": shortage_cost})


def _first_guess(scenario: Reservation) -> float:
    """The shortage cost whose newsvendor level reaches the target from the fastest source."""
    assert scenario.service is not None
    price = abs(scenario.spot.law.mean)
    if not scenario.inventory.storable:
        return 2 * price or 1.0
    lead = scenario.shortest_lead
    through = scenario.demand_over(1, lead + 1)
    before = scenario.demand_over(1, lead)
    scores = np.linspace(-2, 4.5, 131)
    levels = through.at_score(scores)
    unmet = (through.loss(levels) - before.loss(levels)) / (through.mean - before.mean or 1)
    level = np.interp(scenario.service.fill_rate - 1, -unmet, levels)
    chance = min(max(float(through.cdf(level)), 0.05), 1 - 1e-6)
    holding = scenario.holding_rate or 1e-3 * price or 1.0
    return holding * chance / (1 - chance) + price * scenario.lost_sales


@dataclass(frozen=True)
class _Trial:
    cost: float
    policy: Rule
    unmet: float


class _Search:
    """The secant method on logarithms, in which unmet demand falls about as 1 over its cost."""

    def __init__(self, scenario: Reservation, build: Build) -> None:
        assert scenario.service is not None
        self.scenario = scenario
        self.build = build
        self.allowed = 1 - scenario.service.fill_rate
        # A rule that can take another shortage cost without being tuned again.
        self.template: Rule | None = None
        self._is_exact = True

    def least_cost(self, cost: float) -> _Trial:
        """The cheapest trial that reaches the target; or the nearest, if it is out of reach."""
        short: _Trial | None = None
        enough: _Trial | None = None
        first = cost
        for number in range(_MOST_TRIALS):
            trial = self._trial(cost)
            if trial.unmet <= self.allowed:
                enough = trial
            else:
                is_far = cost > _WIDEST_STEP**2 * first and not enough
                if short and is_far and trial.unmet > 0.995 * short.unmet:
                    return short
                short = trial
            if enough and enough.unmet >= self.allowed * (1 - _CLOSE_ENOUGH):
                break
            if short and enough and enough.cost <= short.cost * _NARROW_ENOUGH:
                break
            cost = self._next_cost(short, enough, number)
        return enough or trial

    def _next_cost(self, short: _Trial | None, enough: _Trial | None, number: int) -> float:
        aim = math.log(self.allowed * (1 - _CLOSE_ENOUGH / 2))
        if short and enough:
            high, low = (math.log(max(trial.unmet, 1e-12)) for trial in (short, enough))
            share = (high - aim) / (high - low)
            # Late in the search the rate is seen to jump, and halving is surer.
            share = min(max(share, 0.03), 0.97) if number < 5 else 0.5
            return float(short.cost * (enough.cost / short.cost) ** share)
        known = short or enough
        assert known is not None
        step = (math.log(max(known.unmet, 1e-12)) - aim) * 1.05 * 2**number
        widest = math.log(_WIDEST_STEP)
        return known.cost * math.exp(min(max(step, -widest), widest))

    def _trial(self, cost: float) -> _Trial:
        priced = _priced(self.scenario, cost)
        if self.template:
            policy = self.template.adapted(priced, retune=False)
        else:
            policy = self.build(priced)
            self.template = policy if policy.adapts else None
        return _Trial(cost, policy, 1 - self._fill_rate(policy))

    def _fill_rate(self, policy: Rule) -> float:
        scenario = self.scenario
        engines = engines_for(scenario)
        try:
            if not self._is_exact:
                raise NoExactValueError
            metrics = engines.exact(scenario, policy, _AFFORDABLE_STATES).metrics
        except NoExactValueError:
            self._is_exact = False
            prepared = engines.prepare(scenario, policy)
            periods = engines.run_length(scenario, None)
            is_batched = engines.batch_obstacle(scenario, policy) is None
            budget = _SIMULATED_PERIODS["batch" if is_batched else "events"]
            budget //= math.ceil(engines.effort(scenario)) if is_batched else 1
            # Each period of drifting demand is drawn through some twenty smoothers.
            budget //= 4 if scenario.demand.is_smoothed else 1
            span = range(max(8, budget // (periods + prepared.warm_up)))
            if is_batched:
                (ledger,) = engines.batch(scenario, [prepared], TUNING_SEED, span, periods)
            else:
                ledger = engines.events(scenario, prepared, TUNING_SEED, span, periods)
            metrics = engines.metrics({k: float(v.mean()) for k, v in ledger.quantities.items()})
        rate = metrics.get("reachable_fill_rate", metrics["fill_rate"])
        return 1.0 if rate is None else rate
