"""Building a processor policy: exactly for up to two outputs, and from a sample beyond that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.processor.exact_optimum import exact_optimum
from sourcesim.policies.processor.rule import MeritOrder
from sourcesim.policies.processor.tiers import Tiers
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.processor.draws import spread_worlds
from sourcesim.sim.processor.play import ProcessorPlay
from sourcesim.sim.processor.shortfalls import MAX_EXACT_OUTPUTS
from sourcesim.sim.results import standard_error
from sourcesim.sim.two_stage.policy_probe import played_together

# Each set has 2**12 worlds.
_POWER = 12


def best_policy(name: str, scenario: Processor, buys_spot: bool) -> MeritOrder:
    tiers = Tiers(scenario, scenario.spot.capacity if buys_spot else 0.0)
    if len(scenario.outputs) <= MAX_EXACT_OUTPUTS or not scenario.contracts:
        commitment = exact_optimum(tiers) if scenario.contracts else ()
        return with_estimate(MeritOrder(scenario, buys_spot, name, commitment))
    from sourcesim.policies.processor.sample_average import sample_optimum

    sets = [worlds[:-1] for worlds in spread_worlds(scenario, "optimising", _POWER)]
    # An unlimited free option is the same in every set, and so has no error.
    apart = np.nan_to_num([sample_optimum(tiers, demands) for demands in sets], posinf=0)
    parameters = {
        "method": "sample average, solved by HiGHS",
        "commitment_stderr": [standard_error(amounts) for amounts in apart.T],
    }
    commitment = sample_optimum(tiers, np.hstack(sets))
    return with_estimate(MeritOrder(scenario, buys_spot, name, commitment, parameters))


def with_estimate(policy: MeritOrder) -> MeritOrder:
    """Where no exact profit can be had, estimate it on worlds that played no part in the choice."""
    if len(policy.scenario.outputs) <= MAX_EXACT_OUTPUTS:
        return policy
    profit, error = estimated_profit(policy, fresh_worlds(policy.scenario))
    estimate = {"estimated_profit": profit, "profit_stderr": error}
    return replace(policy, parameters={**estimate, **policy.parameters})


def fresh_worlds(scenario: Processor) -> list[Array]:
    return spread_worlds(scenario, "estimating", _POWER)


def estimated_profit(policy: MeritOrder, sets: list[Array]) -> tuple[float, float]:
    """The mean profit over sets of worlds, and its standard error."""
    play = ProcessorPlay(policy.scenario, policy)
    means = np.array([played_together(play, worlds).totals.mean() for worlds in sets])
    return float(means.mean()), standard_error(means)
