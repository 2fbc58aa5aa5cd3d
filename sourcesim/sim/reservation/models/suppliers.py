"""Which suppliers are up: a two-state Markov chain for each, and one chain over them all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.contract import Outage
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.stochastic_processes import Markov, StochasticProcess


def outage_matrix(outage: Outage) -> Array:
    """Transitions between up (state 0) and down (state 1)."""
    return np.array([[1 - outage.start, outage.start], [outage.end, 1 - outage.end]])


def supplier_process(outage: Outage, has_horizon: bool) -> StochasticProcess:
    """A process that shows 1 while the supplier is up, and 0 while it is down."""
    first = int(outage.down) if has_horizon else None
    return Markov(np.array([1.0, 0.0]), outage_matrix(outage), first)


class SupplierChain:
    """State 0 has every supplier up. `up[state, contract]` tells who is."""

    def __init__(self, scenario: Reservation) -> None:
        outages = {i: offer.outage for i, offer in enumerate(scenario.contracts) if offer.outage}
        self.count = 2 ** len(outages)
        self._bits = {contract: 2**bit for bit, contract in enumerate(reversed(outages))}
        self.up = np.ones((self.count, len(scenario.contracts)), dtype=bool)
        for contract, bit in self._bits.items():
            self.up[:, contract] = np.arange(self.count) & bit == 0
        self.transitions: Array = np.ones((1, 1))
        long_run: Array = np.ones(1)
        for outage in outages.values():
            self.transitions = np.kron(self.transitions, outage_matrix(outage))
            long_run = np.kron(long_run, [outage.uptime, 1 - outage.uptime])
        first = sum(self._bits[contract] for contract, outage in outages.items() if outage.down)
        self.opening = np.eye(self.count)[first] if scenario.horizon else long_run

    def state_of(self, available: Sequence[Any]) -> Any:
        return sum(bit * (1 - available[contract]) for contract, bit in self._bits.items())
