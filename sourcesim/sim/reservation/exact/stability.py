"""Telling whether a policy's backlog or stock runs away, from what it orders far from zero."""

from __future__ import annotations

import contextlib

import numpy as np

from sourcesim.errors import NoExactValueError, UnstablePolicyError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, is_stationary, name_of
from sourcesim.sim.reservation.exact.policy_probe import PolicyProbe, StateBatch
from sourcesim.sim.reservation.lattice import demand_spread


def require_stable(scenario: Reservation, policy: Policy) -> None:
    if scenario.horizon or not is_stationary(policy) or not scenario.inventory.storable:
        return
    with contextlib.suppress(NoExactValueError):
        _require_keeping_pace(scenario, policy)


def _require_keeping_pace(scenario: Reservation, policy: Policy) -> None:
    probe = PolicyProbe(scenario, policy, -1)
    mean = scenario.demand.law.mean
    chain = probe.chain(64, np.array(probe.terms.prices))
    yields = np.array([source.yield_law.mean for source in scenario.sources])
    empty = np.zeros(chain.prices.size)
    for side, runaway in ((1, "stock"), (-1, "backlog"))[: 1 if scenario.lost_sales else 2]:
        stocks = [empty + side * 1e7 * mean, *[empty] * (probe.axes - 1)]
        states = StateBatch(stocks, chain.prices, chain.up, chain.previous)
        asked = [probe.orders(t, states) for t in range(1, scenario.season_count + 1)]
        if probe.reads_period or any(faulty.any() for _, faulty in asked):
            continue
        supply = np.mean([yields @ amounts @ chain.opening for amounts, _ in asked])
        # With any randomness in demand, merely keeping pace is not enough.
        if side * (supply - mean) / mean > (-1e-9 if demand_spread(scenario) else 1e-9):
            raise UnstablePolicyError(
                f"policy {name_of(policy)} has no finite long-run cost: however large its "
                f"{runaway}, it orders {supply:.6g} a period against a mean demand of {mean:.6g}"
            )
