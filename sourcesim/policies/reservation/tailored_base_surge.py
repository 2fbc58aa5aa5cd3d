"""`tailored-base-surge`: a standing order from the slow source, topped up from the fast."""

from __future__ import annotations

from sourcesim.policies.reservation.dual_sourcing import DualSourcingPolicy, two_speed_recipe
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import State


class TailoredBaseSurge(DualSourcingPolicy):
    rule_name = "tailored-base-surge"

    def fast(self, state: State) -> Amount:
        return self.level["fast_level"] - state.stock_within(self.fast_lead)

    def slow(self, state: State, fast: Amount) -> Amount:
        return self.level["standing_order"]


SPEC = two_speed_recipe(
    TailoredBaseSurge,
    lambda fast, slow, mean: [
        {"fast_level": fast, "standing_order": share * mean} for share in (0.8, 0.5, 0)
    ],
)
