"""`tailored-base-surge`: a standing order from the slow source, topped up from the fast.

After Allon and Van Mieghem, "Global Dual Sourcing" (2010).
"""

from __future__ import annotations

import math

from sourcesim.policies.reservation.dual_sourcing.base import DualSourcingPolicy, dual_sourcing_spec
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm


class TailoredBaseSurge(DualSourcingPolicy):
    rule_name = "tailored-base-surge"

    @property
    def form(self) -> RuleForm:
        return self._form_with(slow_level=math.inf, cap=self.level["standing_order"])

    def fast(self, state: State) -> Amount:
        return self.level["fast_level"] - state.stock_within(self.fast_lead)

    def slow(self, state: State, fast: Amount) -> Amount:
        return self.level["standing_order"]


SPEC = dual_sourcing_spec(
    TailoredBaseSurge,
    lambda fast, slow, mean: [
        {"fast_level": fast, "standing_order": share * mean} for share in (0.8, 0.5, 0)
    ],
)
