"""`optimal`: the offshore order at which one more unit no longer pays, and the best top-up.

After Davison, Lawryshyn and Miklyukh, "Optimal Dual-Sourcing: A Real Options Approach" (2017).
"""

from __future__ import annotations

import math

from scipy import special

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.offshore.offshore_only import newsvendor_order
from sourcesim.policies.offshore.rule import TopUpRule
from sourcesim.policies.two_stage.line_search import climb
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.two_stage.bivariate import bivariate_normal_cdf


def marginal_profit(scenario: Offshore, stock: Amount) -> Amount:
    """Π′: what one more offshore unit adds to the expected profit, given the best top-up."""
    process = scenario.demand
    timing = scenario.timing
    costs = scenario.costs
    spread = scenario.unit_worth - scenario.sales.salvage
    covered = process.score(process.initial, timing.sale, stock)
    if not (chance := scenario.service_level(costs.onshore)):
        return scenario.unit_worth - costs.offshore - spread * special.ndtr(covered)
    # Steps can be taken in either order, so the target is itself a level that starts here.
    first_target = process.step(process.initial, timing.remaining, special.ndtri(chance))
    enough = process.score(first_target, timing.onshore_order, stock)
    correlation = math.sqrt(timing.onshore_order / timing.sale) if timing.sale else 1.0
    return (
        costs.onshore
        - costs.offshore
        + (scenario.unit_worth - costs.onshore) * special.ndtr(enough)
        - spread * bivariate_normal_cdf(enough, covered, correlation)
    )


def best_order(scenario: Offshore) -> float:
    if scenario.costs.offshore >= scenario.costs.onshore:
        return 0.0
    # The option to top up can only lower the order, and matters only if something is learnt.
    ceiling = newsvendor_order(scenario)
    if not ceiling or not scenario.demand.spread(scenario.timing.onshore_order):
        return ceiling
    if marginal_profit(scenario, ceiling) >= 0:
        return ceiling
    return climb(lambda stock: float(marginal_profit(scenario, stock)), ceiling, ceiling / 4)


def optimal(scenario: Offshore) -> TopUpRule:
    chance = scenario.service_level(scenario.costs.onshore)
    return TopUpRule("optimal", scenario, (best_order(scenario),), chance)


SPEC = PolicySpec(optimal)
