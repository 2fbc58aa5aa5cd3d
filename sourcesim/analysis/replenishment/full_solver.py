"""An item with contracts, lost sales or other terms, planned as the full scenario that it is."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from sourcesim.analysis.advice import advise
from sourcesim.analysis.evaluate import evaluate, simulate, solve
from sourcesim.errors import NoExactValueError, ScenarioError
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.items import headers as named
from sourcesim.scenarios.items.template import Keys
from sourcesim.scenarios.loading import from_data
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import name_of

_REPLICATIONS = 200
_SEED = 0


def solved_figures(
    keys: Keys, on_hand: float, on_order: float, folder: Path
) -> tuple[dict[str, Any], float]:
    """The fields of the item's plan, and the highest position that its policy aims at."""
    if named.PRICE in keys:
        keys = {"spot.distribution": "constant"} | keys
    elif not any(f"spot.{name}" in keys for name in ("distribution", "history", "process")):
        raise ScenarioError("is missing", key=named.PRICE)
    scenario = from_data({}, keys, "item", folder)
    assert isinstance(scenario, Reservation)
    policy = solve(scenario, _policy_for(scenario))
    price = scenario.spot.first_price or _usual_price(scenario)
    slots = scenario.longest_lead

    def order_at(stock: float, due: float) -> float:
        # The sheet does not say when goods on order are due, so they are spread over the lead time.
        seen: dict[str, Any] = {"inventory": stock + due * (not slots), "price": price}
        if slots:
            seen["pipeline"] = [due / slots] * slots
        if scenario.season_count > 1 and not scenario.last_period:
            seen["season"] = scenario.demand.initial_season
        order = advise(scenario, policy, **seen).order
        return float(sum(order.contracts) + order.spot)

    covered = scenario.mean_over(1, slots + 1)
    level = getattr(policy, "parameters", {}).get("level")
    order = order_at(on_hand, on_order)
    if not isinstance(level, int | float) and order and not scenario.has_lots:
        # This policy's level depends on the state, so it is the one that applies today.
        level = on_hand + on_order + order
    elif not isinstance(level, int | float):
        starts = np.linspace(0, 2 * covered, 9)
        orders = [order_at(start / (slots + 1), start * slots / (slots + 1)) for start in starts]
        reached = [start + order for start, order in zip(starts, orders, strict=True) if order]
        level = reached[-1] if reached else 0.0
    try:
        exact = evaluate(scenario, policy)
        parts, metrics = dict(exact.components), exact.metrics
        periods = scenario.last_period or 1
    except NoExactValueError:
        runs = simulate(scenario, policy, _REPLICATIONS, seed=_SEED)
        parts = {name: float(each.mean()) for name, each in runs.components.items()}
        metrics = runs.metrics
        periods = runs.periods
    stock_cost = sum(parts.get(name, 0) for name in ("holding", "shortage", "order", "overflow"))
    figures = {
        "order": order,
        "order_value": order * price,
        "order_up_to": float(level),
        "safety_stock": float(level) - covered,
        "fill_rate": metrics.get("reachable_fill_rate", metrics["fill_rate"]),
        "cost": math.fsum(parts.values()) / periods,
        "stock_cost": stock_cost / periods,
        "unit_cost": price,
        "lead_time": scenario.spot.lead_law.mean,
        "mean_demand": covered / (slots + 1),
        "demand_model": str(scenario.demand.distribution or "as stated"),
        "method": name_of(policy),
    }
    return figures, float(level) + max(source.smallest_order for source in scenario.sources)


def _policy_for(scenario: Reservation) -> str:
    catalogue = catalogue_for(scenario)
    recommended = catalogue.recommended(scenario)
    # With one source at one price there is nothing to look ahead for, and a level says more.
    is_plain = not scenario.contracts and not scenario.spot.law.sd
    if recommended == catalogue.reference or not is_plain:
        return recommended
    return "s-S" if scenario.costs.order and not scenario.drifts else "base-stock"


def _usual_price(scenario: Reservation) -> float:
    """The history's last price, or else the median."""
    recent = scenario.previous_prices
    return recent[-1] if recent else float(scenario.spot.law.quantile(0.5))
