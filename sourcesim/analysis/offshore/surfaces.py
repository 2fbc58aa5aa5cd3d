"""The expected profit over ranges of orders and of the scenario's keys."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import integrate

from sourcesim._shared import Array
from sourcesim.errors import ScenarioError
from sourcesim.policies.offshore.offshore_only import newsvendor_order
from sourcesim.policies.offshore.onshore_only import onshore_only
from sourcesim.policies.offshore.optimal import marginal_profit, optimal
from sourcesim.scenarios.distributions.families import floats
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.offshore import ENGINES


def order_range(scenario: Offshore) -> Array:
    """Offshore orders from nothing to well past any that could be best."""
    process = scenario.demand
    mean = float(process.loss(process.initial, scenario.timing.sale, 0.0))
    return np.linspace(0, 1.7 * max(newsvendor_order(scenario), mean) or 1.0, 401)


def profit_curve(scenario: Offshore, orders: Array) -> Array:
    """The expected profit with the best top-up, at offshore orders that start from 0."""
    added = integrate.cumulative_simpson(marginal_profit(scenario, orders), x=orders, initial=0)
    return floats(ENGINES.exact(scenario, onshore_only(scenario)).total + added)


def without_top_up(scenario: Offshore) -> Offshore:
    """The same scenario with an onshore cost that never pays."""
    return scenario.updated({"costs.onshore": max(scenario.unit_worth, scenario.costs.onshore)})


def best_profit(scenario: Offshore | None) -> float:
    return ENGINES.exact(scenario, optimal(scenario)).total if scenario else math.nan


def variant(scenario: Offshore, changes: Mapping[str, object]) -> Offshore | None:
    """The scenario with the changes made, or None if they make it invalid."""
    try:
        return scenario.updated(changes)
    except ScenarioError:
        return None


def twin(scenario: Offshore, process: str) -> Offshore | None:
    """The scenario under a process that starts with the same drift and volatility in units."""
    demand = scenario.demand
    if process == demand.process:
        return scenario
    if demand.initial <= 0:
        return None
    factor = demand.initial if demand.geometric else 1 / demand.initial
    rates = {"demand.drift": demand.drift * factor, "demand.volatility": demand.volatility * factor}
    return variant(scenario, {"demand.process": process, **rates})
