"""The base class of the built-in reservation policies, and checks of where they apply."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from sourcesim._notebook import DisplayedPolicy
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.reservation.supply_terms import Terms


def tidy(amount: float) -> float:
    """A plain number for reports: an int if it is whole."""
    amount = float(amount)
    return round(amount) if math.isfinite(amount) and abs(amount - round(amount)) < 1e-9 else amount


def spot_equivalents(scenario: Reservation) -> list[float]:
    """For each contract, the spot price at which a delivered unit costs the same from either."""
    spot_yield = scenario.spot.yield_law.mean
    typical = scenario.spot.law.mean
    return [c.price_at(typical) * (spot_yield / c.yield_law.mean) for c in scenario.contracts]


class Rule(DisplayedPolicy, ABC):
    """A policy without memory that takes numbers or arrays."""

    stationary = True
    vectorized = True
    # Whether `adapted` is quicker than building the rule anew.
    adapts = False

    def __init__(self, name: str, scenario: Reservation, capacities: Sequence[float]) -> None:
        self.name = name
        self.scenario = scenario
        self.commitment = tuple(map(tidy, capacities))
        self.terms = Terms(scenario, self.commitment)
        self._equivalents = spot_equivalents(scenario)
        self.parameters: dict[str, Any] = {}

    @abstractmethod
    def order(self, state: State) -> Order:
        """This period's purchases."""

    def adapted(self, scenario: Reservation, retune: bool) -> Rule:
        """This rule in a scenario that differs a little, as it is or tuned again from here."""
        raise NotImplementedError

    def within_limits(self, state: State, wanted: Sequence[Amount], first: Sequence[int]) -> Order:
        """Keep wanted amounts to the terms; sources claim storage in the order `first`."""
        amounts = self.terms.nearest_allowed(state, wanted, first)
        return Order(amounts[:-1], amounts[-1])

    def __repr__(self) -> str:
        return f"<{self.name} policy, commitment {self.commitment}>"


def supply_terms(scenario: Reservation) -> list[str]:
    """What the scenario has beyond one plain contract and an unlimited, prompt spot market."""
    contracts = scenario.contracts
    present = {
        "several contracts": len(contracts) > 1,
        "a minimum take": any(contract.minimum_take for contract in contracts),
        "outages": any(contract.outage for contract in contracts),
        "lead times": any(source.lead_periods for source in scenario.sources),
        "a spot limit": scenario.spot.capacity < math.inf,
        "a storage limit": scenario.inventory.capacity < math.inf,
        "lost sales": scenario.lost_sales,
        "an order cost": scenario.costs.order > 0,
        "drifting prices or demand": scenario.drifts,
        "correlated demand": not scenario.drifts and not scenario.demand.is_independent,
    }
    found = (term for term, applies in present.items() if applies)
    return [*found, *scenario.timed_terms, *scenario.buying_terms]


def follows_forecast(scenario: Reservation) -> bool:
    """Whether the simple rules set their level anew each period, and not once for all."""
    is_seasonal = scenario.season_count > 1 and scenario.has_buying_terms
    unstored = not scenario.inventory.storable
    return scenario.drifts or is_seasonal or unstored or not scenario.demand.is_independent


def not_allowing_for(terms: list[str] | tuple[str, ...]) -> str | None:
    return f"it does not allow for {', '.join(terms)}" if terms else None
