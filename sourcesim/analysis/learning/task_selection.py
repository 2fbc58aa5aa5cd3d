"""Which learning task a scenario is."""

from __future__ import annotations

import numbers
from typing import Any

from sourcesim.analysis.evaluate import solve
from sourcesim.analysis.learning.network_task import NetworkTask
from sourcesim.analysis.learning.reservation_task import ReservationTask
from sourcesim.analysis.learning.task import Task
from sourcesim.errors import LimitError, ScenarioError, UnsuitablePolicyError, option
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.reservation.scenario import Reservation


def task_for(scenario: Scenario, commitment: Any) -> Task:
    if isinstance(scenario, Reservation):
        if commitment is None:
            stated = [offer.fixed_capacity for offer in scenario.contracts]
            commitment = _best_commitment(scenario) if None in stated else stated
        is_bare = isinstance(commitment, numbers.Real)
        return ReservationTask(scenario, [commitment] if is_bare else commitment)
    if isinstance(scenario, Network):
        if commitment is None:
            buyers = {
                site.name: [offer.fixed_capacity for offer in site.contracts]
                for site in scenario.sites
                if site.spot
            }
            is_open = any(None in capacities for capacities in buyers.values())
            commitment = _best_commitment(scenario) if is_open else buyers
        return NetworkTask(scenario, commitment)
    raise ScenarioError(
        f"the {scenario.model} model has a single decision, and so no environment",
        fix="use a reservation or a network scenario",
        origin=scenario.origin,
    )


def _best_commitment(scenario: Scenario) -> Any:
    try:
        return solve(scenario).commitment
    except (LimitError, UnsuitablePolicyError) as error:
        raise type(error)(
            f"no capacity could be chosen ({error.problem})",
            fix=f"give {option('commitment')}",
            origin=scenario.origin,
        ) from None
