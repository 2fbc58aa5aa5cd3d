"""Expected cost and tail risk as the reserved capacity changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sourcesim.analysis.outcome import Outcome, Refused, Solved, played_together
from sourcesim.analysis.reservation.contract_value.desk import Costing, Desk
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.policies.reservation.solvers.optimal_levels import OptimalLevels
from sourcesim.sim.reservation.exact.state_grid import GRID_ERROR_GOAL


@dataclass(frozen=True)
class CapacityScan:
    """A policy solved again at other capacities of one contract, and run on the same draws."""

    desk: Desk
    chosen: Solved
    contract: int

    def around(self, count: int) -> list[float]:
        """Capacities from zero to well past both the commitment and mean demand."""
        planned = self.desk.planned
        offer = planned.contracts[self.contract]
        chosen = self.chosen.commitment[self.contract]
        demand = planned.demand.law
        typical = chosen if chosen < math.inf else demand.mean + 2 * demand.sd
        top = min(1.6 * max(typical, demand.mean), offer.max_capacity)
        grid = np.linspace(0, top, count)
        grid = np.floor(grid) if counts_whole_units(planned) else grid
        if planned.capacity_shape(self.contract) is None:
            grid = offer.rounded_down(grid)
        apart = grid[np.abs(grid - chosen) > top / count / 3].tolist()
        return sorted({chosen, *apart} - {math.inf})

    def at(self, capacity: float) -> Outcome | None:
        """None where that capacity has no finite cost."""
        return self.outcomes([capacity]).get(capacity)

    def outcomes(self, capacities: Sequence[float]) -> dict[float, Outcome]:
        """The outcome at each capacity that has a finite cost."""
        desk = self.desk
        variants = {size: self._solved(size) for size in capacities}
        solved = {size: each for size, each in variants.items() if isinstance(each, Costing)}
        if desk.played.contracts[self.contract].fixed_capacity is None:
            # The scenario itself allows all these capacities, so one set of draws serves them all.
            outcomes = played_together([each.entry for each in solved.values()], desk.experiment)
        else:
            outcomes = [each.outcome for each in solved.values()]
        return {size: self._estimated(each) for size, each in zip(solved, outcomes, strict=True)}

    def _solved(self, capacity: float) -> Costing | Refused:
        desk = self.desk
        chosen = self.chosen
        sizes = [*chosen.commitment]
        if capacity == sizes[self.contract] and chosen.name == desk.policy:
            return Costing(chosen, desk.played, desk.experiment)
        sizes[self.contract] = capacity
        if self._solver_error is not None:
            desk = replace(desk, evaluates=False)
        return desk.solved(lambda scenario: scenario.with_capacities(sizes), chosen)

    @cached_property
    def _solver_error(self) -> float | None:
        """By how much the solver's own cost is off, where it can stand in for exact values.

        Those take longer than solving. It must be as near to them as their own grids allow.
        """
        chosen = self.chosen
        desk = self.desk
        is_optimum = chosen.name == desk.policy == "optimal" and desk.played is desk.planned
        if not is_optimum or not isinstance(chosen.policy, OptimalLevels) or desk.planned.service:
            return None
        # Only a minimum take into a limited store could need the other solver at another capacity.
        if desk.planned.inventory.capacity < math.inf or not chosen.exact:
            return None
        error = chosen.policy.planned_cost - chosen.exact.total
        is_near = abs(error) <= GRID_ERROR_GOAL * abs(chosen.exact.total)
        return error if chosen.exact.grid_error and is_near else None

    def _estimated(self, outcome: Outcome) -> Outcome:
        if self._solver_error is None or not isinstance(outcome.policy, OptimalLevels):
            return outcome
        return replace(outcome, estimate=outcome.policy.planned_cost - self._solver_error)
