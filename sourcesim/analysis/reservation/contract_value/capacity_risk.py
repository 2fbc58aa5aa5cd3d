"""Expected cost and tail risk as the reserved capacity changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sourcesim.analysis.outcome import Outcome, Solved, try_solve
from sourcesim.errors import ScenarioError
from sourcesim.policies.builder import Builder
from sourcesim.policies.reservation.solvers.capacity_search import counts_whole_units
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment


@dataclass(frozen=True)
class CapacityScan:
    """A policy solved again at other capacities of one contract, and run on the same draws."""

    planned: Reservation
    experiment: Experiment
    builder: Builder
    commitment: Sequence[float]
    contract: int

    def around(self, count: int) -> list[float]:
        """Capacities from zero to well past both the commitment and mean demand."""
        chosen, demand = self.commitment[self.contract], self.planned.demand.law
        typical = chosen if chosen < math.inf else demand.mean + 2 * demand.sd
        top = min(
            1.6 * max(typical, demand.mean), self.planned.contracts[self.contract].max_capacity
        )
        grid = np.linspace(0, top, count)
        grid = np.floor(grid) if counts_whole_units(self.planned) else grid
        apart = grid[np.abs(grid - chosen) > top / count / 3].tolist()
        return sorted({chosen, *apart} - {math.inf})

    def at(self, capacity: float) -> Outcome | None:
        """None where that capacity has no finite cost."""
        sizes = [*self.commitment]
        sizes[self.contract] = capacity
        fixed = {f"contracts.{index}.capacity": size for index, size in enumerate(sizes)}
        try:
            planned, played = self.planned.updated(fixed), self.experiment.scenario.updated(fixed)
        except ScenarioError:
            return None
        entry = try_solve(self.builder, planned, played)
        if not isinstance(entry, Solved):
            return None
        (runs,) = replace(self.experiment, scenario=played, engine="auto").run([entry.policy])
        return Outcome(**vars(entry), runs=runs, objective="cost")
