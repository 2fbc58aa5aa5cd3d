"""`optimal`: the dynamic programme.

Where the cost is convex it iterates on marginal values, and elsewhere on the values themselves.
Without storage there is nothing to plan, and only the capacities are searched.
"""

from __future__ import annotations

import math

from sourcesim.errors import LimitError, option
from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, not_allowing_for
from sourcesim.policies.reservation.rules.merit_order import solve_by_merit
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.solvers.marginal_value_iteration import has_convex_structure
from sourcesim.policies.reservation.solvers.optimal_levels import solve_by_slopes
from sourcesim.policies.reservation.solvers.value_solver import solve_by_values, value_work
from sourcesim.scenarios.reservation.feasibility import paid_to_hoard
from sourcesim.scenarios.reservation.scenario import Reservation

# States times the sweeps that they are expected to take. It admits about five seconds of work.
WORK_BUDGET = 1.2e9


def optimal(scenario: Reservation) -> Rule:
    if not scenario.inventory.storable:
        return solve_by_merit(scenario)
    if has_convex_structure(scenario):
        return solve_by_slopes(scenario)
    return solve_by_values(scenario)


def unsuitable_reason(scenario: Reservation) -> str | None:
    """Why no optimum can be calculated, whatever the work allowed."""
    indices = [offer.index for offer in scenario.contracts if offer.index]
    unstored = not scenario.inventory.storable
    too_much_state = {
        "a drifting price fitted to a history": scenario.spot.fitted,
        "drifting demand fitted to a history": scenario.demand.is_smoothed,
        "demand.autocorrelation": scenario.demand.autocorrelation,
        "demand.price_correlation": scenario.demand.price_correlation,
        "an index that rests on older prices": any(i.lag > 1 or i.every > 1 for i in indices),
        "totals on goods that cannot be stored": unstored and scenario.has_totals,
        "lot sizes on goods that cannot be stored": unstored and scenario.has_lots,
        "an order cost on goods that cannot be stored": unstored and scenario.costs.order,
    }
    if causes := [cause for cause, applies in too_much_state.items() if applies]:
        return f"no true optimum can be calculated with {', '.join(causes)}; use look-ahead"
    return not_allowing_for(scenario.timed_terms) or paid_to_hoard(scenario)


def over_budget(scenario: Reservation) -> LimitError | None:
    """Why the optimum is too much work to do unasked. It is judged from the scenario alone."""
    if not scenario.inventory.storable or has_convex_structure(scenario):
        return None
    try:
        work = value_work(scenario) * (4 if scenario.service else 1)
    except LimitError as error:
        # Asking for it would not help, and the error names the rule that will.
        return error
    if work <= WORK_BUDGET:
        return None
    times = math.ceil(work / WORK_BUDGET)
    return LimitError(
        f"it would take about {times:,} times the work that a default run allows",
        fix=f"ask for it with {option('policies', 'optimal')}",
    )


SPEC = PolicySpec(meeting_service(optimal), unsuitable_reason, over_budget=over_budget)
