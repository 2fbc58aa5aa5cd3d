"""The best capacities and recourse under a postponement strategy.

After Suwandechochai, "The Value of Demand Postponement under Demand Uncertainty".
"""

from __future__ import annotations

from functools import partial

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.postponement import list_prices
from sourcesim.policies.postponement.capacity_search import CapacitySearch
from sourcesim.policies.postponement.recourse import Recourse
from sourcesim.policies.postponement.rule import StrategyPlan
from sourcesim.policies.postponement.strategies import Strategy
from sourcesim.scenarios.postponement.scenario import Postponement


def spec(strategy: Strategy) -> PolicySpec:
    return PolicySpec(partial(best_plan, strategy), partial(_unsuitable_reason, strategy))


def best_plan(strategy: Strategy, scenario: Postponement) -> StrategyPlan:
    recourse = Recourse(scenario, strategy)
    search = CapacitySearch(recourse)
    capacities = (0.0,) * search.count
    if strategy.price:
        first_unit = float(search.marginal_earnings(capacities).max())
    else:
        first_unit = list_prices.first_unit_earnings(scenario, strategy)
    if first_unit > search.cost * list_prices.TIE:
        if strategy.price or strategy.quantity:
            capacities = search.best()
        else:
            capacities = tuple(list_prices.made_in_advance(scenario, strategy, i) for i in (0, 1))
    # A threshold is for the cost of a unit made in advance, whatever the strategy pays of it.
    threshold = first_unit + (scenario.costs.total - search.cost)
    return StrategyPlan(strategy.name, capacities, threshold, recourse)


def _unsuitable_reason(strategy: Strategy, scenario: Postponement) -> str | None:
    if strategy.price or scenario.list_prices:
        return None
    missing = next(i for i, product in enumerate(scenario.products) if product.price is None)
    return f"it sells at the list prices; add products.{missing}.price"
