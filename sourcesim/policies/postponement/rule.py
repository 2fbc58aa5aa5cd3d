"""The policy behind every built-in strategy."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

from sourcesim._notebook import DisplayedPolicy
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.postponement.pieces import PiecewiseLinear, Switches
from sourcesim.sim.postponement.state import Markets, Offer


@dataclass(frozen=True)
class StrategyPlan(PiecewiseLinear, DisplayedPolicy):
    """`capacities` has an entry for each product if made in advance, else one in all.

    Investing pays exactly when capacity, production and holding cost less than `threshold` (T).
    """

    stationary: ClassVar[bool] = True
    vectorized: ClassVar[bool] = True

    name: str
    capacities: tuple[float, ...]
    threshold: float
    recourse: Recourse = field(repr=False)

    @property
    def commitment(self) -> tuple[float, ...]:
        return (sum(self.capacities),)

    @property
    def made(self) -> tuple[float, ...] | None:
        return None if self.recourse.strategy.quantity else self.capacities

    @property
    def parameters(self) -> dict[str, Any]:
        return {"threshold": self.threshold, **({"made": self.made} if self.made else {})}

    def order(self, state: Markets) -> Offer:
        return self.recourse.offer(state.market_sizes, self.capacities)

    def switches_in(self, played: Postponement) -> Switches | None:
        if _customers(played) != _customers(self.recourse.scenario):
            return None
        return partial(self.recourse.switches, capacities=self.capacities)


def _customers(scenario: Postponement) -> tuple[float, ...]:
    responses = (scenario.price_sensitivity, scenario.substitution, scenario.lost_share)
    return (*responses, *scenario.list_prices)
