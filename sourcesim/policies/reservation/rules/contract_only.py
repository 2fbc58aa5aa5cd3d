"""`contract-only`: never buy spot."""

from __future__ import annotations

from sourcesim.errors import UnstablePolicyError
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, supply_terms
from sourcesim.policies.reservation.optimal import optimal
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.base_stock import base_stock
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.solvers.capacity_search import capacity_ranges
from sourcesim.policies.reservation.solvers.marginal_value_iteration import has_convex_structure
from sourcesim.scenarios.reservation.feasibility import too_little_supply
from sourcesim.scenarios.reservation.scenario import Reservation

NAME = "contract-only"


def contract_only(scenario: Reservation) -> Rule:
    """The optimiser with the spot market closed; on the papers' terms, that is one level."""
    most = [contract.capacity_range[1] for contract in scenario.contracts]
    shortfall = too_little_supply(scenario, [*most, 0])
    if shortfall and not scenario.horizon:
        raise UnstablePolicyError(
            f"{NAME} has no finite cost: {shortfall}", fix="raise the capacity"
        )
    first = scenario.contracts[0]
    if scenario.has_buying_terms or scenario.drifts or not scenario.demand.is_independent:
        # Indices, shares and the closing settlement still need the spot price.
        policy = base_stock(scenario.updated({"spot.capacity": 0}))
        policy.name = NAME
        return policy
    closed = {"distribution": "constant", "value": first.price, "lead_time": first.lead_periods}
    changes = {"spot": {**closed, "capacity": 0}, "inventory.pipeline": None}
    without_spot = scenario.updated(changes)
    if supply_terms(scenario) or shortfall or 0 in (scenario.holding_rate, scenario.shortage_rate):
        solvable = has_convex_structure(without_spot) and not without_spot.timed_terms
        policy = optimal(without_spot) if solvable else base_stock(without_spot)
        policy.name = NAME
        return policy
    if (demand := scenario.demand.law).sd == 0:
        # Capacity can then equal demand, where no backlog is ever made up and no iteration ends.
        low, high = capacity_ranges(without_spot)[0]
        return OneLevel(NAME, without_spot, [min(max(demand.mean, low), high)], demand.mean)
    best = optimal(without_spot.long_run())
    return OneLevel(NAME, without_spot, best.commitment, best.parameters["contract_levels"][0])


def _unsuitable_reason(scenario: Reservation) -> str | None:
    if not scenario.contracts:
        return "there is no contract"
    if not scenario.inventory.storable and not scenario.prices_shortage:
        return "it can leave demand unmet, and there is no costs.shortage"
    return None


SPEC = PolicySpec(
    meeting_service(contract_only),
    _unsuitable_reason,
    by_default=lambda scenario: not scenario.has_totals,
)
