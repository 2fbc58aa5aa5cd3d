"""`single-index`: two levels for the one stock position; the fast source fills to the lower."""

from __future__ import annotations

from sourcesim.policies.reservation.dual_sourcing.base import DualSourcingPolicy, dual_sourcing_spec
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm


class SingleIndex(DualSourcingPolicy):
    rule_name = "single-index"

    @property
    def form(self) -> RuleForm:
        return self._form_with(
            looks_at_all=True, slow_level=self.level["slow_level"], counts_fast=True
        )

    def fast(self, state: State) -> Amount:
        return self.level["fast_level"] - state.position

    def slow(self, state: State, fast: Amount) -> Amount:
        return self.level["slow_level"] - state.position - fast


SPEC = dual_sourcing_spec(
    SingleIndex,
    lambda fast, slow, mean: [
        {"fast_level": slow - 2 * mean, "slow_level": slow},
        {"fast_level": fast, "slow_level": fast + mean},
    ],
)
