"""`optimal`: the dynamic programme.

Where the cost is convex it iterates on marginal values, and elsewhere on the values themselves.
"""

from __future__ import annotations

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, not_allowing_for
from sourcesim.policies.reservation.solvers.marginal_value_iteration import has_convex_structure
from sourcesim.policies.reservation.solvers.optimal_levels import solve_by_slopes
from sourcesim.policies.reservation.solvers.value_solver import solve_by_values
from sourcesim.scenarios.reservation.feasibility import paid_to_hoard
from sourcesim.scenarios.reservation.scenario import Reservation


def optimal(scenario: Reservation) -> Rule:
    return (
        solve_by_slopes(scenario) if has_convex_structure(scenario) else solve_by_values(scenario)
    )


SPEC = PolicySpec(
    optimal, lambda scenario: not_allowing_for(scenario.timed_terms) or paid_to_hoard(scenario)
)
