"""Which suppliers are up, as a Markov chain over all their combinations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.processes import outage_matrix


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
        self.opening = np.eye(self.count)[0] if scenario.horizon else long_run

    def state_of(self, available: Sequence[Any]) -> Any:
        return sum(bit * (1 - available[contract]) for contract, bit in self._bits.items())
