"""`s-S`: order only once the stock position has fallen to s, and then up to S.

Scarf (1960) shows this form to be optimal for one source with a fixed order cost.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, tidy
from sourcesim.policies.reservation.order_up_to import NEVER, OrderUpToPolicy
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.solvers.capacity_search import economic_lot
from sourcesim.policies.reservation.solvers.stages import usable_leads
from sourcesim.policies.reservation.tuning import safe_level, tune_rule
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, where
from sourcesim.sim.reservation.state import State


class ReorderPoint(OrderUpToPolicy):
    def __init__(
        self, scenario: Reservation, capacities: Sequence[float], reorder_point: float, level: float
    ) -> None:
        super().__init__("s-S", scenario, capacities)
        self._reorder_point = reorder_point + self.terms.slack
        self._level = float(level)
        self.parameters = {"reorder_point": tidy(reorder_point), "level": tidy(level)}
        self.form = self._form_with(level, self._reorder_point)

    def levels(self, state: State) -> Sequence[Amount]:
        level = where(state.position <= self._reorder_point, self._level, NEVER)
        return [level] * len(self.terms.leads)


def s_s(scenario: Reservation) -> Rule:
    mean = scenario.demand.law.mean
    lot = economic_lot(scenario)
    safe = safe_level(scenario, usable_leads(scenario)[0])
    # Cost dips wherever a lot lasts a whole number of periods, so each nearby one is tried.
    periods = {
        max(round(share * lot / mean) + more, 1) for share in (0.8, 1, 1.2) for more in (-1, 0, 1)
    }
    guesses = [
        {"reorder_point": safe - mean / 2, "level": safe + (count - 1) * mean}
        for count in sorted(periods)
    ]
    return tune_rule(scenario, partial(ReorderPoint, scenario), guesses, signed=["reorder_point"])


SPEC = PolicySpec(
    meeting_service(s_s),
    lambda scenario: None if scenario.inventory.storable else "nothing can be stored",
    by_default=lambda scenario: scenario.costs.order > 0 and not scenario.drifts,
)
