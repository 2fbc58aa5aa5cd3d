"""Simulating many candidate settings of a policy at once, on one fixed set of draws."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.network.echelon_policy import EchelonPolicy
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.accounting import costs_of
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import DrawBlock, NetworkSampler
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.network.warm_up import shortest_warm_up
from sourcesim.sim.reservation.sample_paths import PathBlock

# Results are reported from the user's seed, and so from other draws than these.
TUNING_SEED = 2_147_483_659
REPLICATIONS = 128
PERIODS = 200


@dataclass(frozen=True)
class TrialResult:
    """`costs` has candidates in rows and replications in columns.

    `demand` and `unmet` add a first axis over the stores.
    """

    costs: Array
    demand: Array
    unmet: Array


class Trials:
    """The draws on which settings are compared. `share` scales down their number."""

    def __init__(self, policy: EchelonPolicy, share: float = 1.0, seed: int = TUNING_SEED) -> None:
        scenario = policy.scenario
        self.scenario = scenario
        self.periods, self.warm_up = trial_length(policy)
        wanted = min(REPLICATIONS * PERIODS / self.periods, 1024)
        self.replications = max(round(wanted * share), 8)
        sampler = NetworkSampler(scenario, seed, range(self.replications), self.periods)
        self._blocks = list(sampler.blocks(self.warm_up))

    def run(
        self, policy: EchelonPolicy, candidates: int = 1, scenario: Network | None = None
    ) -> TrialResult:
        """A setting that is an array holds each candidate's value, once for each replication.

        `scenario` keeps the accounts, if they are not those that the policy was built on.
        """
        width = candidates * self.replications
        chain = SupplyChain(NetworkTerms.of(scenario, policy) if scenario else policy.terms, width)
        for block in self._blocks:
            for row in range(len(block.seasons)):
                (draws,) = _tiled(block, row, candidates).rows(1 - self.warm_up)
                chain.step(policy.decide(chain.observe(draws)), draws.demands)
        zeros = np.zeros(width)
        stocks = [chain.facilities[store].stock for store in self.scenario.graph.stores]
        quantities = [stock.tally.quantities(stock.terms) for stock in stocks]
        demand, unmet = (
            np.array(
                [
                    zeros + each[f"reachable_{key}" if "reachable_demand" in each else key]
                    for each in quantities
                ]
            )
            for key in ("demand", "unmet")
        )
        shape = (candidates, self.replications)
        costs = (zeros + sum(costs_of(chain).values())).reshape(shape) / self.periods
        return TrialResult(costs, demand.reshape(-1, *shape), unmet.reshape(-1, *shape))


def trial_length(policy: EchelonPolicy) -> tuple[int, int]:
    """The recorded periods of a trial, and its warm-up."""
    scenario = policy.scenario
    cycle = scenario.season_count
    periods = cycle * max(round(PERIODS / cycle), 1)
    if scenario.horizon:
        periods = scenario.last_period or min(scenario.horizon.length, 2 * PERIODS)
    warm_up = shortest_warm_up(scenario) + 24 * (not policy.settles_at_once)
    return periods, warm_up if scenario.warms_up else 0


def _tiled(block: DrawBlock, row: int, copies: int) -> DrawBlock:
    """One period of a block, with its replications repeated for each candidate."""

    def tiled(table: Any) -> Any:
        if isinstance(table, list):
            return [tiled(each) for each in table]
        if isinstance(table, dict):
            return {key: tiled(each) for key, each in table.items()}
        if isinstance(table, DrawBlock | PathBlock):
            parts = {each.name: tiled(getattr(table, each.name)) for each in fields(table)}
            return replace(table, **{**parts, "first": table.first + row})
        if not isinstance(table, np.ndarray):
            return table
        return np.tile(table[row : row + 1], copies) if table.ndim > 1 else table[row : row + 1]

    result: DrawBlock = tiled(block)
    return result
