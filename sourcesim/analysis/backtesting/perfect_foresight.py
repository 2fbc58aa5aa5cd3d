"""The least that a buyer who knew the whole history could have paid: a linear programme."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from sourcesim.analysis.backtesting.replay import ReplayedPath
from sourcesim.errors import LimitError


def foresight_cost(world: ReplayedPath, traces: Sequence[pd.DataFrame]) -> float:
    """On the accounts of `valued_costs`. No trace costs less, since each is a feasible plan.

    It renews when the policies do, and pays no order costs.
    """
    scenario, path, programme = world.scenario, world.path, _Programme()
    prices, demands = np.array(path.prices), np.array(path.demands)
    count, costs = prices.size, scenario.costs
    identity = sparse.eye_array(count)
    change = identity - sparse.eye_array(count, k=-1)
    orders = [
        *(_contract_orders(programme, world, at, traces) for at in range(len(scenario.contracts))),
        programme.variables(prices, high=scenario.spot.capacity),
    ]
    held = programme.variables(np.full(count, costs.holding))
    short = programme.variables(
        np.full(count, costs.shortage), high=demands if scenario.lost_sales else math.inf
    )
    inflow = np.append(scenario.inventory.initial, np.zeros(count - 1)) - demands
    arrivals = {
        ordered: -sparse.eye_array(count, k=-min(source.lead_periods, count))
        for ordered, source in zip(orders, scenario.sources, strict=True)
    }
    unmet = -identity if scenario.lost_sales else -change
    programme.require({held: change, short: unmet, **arrivals}, inflow, inflow)

    # The position is net stock plus what is on order. At the end it is worth the last price.
    ceiling = np.append(np.full(count - 1, math.inf), _most_closing(world, traces))
    position = programme.variables(np.append(np.zeros(count - 1), -prices[-1]), -math.inf, ceiling)
    lost = {short: -identity} if scenario.lost_sales else {}
    programme.require(
        {position: change, **lost, **dict.fromkeys(orders, -identity)}, inflow, inflow
    )
    if scenario.inventory.capacity < math.inf:
        room = scenario.inventory.capacity - demands
        programme.require({position: identity, **lost}, -math.inf, room)
    return programme.minimum() + scenario.inventory.initial * float(prices[0])


def _contract_orders(
    programme: _Programme, world: ReplayedPath, index: int, traces: Sequence[pd.DataFrame]
) -> int:
    contract, count = world.scenario.contracts[index], len(world.path.prices)
    is_up = np.array([available[index] for available in world.path.available], dtype=float)
    term = np.arange(count) // world.renew
    largest = max(float(trace[f"contract_{index}_capacity"].max()) for trace in traces)
    capacity = programme.variables(
        contract.reservation_price * np.bincount(term),
        high=max(contract.capacity_range[1], largest),
    )
    ordered = programme.variables(np.full(count, contract.price))
    usable = sparse.csr_array((is_up, (np.arange(count), term)))
    programme.require({ordered: sparse.eye_array(count), capacity: -usable}, -math.inf, 0)
    # A full store waives a minimum take, which a linear programme cannot express.
    if contract.minimum_take and world.scenario.inventory.capacity == math.inf:
        owed = -contract.minimum_take * usable
        programme.require({ordered: sparse.eye_array(count), capacity: owed}, 0, math.inf)
    return ordered


def _most_closing(world: ReplayedPath, traces: Sequence[pd.DataFrame]) -> float:
    """Without a cap, a high last price would pay for buying without end."""
    lead = max(source.lead_periods for source in world.scenario.sources)
    closing = (float(t["inventory"].iloc[-1] + t["in_transit"].iloc[-1]) for t in traces)
    return max((1 + lead) * float(np.mean(world.path.demands)), *closing)


class _Programme:
    """Variables come in groups, and each set of constraints has a matrix for some of them."""

    def __init__(self) -> None:
        self._groups: list[Any] = []
        self._matrices: list[dict[int, Any]] = []
        self._limits: list[Any] = []

    def variables(self, costs: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = math.inf) -> int:
        self._groups.append(np.broadcast_arrays(costs, low, high))
        return len(self._groups) - 1

    def require(self, matrices: dict[int, Any], low: ArrayLike, high: ArrayLike) -> None:
        rows = next(iter(matrices.values())).shape[0]
        self._matrices.append(matrices)
        self._limits.append([np.broadcast_to(limit, rows) for limit in (low, high)])

    def minimum(self) -> float:
        costs, *bounds = np.hstack(self._groups)
        limits = np.hstack(self._limits)
        blocks = [[row.get(group) for group in range(len(self._groups))] for row in self._matrices]
        # The solver's tolerances are absolute, so amounts and prices are brought near 1.
        amount = float(np.abs(limits[0][np.isfinite(limits[0])]).mean()) or 1.0
        price = float(np.median(np.abs(costs[costs != 0]))) if costs.any() else 1.0
        solution = optimize.milp(
            costs / price,
            bounds=optimize.Bounds(*(bound / amount for bound in bounds)),
            constraints=optimize.LinearConstraint(sparse.block_array(blocks), *limits / amount),
        )
        if not solution.success:
            raise LimitError(f"the perfect-foresight bound was not found: {solution.message}")
        return float(solution.fun) * amount * price
