"""Closed forms for the strategies that sell at the list prices."""

from __future__ import annotations

from sourcesim.policies.postponement.strategies import Strategy
from sourcesim.policies.two_stage.line_search import climb, rounded_off
from sourcesim.scenarios.postponement.scenario import Postponement

# A unit that only just pays for itself is left out, so that ties go to the smaller capacity.
TIE = 1 + 1e-10


def chance_of_more(scenario: Postponement, product: int, units: float) -> float:
    """S: the chance that demand at the list prices is above so many units."""
    return 1 - float(scenario.market_sizes[product].cdf(units + scenario.priced_out[product]))


def first_unit_earnings(scenario: Postponement, strategy: Strategy) -> float:
    """What the very first unit of capacity earns, on average."""
    costs = [strategy.production_cost(scenario)]
    costs += [scenario.costs.postponed] if strategy.waiting_share(scenario) else []
    margins = [sum(max(price - cost, 0) for cost in costs) for price in scenario.list_prices]
    chances = [chance_of_more(scenario, product, 0.0) for product in (0, 1)]
    (low, low_chance), (high, high_chance) = sorted(zip(margins, chances, strict=True))
    if strategy.quantity:
        return high * high_chance + low * (1 - high_chance) * low_chance
    return max(high * high_chance, low * low_chance)


def made_in_advance(scenario: Postponement, strategy: Strategy, product: int) -> float:
    """Each product is a newsvendor of its own, whose capacity may serve a second run too."""
    price = scenario.list_prices[product]
    waiting = strategy.waiting_share(scenario)
    late_margin = max(price - scenario.costs.postponed, 0)

    def slope(units: float) -> float:
        earned = (price - waiting * late_margin) * chance_of_more(scenario, product, units)
        if waiting:
            both_runs_full = chance_of_more(scenario, product, units + units / waiting)
            earned += (1 + waiting) * late_margin * both_runs_full
        return earned - scenario.costs.total * TIE

    return rounded_off(climb(slope, 0.0, scenario.typical_size))
