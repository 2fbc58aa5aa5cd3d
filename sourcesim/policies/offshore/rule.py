"""The rule behind every built-in offshore policy: top up to a quantile of demand."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from scipy import special

from sourcesim._notebook import DisplayedPolicy
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.elementwise import Amount, larger
from sourcesim.sim.offshore.play import Forecast


@dataclass(frozen=True)
class TopUpRule(DisplayedPolicy):
    """Buys onshore until all demand is met with the chance `service_level` (q); 0 is never."""

    stationary: ClassVar[bool] = True
    vectorized: ClassVar[bool] = True

    name: str
    scenario: Offshore = field(repr=False)
    commitment: tuple[float, ...]
    service_level: float

    @property
    def parameters(self) -> dict[str, Any]:
        return {"service_level": self.service_level} if self.service_level else {}

    def target(self, level: Amount) -> Amount:
        """The stock to have at the sale, given the level of demand at the top-up (γ)."""
        return demand_quantile(
            self.scenario, level, self.scenario.timing.remaining, self.service_level
        )

    def order(self, state: Forecast) -> Amount:
        return larger(self.target(state.demand) - state.stock, 0.0)


def demand_quantile(scenario: Offshore, level: Amount, time: float, chance: float) -> Amount:
    """The stock that covers demand, a time after it stood at a level, with a given chance."""
    if not chance:
        return 0.0 * level
    # A chance that has rounded to 1 must not ask for endless stock.
    score = special.ndtri(min(chance, 1 - 1e-16))
    return larger(scenario.demand.step(level, time, score), 0.0)
