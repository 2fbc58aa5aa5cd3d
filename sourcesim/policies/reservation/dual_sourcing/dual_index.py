"""`dual-index`: the fast source looks only at what arrives within its own lead time.

After Veeraraghavan and Scheller-Wolf, "Now or Later" (2008).
"""

from __future__ import annotations

from sourcesim.policies.reservation.dual_sourcing.base import DualSourcingPolicy, dual_sourcing_spec
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm


class DualIndex(DualSourcingPolicy):
    rule_name = "dual-index"

    @property
    def form(self) -> RuleForm:
        return self._form_with(slow_level=self.level["slow_level"], counts_fast=True)

    def fast(self, state: State) -> Amount:
        return self.level["fast_level"] - state.stock_within(self.fast_lead)

    def slow(self, state: State, fast: Amount) -> Amount:
        return self.level["slow_level"] - state.position - fast


SPEC = dual_sourcing_spec(
    DualIndex,
    lambda fast, slow, mean: [
        {"fast_level": fast, "slow_level": level} for level in (slow, (fast + slow) / 2, fast)
    ],
)
