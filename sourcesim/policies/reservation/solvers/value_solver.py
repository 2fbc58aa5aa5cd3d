"""The general solver: it sizes the grid of the value iteration, and searches the capacities."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from sourcesim.errors import LimitError
from sourcesim.policies.pattern_search import Point
from sourcesim.policies.reservation.solvers.action_table import ActionTable
from sourcesim.policies.reservation.solvers.capacity_search import (
    best_capacities,
    capacity_ranges,
    economic_lot,
    solver_unit,
)
from sourcesim.policies.reservation.solvers.stages import stage_count, unconverged, usable_leads
from sourcesim.policies.reservation.solvers.value_grid import SolverPrices, ValueGrid
from sourcesim.policies.reservation.solvers.value_iteration import ValueIteration
from sourcesim.scenarios.reservation.contract import Contract
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.engines import PreparedPolicy
from sourcesim.sim.memory import require_memory
from sourcesim.sim.reservation.batch_engine import simulate_batch
from sourcesim.sim.reservation.lattice import demand_spread, dividing
from sourcesim.sim.reservation.sample_paths import PathSampler
from sourcesim.sim.reservation.state import Order, State

# Stock levels × pipelines after ordering × price states × supplier states × stages.
MAX_VALUE_STATES = 6_000_000
# Whole units allow no coarser grid, and with no capacity to choose there are few solves.
MAX_UNSEARCHED_STATES = 80_000_000
_BYTES_A_STATE = 32
_COMFORTABLE_STATES = 400_000
_RARE_AT_EDGE = 2e-4
_USUAL_SWEEPS = 40


def solve_by_values(scenario: Reservation) -> ActionTable:
    """Solve, see by simulation which edges of the grid the policy meets, widen those, repeat."""
    extent = _Extent(scenario)
    capacities = None
    sweeps = 0
    while True:
        iteration = ValueIteration(scenario, extent.prices, extent.grid())

        def cost(candidate: Point, to_beat: float, on: ValueIteration = iteration) -> float:
            return on.solve(candidate, to_beat).cost

        capacities = best_capacities(scenario, cost, iteration.grid.step, capacities)
        values = iteration.solve(capacities, with_actions=True)
        if not values.converged:
            raise unconverged(scenario)
        policy = ActionTable(scenario, capacities, iteration, values)
        sweeps = iteration.sweeps + sweeps
        if not extent.widen(_EdgeCounter(policy).shares()):
            policy.parameters |= {"sweeps": sweeps, "converged": True}
            return policy


def value_work(scenario: Reservation) -> float:
    """An estimate of the state updates that `solve_by_values` takes, made without solving."""
    extent = _Extent(scenario)
    grid = extent.grid()
    passes = 1.0
    for source, (_, most) in zip(
        scenario.sources, [*capacity_ranges(scenario), (0, scenario.spot.capacity)], strict=True
    ):
        is_listed = source.has_lots or (isinstance(source, Contract) and source.has_totals)
        lot = max(source.order_multiple or 0, grid.step)
        passes += min(most, extent.high - extent.low) / lot / 4 if is_listed else 1
    free = sum(low < high for low, high in capacity_ranges(scenario))
    sweeps = 1 if scenario.last_period else max(_USUAL_SWEEPS / scenario.season_count, 3)
    # The grid is widened about twice, and each free capacity multiplies the solutions tried.
    return float(3 * extent.states(grid.step) * passes * sweeps * (1 + 8 * free**1.5))


class _Extent:
    """How far the grid reaches: stock from `low` to `high`, and up to `slot` in each slot."""

    def __init__(self, scenario: Reservation) -> None:
        self.scenario = scenario
        self.prices = SolverPrices(scenario)
        demand = scenario.demand.law
        leads = usable_leads(scenario)
        self.merged = 0 if scenario.lost_sales else leads[0]
        self.slot_count = leads[-1] - self.merged
        lot = max(economic_lot(scenario), *(source.smallest_order for source in scenario.sources))
        opening = scenario.inventory.initial if scenario.horizon else 0
        due = scenario.opening_pipeline
        large = float(demand.quantile(0.999))
        self.low = 0.0 if scenario.lost_sales else min(opening, 0) - large
        self.high = max(opening, 0) + demand.mean * (self.merged + 1) + 1.2 * lot
        self.high += large + 2 * demand.sd * math.sqrt(leads[-1])
        self.high += sum(due)
        self.slot = max([demand.mean + 1.5 * demand.sd + 1.2 * lot, *due[self.merged + 1 :]])
        self.searches = any(low < high for low, high in capacity_ranges(scenario))

    def widen(self, shares: dict[str, float]) -> bool:
        scenario = self.scenario
        span = self.high - self.low
        at = {edge: share > _RARE_AT_EDGE for edge, share in shares.items()}
        foot = at["foot"] and not scenario.lost_sales
        top = at["top"] and self.high < scenario.inventory.capacity
        # A slot that holds all that its sources can supply is full by right.
        slot = any(
            at[f"slot {k}"] and self.slot < self._most_in_slot(k)
            for k in range(1, self.slot_count + 1)
        )
        self.low -= span / 2 * foot
        self.high += span / 2 * top
        self.slot *= 1.4 if slot else 1
        return foot or top or slot

    def grid(self) -> ValueGrid:
        """Whole units if they fit; else a step from a twelfth to a third of the demand's spread."""
        scenario = self.scenario
        mean = self.scenario.demand.law.mean
        spread = max(demand_spread(scenario), mean / 20)
        # Whole lots must lie on the grid, unless they are too small to matter.
        lots = [source.order_multiple or source.minimum_order for source in scenario.sources]
        anchor = min((lot for lot in lots if lot > spread / 12), default=mean)
        steps = [min(dividing(spread / parts, anchor), anchor) for parts in (12, 9, 6, 4, 3)]
        unit = solver_unit(scenario)
        if unit and self.states(unit) <= MAX_VALUE_STATES / (4 if self.searches else 1):
            return self._grid(unit)
        if unit:
            steps = [unit * max(1, int(step / unit)) for step in steps]
        if unit and scenario.has_lots:
            steps = [_dividing_in_units(step, anchor, unit) for step in steps]
        step = next((step for step in steps if self.states(step) <= _COMFORTABLE_STATES), steps[-1])
        states = self.states(step)
        limit = MAX_UNSEARCHED_STATES if step == unit and not self.searches else MAX_VALUE_STATES
        fix = f"use the tuned rule {_best_rule(scenario)} instead"
        if states > limit:
            raise LimitError(
                f"optimal would need {states:.2g} states, over the limit of {limit:,}",
                fix=fix,
                origin=scenario.origin,
            )
        if states > MAX_VALUE_STATES:
            require_memory(_BYTES_A_STATE * states, f"the {states:.2g} states of optimal", fix)
        return self._grid(step)

    def _grid(self, step: float) -> ValueGrid:
        first = math.floor(self.low / step)
        last = math.ceil(min(self.high, self.scenario.inventory.capacity) / step - 1e-9)
        slots = tuple(
            math.ceil(min(self.slot, self._most_in_slot(slot)) / step - 1e-9) + 1
            for slot in range(1, self.slot_count + 1)
        )
        totals = tuple(
            (index, math.floor(self._most_bought(index) / step + 1e-9) + 1)
            for index, offer in enumerate(self.scenario.contracts)
            if offer.has_totals and offer.capacity_range[1]
        )
        return ValueGrid(step, first, max(last - first, 1) + 1, slots, self.merged, totals)

    def _most_bought(self, contract: int) -> float:
        """The most that a term's total can come to, or more than is worth planning for."""
        scenario = self.scenario
        offer = scenario.contracts[contract]
        periods = scenario.last_period or 1
        most_used = (
            float(scenario.demand_over(1, periods).quantile(1 - 1e-9)) + self.high - self.low
        )
        tiers = [offer.total_minimum, *(tier.threshold for tier in offer.rebates)]
        most_wanted = max(most_used, max(tiers) + offer.smallest_order)
        most = self._largest_capacity(contract) * periods
        if offer.minimum_take and most < math.inf:
            most_wanted = max(most_wanted, most)
        return min(offer.total_maximum, most, most_wanted)

    def _largest_capacity(self, contract: int) -> float:
        shape = self.scenario.capacity_shape(contract)
        return capacity_ranges(self.scenario)[contract][1] * (1 if shape is None else shape.max())

    def _most_in_slot(self, slot: int) -> float:
        scenario = self.scenario
        most = [
            *map(self._largest_capacity, range(len(scenario.contracts))),
            scenario.spot.capacity,
        ]
        sources = zip(scenario.sources, most, strict=True)
        supply = sum(size for source, size in sources if source.lead_periods - self.merged >= slot)
        return supply + sum(scenario.opening_pipeline[self.merged + slot :])

    def states(self, step: float) -> float:
        scenario = self.scenario
        grid = self._grid(step)
        prices = self.prices.count
        count = math.prod(map(float, grid.ordered_shape)) * prices
        if (
            grid.slots
            and len(self.prices.states.transitions) == 1
            and scenario.spot.lead_periods < usable_leads(scenario)[-1]
        ):
            count /= min(grid.slots[-1], prices)
        outages = sum(contract.outage is not None for contract in scenario.contracts)
        return float(count * 2**outages * stage_count(scenario))


def _dividing_in_units(step: float, lot: float, unit: float) -> float:
    """The largest whole number of units, up to this step, that goes into the lot."""
    units = round(lot / unit)
    return unit * max(n for n in range(1, max(round(step / unit), 1) + 1) if units % n == 0)


def _best_rule(scenario: Reservation) -> str:
    if scenario.has_buying_terms or scenario.drifts:
        return "look-ahead"
    if scenario.costs.order:
        return "s-S"
    return "capped-dual-index" if len(usable_leads(scenario)) == 2 else "base-stock"


class _EdgeCounter:
    """Simulates a table of orders, and counts how often it stands at each edge of its grid."""

    stationary = True

    def __init__(self, policy: ActionTable) -> None:
        self.policy = policy
        self.commitment = policy.commitment
        self.hits: dict[str, list[Any]] = defaultdict(list)

    def shares(self) -> dict[str, float]:
        scenario = self.policy.scenario
        periods = min(scenario.last_period or 200, 2000)
        warm_up = 0 if scenario.horizon else 40 + 4 * len(self.policy.grid.slots)
        simulate_batch(
            scenario, [PreparedPolicy(self, warm_up)], PathSampler(scenario, 0, range(256), periods)
        )
        return {edge: float(np.mean(hits)) for edge, hits in self.hits.items()}

    def order(self, state: State) -> Order:
        order = self.policy.order(state)
        grid = self.policy.grid
        if state.period >= 1:
            stocks = [*self.policy.stocks(state), 0.0]
            self.hits["foot"].append(np.mean(stocks[0] < grid.points[0]))
            for amount, lead in zip(
                (*order.contracts, order.spot), self.policy.terms.leads, strict=True
            ):
                slot = min(max(lead - grid.merged, 0), len(stocks) - 1)
                stocks[slot] = stocks[slot] + amount
            # With lots, an order stands at the edge once one more lot would not fit.
            lots = (source.order_multiple or 0 for source in self.policy.scenario.sources)
            reach = max(grid.step, *lots) - grid.step / 2
            self.hits["top"].append(np.mean(stocks[0] > grid.points[-1] - reach))
            for slot, size in enumerate(grid.slots, start=1):
                self.hits[f"slot {slot}"].append(
                    np.mean(stocks[slot] > (size - 1) * grid.step - reach)
                )
        return order
