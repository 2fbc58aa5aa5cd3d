"""`contract-only`: never buy spot."""

from __future__ import annotations

from sourcesim.errors import UnstablePolicyError
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, supply_terms
from sourcesim.policies.reservation.optimal import optimal
from sourcesim.policies.reservation.order_up_to import OneLevel
from sourcesim.policies.reservation.rules.base_stock import base_stock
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
    closed = {"distribution": "constant", "value": first.price, "lead_time": first.lead_periods}
    without_spot = scenario.updated({"spot": {**closed, "capacity": 0}})
    if (
        supply_terms(scenario)
        or shortfall
        or 0 in (scenario.costs.holding, scenario.costs.shortage)
    ):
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


SPEC = PolicySpec(
    contract_only, lambda scenario: None if scenario.contracts else "there is no contract"
)
