"""The exact long-run cost of echelon levels in a serial or assembly system.

The position of each stage is the lesser of its level and what the stage before it has left after
demand (Clark and Scarf, 1960). So its distribution follows from the top down, by convolution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.accounting import (
    Accounts,
    NetworkEvaluation,
    link_components,
    totals,
    without_idle_keys,
)
from sourcesim.sim.network.exact.grid_laws import STEPS_PER_SD, GridLaw, common_unit, fine_step
from sourcesim.sim.network.exact.level_probe import LevelProbe
from sourcesim.sim.network.exact.serial_system import (
    SerialStage,
    flow_costs,
    serial_obstacle,
    serial_stages,
)
from sourcesim.sim.policy import Policy, is_stationary, name_of
from sourcesim.sim.reservation.accounting import service_ratios
from sourcesim.sim.results import Evaluation


class SolvedMarket(Protocol):
    """How a built-in policy buys from a market: by the echelon position and the price alone."""

    def steady_state(self) -> tuple[Evaluation, Discrete]:
        """Its exact purchases, and the distribution of the echelon position after ordering."""


def evaluate_serial(scenario: Network, policy: Policy) -> NetworkEvaluation:
    if obstacle := serial_obstacle(scenario):
        raise NoExactValueError(obstacle)
    if not is_stationary(policy):
        raise NoExactValueError(f"{name_of(policy)} does not declare stationary = True")
    stages = serial_stages(scenario)
    top = scenario.sites[stages[0].site]
    market: SolvedMarket | None = getattr(policy, "markets", {}).get(top.name)
    if top.has_market and market is None:
        raise NoExactValueError(f"'{top.name}' buys from a market, by a rule that is not built in")
    levels = LevelProbe(scenario, policy, stages).levels(skip_first=top.has_market)
    if not market and levels[0] == math.inf:
        raise NoExactValueError(f"{name_of(policy)} buys without limit at '{top.name}'")
    return evaluate_levels(scenario, stages, levels, market)


def evaluate_levels(
    scenario: Network,
    stages: Sequence[SerialStage],
    levels: Sequence[float],
    market: SolvedMarket | None = None,
) -> NetworkEvaluation:
    """The cost of these levels, in units of the final product. A market replaces the first."""
    law = scenario.problems[scenario.graph.stores[0]].demand.law
    purchases, positions = market.steady_state() if market else (None, Discrete([levels[0]]))
    opening = Discrete(
        positions.values / (stages[0].units if market else 1), positions.probabilities
    )
    unit = common_unit([law])
    places = np.array([level for level in levels if level < math.inf]) / (unit or 1)
    is_exact = unit is not None and np.allclose(places, places.round(), rtol=0, atol=1e-7)
    step = fine_step([law])
    if unit:
        step = (
            unit
            if is_exact
            else unit / max(2, 2 * math.ceil(STEPS_PER_SD * unit / max(law.sd, unit)))
        )

    def accounts_on(grid_step: float) -> dict[str, Accounts]:
        return _accounts(scenario, stages, levels, opening, purchases, grid_step)

    sites = accounts_on(step)
    costs, quantities = totals(sites)
    metrics = service_ratios(quantities)
    error = 0.0
    if not is_exact:
        rough = sum(totals(accounts_on(2 * step))[0].values())
        error = abs(rough - sum(costs.values())) / (sum(map(abs, costs.values())) or 1)
    method = f"convolution in steps of {step:.4g}"
    if purchases:
        error += purchases.grid_error
        method += f", below a {purchases.method}"
    return NetworkEvaluation(costs, metrics, method, error, sites)


def _accounts(
    scenario: Network,
    stages: Sequence[SerialStage],
    levels: Sequence[float],
    opening: Discrete,
    purchases: Evaluation | None,
    step: float,
) -> dict[str, Accounts]:
    graph = scenario.graph
    store = graph.stores[0]
    law = scenario.problems[store].demand.law
    demand = GridLaw.of(law, step)
    position = GridLaw.of(opening, step)
    # ahead[i]: how far stage 0 has committed beyond stage i for the same date, on average.
    ahead = [0.0]
    for stage, level in zip(stages, levels[1:], strict=False):
        arrived = position.minus(demand.times(stage.gap))
        ahead.append(ahead[-1] + arrived.excess(level / step) * step)
        position = arrived.capped(level / step)
    before = position.minus(demand.times(stages[-1].gap))
    closing = before.minus(demand)
    backlog = (closing.excess(0) - closing.mean) * step
    unmet = backlog - (before.excess(0) - before.mean) * step

    by_link = {stage.link: place for place, stage in enumerate(stages)}
    fastest = {stage.site: place for place, stage in enumerate(stages)}
    sites = {}
    for index, site in enumerate(scenario.sites):
        made = ahead[fastest[index]]
        stock = closing.excess(0) * step
        for link in graph.outbound[index]:
            stock = (ahead[by_link[link]] - made) * stages[by_link[link]].units
        holding = site.holding_rate * stock
        for link in graph.inbound[index]:
            waiting = (made - ahead[by_link[link]]) * stages[by_link[link]].units
            holding += scenario.sites[graph.senders[link]].holding_rate * waiting
        flows = flow_costs(scenario, index)
        accounts = {
            "spot": flows["spot"],
            "holding": holding,
            "shortage": site.shortage_rate * max(backlog, 0.0),
            **{key: flows[key] for key in link_components(scenario, index)},
            "demand": law.mean,
            "unmet": max(unmet, 0.0),
            "spot_units": graph.flows[index],
            "stock": stock,
            "backlog": max(backlog, 0.0),
        }
        if purchases and site.has_market:
            accounts |= _market_accounts(purchases, graph.flows[index])
        sites[site.name] = without_idle_keys(scenario, index, accounts)
    return sites


def _market_accounts(purchases: Evaluation, flow: float) -> Accounts:
    """The market's part of the accounts. Its own holding and shortage are only stand-ins."""
    accounts = {k: v for k, v in purchases.components.items() if k not in ("holding", "shortage")}
    accounts["spot_units"] = flow * (purchases.metrics["spot_share"] or 0.0)
    accounts["contract_units"] = flow - accounts["spot_units"]
    if use := purchases.metrics["capacity_use"]:
        accounts["reserved_units"] = accounts["contract_units"] / use
    return accounts
