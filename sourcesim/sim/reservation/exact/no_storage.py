"""Exact values where nothing is stored, so that demand takes the place of stock in the state."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, is_vectorized
from sourcesim.sim.reservation.accounting import Tally, service_ratios
from sourcesim.sim.reservation.exact.expectations import record_orders
from sourcesim.sim.reservation.exact.policy_probe import (
    PolicyProbe,
    StateBatch,
    price_breaks,
    reach_of_totals,
)
from sourcesim.sim.reservation.exact.price_chain import PriceChain
from sourcesim.sim.reservation.exact.state_grid import GRID_ERROR_GOAL, GRID_ERROR_LIMIT, StateGrid
from sourcesim.sim.reservation.extra_charges import resale
from sourcesim.sim.reservation.lattice import natural_unit
from sourcesim.sim.reservation.models.price_grids import cell_edges, cell_means, has_few_prices
from sourcesim.sim.results import Evaluation

_FIRST_PRICE_CELLS = 64
_FIRST_DEMAND_CELLS = 24
_FIRST_TOTAL_STEPS = 60
_FINEST_LEVEL = 4
# States over all periods, as a multiple of the budget for one.
_PERIODS_IN_BUDGET = 4


def evaluate_without_storage(scenario: Reservation, policy: Policy, budget: int) -> Evaluation:
    """Refine prices, demands and totals together until the cost settles."""
    probe = PolicyProbe(scenario, policy, 0)
    budget = budget * _PERIODS_IN_BUDGET // (1 if is_vectorized(policy) else 40)
    breaks = price_breaks(probe, scenario.mean_demand * np.array([0.5, 1, 2]))
    current = _Summation.of(probe, breaks, 0, budget)
    error = math.inf
    for level in range(1, _FINEST_LEVEL + 1):
        if current.is_exact or error <= GRID_ERROR_GOAL:
            break
        try:
            finer = _Summation.of(probe, breaks, level, budget)
        except NoExactValueError:
            break
        scale = sum(abs(cost) for cost in finer.costs.values())
        error = abs(finer.total - current.total) / max(scale, 1e-300)
        current = finer
    if error > GRID_ERROR_LIMIT and not current.is_exact:
        raise _too_large(budget)
    return Evaluation(
        current.costs,
        service_ratios(current.tally.quantities(probe.terms)),
        f"sum over {current.states:,} states of price and demand",
        0.0 if current.is_exact else error,
    )


def rough_cost(scenario: Reservation, policy: Policy) -> float:
    """The cost on the coarsest grid, which is enough to compare capacities."""
    probe = PolicyProbe(scenario, policy, 0)
    return _Summation.of(probe, np.array(probe.terms.prices), 0, 10**8).total


def _too_large(budget: int) -> NoExactValueError:
    return NoExactValueError(
        f"a grid error below {GRID_ERROR_LIMIT:.2%} would need more than {budget:,} states"
    )


@dataclass(frozen=True)
class _Summation:
    tally: Tally
    costs: dict[str, float]
    states: int
    is_exact: bool

    @property
    def total(self) -> float:
        return sum(self.costs.values())

    @classmethod
    def of(cls, probe: PolicyProbe, breaks: Array, level: int, budget: int) -> _Summation:
        scenario = probe.scenario
        chain = probe.chain(_FIRST_PRICE_CELLS * 2**level, breaks)
        grid = _grid_of_totals(probe, level)
        tally = Tally.empty(len(scenario.sources))
        visits = _visits(scenario, chain) if not probe.totals else None
        facing = np.outer(chain.opening, np.eye(grid.size)[0])
        periods = scenario.last_period or scenario.season_count
        is_exact = chain.is_exact
        states = 0
        for period in range(1, periods + 1):
            demands, chances, is_listed = _demand_cells(probe, period, level)
            if visits is not None:
                facing = visits[period - 1][:, None] * np.eye(grid.size)[0]
            reached = np.flatnonzero(facing.ravel() > 1e-13 * facing.sum())
            states += reached.size * demands.size
            if states + reached.size * demands.size * (periods - period) > budget:
                raise _too_large(budget)
            cells, points = np.divmod(np.repeat(reached, demands.size), grid.size)
            prices, previous = chain.prices_in(scenario, period)
            batch = StateBatch(
                [np.zeros(cells.size)],
                prices[cells],
                chain.up[cells],
                previous[cells],
                [axis[points] for axis in grid.points[1:]],
                np.tile(demands, reached.size),
            )
            mass = np.outer(facing.ravel()[reached], chances).ravel()
            amounts = _record(probe, period, batch, mass, tally)
            is_exact &= is_listed
            if visits is None:
                totals = [b + amounts[i] for b, i in zip(batch.bought, probe.totals, strict=True)]
                if period < periods and np.any(
                    np.max(totals, axis=1) > np.array(grid.highs[1:]) + grid.step
                ):
                    raise NoExactValueError("its total bought has no limit that the chain can hold")
                indices, weights, on_grid = grid.corners([np.zeros(cells.size), *totals])
                places = (cells * grid.size)[:, None] + indices
                moved = np.bincount(places.ravel(), (mass[:, None] * weights).ravel(), facing.size)
                remembered = chain.assign.T @ moved.reshape(facing.shape)
                facing = scenario.discount * (chain.emit.T @ remembered)
                is_exact &= on_grid
        costs = {key: float(cost) for key, cost in tally.costs(scenario, probe.terms).items()}
        return cls(tally, costs, states, is_exact)


def _visits(scenario: Reservation, chain: PriceChain) -> Array:
    """The weight of each price cell in each period of the horizon, or each season of the cycle."""
    if not scenario.horizon:
        return np.tile(chain.opening / scenario.season_count, (scenario.season_count, 1))
    visits = np.zeros((scenario.last_period or scenario.season_count, chain.opening.size))
    chances = chain.opening
    for period in range(scenario.horizon.length):
        visits[period % len(visits)] += chances
        chances = scenario.discount * (chain.emit.T @ (chain.assign.T @ chances))
    return visits


def _grid_of_totals(probe: PolicyProbe, level: int) -> StateGrid:
    """A grid whose stock axis has a single point."""
    highs = reach_of_totals(probe)
    step = max(highs, default=1.0) / (_FIRST_TOTAL_STEPS * 2**level)
    unit = natural_unit(probe.scenario, [*probe.terms.capacities, *probe.terms.takes])
    if unit and unit > step / 8:
        step = unit
    return StateGrid(step, 0, (1, *(math.ceil(high / step - 1e-9) + 1 for high in highs)))


def _demand_cells(probe: PolicyProbe, period: int, level: int) -> tuple[Array, Array, bool]:
    """Demands and their chances, and whether those are all that demand can be."""
    law = probe.demand.total(period)
    terms = probe.terms.in_season(probe.scenario.stage(period).season)
    sizes = [size for size in terms.capacities if size < math.inf]
    kinks = np.array([*sizes, *terms.takes, sum(sizes), sum(terms.takes)])
    ranks = cell_edges(law, _FIRST_DEMAND_CELLS * 2**level, kinks, by_score=False)
    return cell_means(law, ranks), np.diff(ranks), has_few_prices(law)


def _record(probe: PolicyProbe, period: int, batch: StateBatch, mass: Array, tally: Tally) -> Array:
    """Ask the policy, add the period to the tally, and return the orders."""
    amounts, faulty = probe.orders(period, batch)
    if probe.reads_period and probe.scenario.last_period is None:
        probe.require_timeless(period, batch, amounts)
    if mass @ faulty > 1e-9 * mass.sum():
        probe.raise_fault(period, batch, int(np.argmax(mass * faulty)))
    state = probe.state(period, batch)
    record_orders(probe, state, amounts, mass, tally)
    unmet = np.maximum(batch.demands - amounts.sum(axis=0), 0)
    tally.demand += float(mass @ batch.demands)
    tally.unmet += float(mass @ unmet)
    tally.sums["value_short"] += float(mass @ (np.maximum(batch.prices, 0) * unmet))
    tally.sums["resale"] += float(mass @ resale(probe.terms, state))
    return amounts
