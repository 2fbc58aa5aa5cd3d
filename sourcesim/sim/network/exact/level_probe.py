"""Reading a policy's echelon levels off its `order` method, and checking that it keeps to them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.serial_system import SerialStage
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.state import NetworkState
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.policy import Policy, name_of

_PROBE_SEED = 1989
_RANDOM_STATES = 300
_FEWEST_STATES = 40


class LevelProbe:
    """Levels and amounts are in units of the final product."""

    def __init__(self, scenario: Network, policy: Policy, stages: Sequence[SerialStage]) -> None:
        self.scenario = scenario
        self.policy = policy
        self.stages = stages
        self.terms = NetworkTerms.of(scenario, policy)
        self.store = scenario.graph.stores[0]
        self.law = scenario.problems[self.store].demand.law
        self.scale = (self.law.mean + self.law.sd) * (max(scenario.graph.ready_times) + 1)
        count = max(_FEWEST_STATES, min(_RANDOM_STATES, 20_000 // len(stages)))
        sampler = NetworkSampler(scenario, _PROBE_SEED, range(1), count)
        self.draws = list(next(sampler.paths()))

    def levels(self, skip_first: bool) -> list[float]:
        """Each stage's level. NoExactValueError if the policy is seen to follow any other rule.

        With `skip_first` the first stage buys from a market, and its level is left unlimited.
        """
        levels = [
            math.inf if skip_first and not place else self._level(place)
            for place in range(len(self.stages))
        ]
        rng = np.random.default_rng(_PROBE_SEED)
        # Only built-in policies have a market, and those need no more than a light check.
        for number in range(_FEWEST_STATES if skip_first else len(self.draws)):
            self._require_rule(levels, self._random_chain(rng), number, skip_first)
        return levels

    def _level(self, place: int) -> float:
        """What a stage asks for against a deep backlog, with plenty at every stage before it."""
        backlog = float(math.ceil(100 * self.scale))
        plenty = 1e4 * backlog
        chain = SupplyChain(self.terms)
        for stage in self.stages[:place]:
            if stage.link is None:
                chain.facilities[stage.site].stock.inventory = plenty * stage.units
            else:
                chain.lanes[stage.link].parts = plenty * stage.units
        chain.facilities[self.store].stock.inventory = -backlog
        amount = self._amounts(chain.observe(self.draws[0]))[place]
        return math.inf if amount > plenty / 2 else amount - backlog

    def _amounts(self, state: NetworkState) -> list[float]:
        decision = self.terms.decide(self.policy, state)
        return [
            (
                sum(decision.purchases[stage.site])
                if stage.link is None
                else decision.requests[stage.link]
            )
            / stage.units
            for stage in self.stages
        ]

    def _random_chain(self, rng: np.random.Generator) -> SupplyChain:
        """Stocks and pipelines from nearly empty to several times their usual size."""
        chain = SupplyChain(self.terms)
        usage = self.scenario.graph.usage[:, 0].tolist()
        size = (self.law.mean + self.law.sd) * 4 ** rng.uniform(-1.5, 1)

        def drawn(units: float, count: int) -> list[float]:
            amounts = units * size * rng.random(count) * (rng.random(count) < 0.8)
            return list(amounts.tolist())

        for facility, units in zip(chain.facilities, usage, strict=True):
            facility.stock.inventory = drawn(units, 1)[0]
            if facility.buys:
                due = len(facility.stock.pipeline)
                used = self.scenario.sites[facility.index].buying_leads[-1]
                facility.stock.pipeline = drawn(units, used) + [0.0] * (due - used)
            for lane in facility.inbound:
                lane.pipeline.clear()
                lane.pipeline.extend(drawn(units * lane.quantity, lane.lead_time))
                lane.in_transit = sum(lane.pipeline)
                if facility.parts_can_wait:
                    lane.parts = drawn(units * lane.quantity, 1)[0]
        chain.facilities[self.store].stock.inventory = rng.normal(0, 2 * size)
        return chain

    def _require_rule(
        self, levels: Sequence[float], chain: SupplyChain, number: int, skip_first: bool
    ) -> None:
        graph = self.scenario.graph
        state = chain.observe(self.draws[number])
        amounts = self._amounts(state)
        reach = math.inf
        for place, stage in enumerate(self.stages):
            position = stage.position(state)
            amount = amounts[place]
            if stage.link is not None:
                sender = graph.senders[stage.link]
                if self.stages[place - 1].site == sender and len(graph.inbound[sender]) <= 1:
                    # The sender has no more than that, so it does no harm to ask for more.
                    amount = min(amount, max(reach - position, 0))
            expected = max(min(levels[place], reach) - position, 0)
            if (place or not skip_first) and abs(amount - expected) > 1e-7 * self.scale:
                rule = "echelon base-stock levels"
                if not graph.diverges:
                    rule += ", with no part committed ahead of a slower one"
                raise NoExactValueError(f"{name_of(self.policy)} does not follow {rule}")
            reach = stage.committed(state, amount)
