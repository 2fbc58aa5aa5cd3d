"""The least that a buyer who knew the whole history could have paid."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sourcesim.analysis.backtesting.replay import ReplayedPath
from sourcesim.analysis.reservation.foresight.known_future import KnownFuture, KnownOffer
from sourcesim.analysis.reservation.foresight.least_cost import least_cost


def foresight_cost(world: ReplayedPath, traces: Sequence[pd.DataFrame]) -> float:
    """On the accounts of `valued_costs`. No trace costs less, since each is a feasible plan.

    It renews when the policies do. Under a service target it leaves as much unmet as any of them.
    """
    scenario = world.scenario
    prices = np.array(world.path.prices)
    lengths = [renewal.length for renewal in world.renewals]
    unmet = max(float(trace["unmet"].sum()) for trace in traces)
    future = KnownFuture(
        prices,
        np.array(world.path.demands),
        tuple(_known_offer(world, index, traces) for index in range(len(scenario.contracts))),
        np.repeat(np.arange(len(lengths)), lengths),
        np.ones(prices.size),
        opening_stock=scenario.inventory.initial,
        closing_price=float(prices[-1]),
        most_closing=_most_closing(world, traces),
        unmet_allowed=unmet if scenario.service else math.inf,
        term_shares=tuple(length / lengths[0] for length in lengths),
    )
    return least_cost(scenario, future) + scenario.inventory.initial * float(prices[0])


def _known_offer(world: ReplayedPath, index: int, traces: Sequence[pd.DataFrame]) -> KnownOffer:
    contract = world.scenario.contracts[index]
    shapes = []
    fees = []
    for renewal in world.renewals:
        seasons = list(world.path.seasons[renewal.elapsed : renewal.elapsed + renewal.length])
        by_season = renewal.as_horizon(renewal.length).capacity_shape(index)
        shapes.append(np.ones(len(seasons)) if by_season is None else by_season[seasons])
        fees.append(renewal.plan.contracts[index].reservation_price * shapes[-1])
    # An index or a repriced contract has the same prices in every trace.
    asked = traces[0].get(f"contract_{index}_price", contract.price)
    largest = max(float(trace[f"contract_{index}_capacity"].max()) for trace in traces)
    return KnownOffer(
        np.zeros(len(traces[0])) + np.asarray(asked),
        np.concatenate(fees),
        np.concatenate(shapes),
        np.array([available[index] for available in world.path.available], dtype=float),
        0.0,
        max(contract.capacity_range[1], largest),
    )


def _most_closing(world: ReplayedPath, traces: Sequence[pd.DataFrame]) -> float:
    """Without a cap, a high last price would pay for buying without end."""
    closing = (float(t["inventory"].iloc[-1] + t["in_transit"].iloc[-1]) for t in traces)
    return max((1 + world.scenario.longest_lead) * float(np.mean(world.path.demands)), *closing)
