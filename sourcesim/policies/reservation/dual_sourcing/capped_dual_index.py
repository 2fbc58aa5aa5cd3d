"""`capped-dual-index`: dual index, with a cap that steadies the slow orders.

After Sun and Van Mieghem, "Robust Dual Sourcing Inventory Management" (2019).
"""

from __future__ import annotations

from sourcesim.policies.reservation.dual_sourcing import dual_index
from sourcesim.policies.reservation.dual_sourcing.base import DualSourcingPolicy, dual_sourcing_spec
from sourcesim.sim.elementwise import Amount, smaller
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm


class CappedDualIndex(DualSourcingPolicy):
    rule_name = "capped-dual-index"

    @property
    def form(self) -> RuleForm:
        return self._form_with(slow_level=self.level["slow_level"], cap=self.level["cap"])

    def fast(self, state: State) -> Amount:
        return self.level["fast_level"] - state.stock_within(self.fast_lead)

    def slow(self, state: State, fast: Amount) -> Amount:
        return smaller(self.level["cap"], self.level["slow_level"] - state.position)


SPEC = dual_sourcing_spec(
    CappedDualIndex,
    lambda fast, slow, mean: [
        {"fast_level": fast, "slow_level": slow, "cap": share * mean} for share in (1.5, 1, 0.5)
    ],
    simpler=dual_index.SPEC,
)
