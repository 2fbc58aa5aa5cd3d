"""The exact engine's driver: widen the grid until it cuts nothing off, then refine it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.scenarios.distributions.families import Discrete
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy, is_stationary, is_vectorized, name_of
from sourcesim.sim.reservation.accounting import Tally, service_ratios
from sourcesim.sim.reservation.exact.no_storage import evaluate_without_storage
from sourcesim.sim.reservation.exact.occupancy import FULL_PRECISION, UpdateBudget, follow
from sourcesim.sim.reservation.exact.policy_probe import (
    NeedsMoreDetail,
    PolicyProbe,
    price_breaks,
    reach_of_totals,
)
from sourcesim.sim.reservation.exact.price_chain import PriceChain
from sourcesim.sim.reservation.exact.stability import require_stable
from sourcesim.sim.reservation.exact.state_grid import GRID_ERROR_GOAL, GRID_ERROR_LIMIT, StateGrid
from sourcesim.sim.reservation.exact.transition import TruncationLoss
from sourcesim.sim.reservation.lattice import demand_spread, dividing, natural_unit
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.results import Evaluation

# States times price cells, in one period and over a cycle; a quarter of it if asked one by one.
MAX_STATES = 6_000_000
_MAX_STATES_IN_CYCLE = 30_000_000
_UPDATES_PER_STATE = 150
_FIRST_CELLS = 64
_MOST_CELLS = 256
_MUCH_WORK = 1_000_000
# The chance of a demand within about half a step of zero, above which demand counts as lumpy.
_LUMP = 0.1
# The share of demand that a scouting grid may cut off. Its wide steps spread the tails.
_SCOUTED_LOSS = 2e-6


def evaluate_chain(scenario: Reservation, policy: Policy, budget: int = MAX_STATES) -> Evaluation:
    if scenario.timed_terms:
        raise NoExactValueError(f"the scenario has {', '.join(scenario.timed_terms)}")
    if not is_stationary(policy):
        raise NoExactValueError(f"{name_of(policy)} does not declare stationary = True")
    price_model(scenario).require_chain()
    if not scenario.inventory.storable:
        return evaluate_without_storage(scenario, policy, budget)
    leads = [source.lead_periods for source in scenario.sources]
    # With backorders, all that arrives before a new order can is as good as stock.
    merged = -1 if scenario.lost_sales and max(leads) else max(leads)
    while True:
        try:
            return _Refinement(PolicyProbe(scenario, policy, merged), budget).evaluation()
        except NeedsMoreDetail as need:
            merged = need.merged


def evaluate_positions(scenario: Reservation, policy: Policy) -> tuple[Evaluation, Discrete]:
    """The long-run value of a policy that goes by the stock position, with backorders.

    Also gives the distribution of that position after ordering, on which a network's cost rests.
    """
    try:
        refinement = _Refinement(PolicyProbe(scenario, policy, scenario.longest_lead), MAX_STATES)
        evaluation = refinement.evaluation()
    except NeedsMoreDetail:
        raise NoExactValueError("its purchases depend on more than the stock position") from None
    assert refinement.positions
    return evaluation, Discrete(*refinement.positions)


@dataclass(frozen=True)
class _Pass:
    tally: Tally
    costs: dict[str, float]
    grid: StateGrid
    stock_is_exact: bool
    prices_are_exact: bool

    @property
    def is_exact(self) -> bool:
        return self.stock_is_exact and self.prices_are_exact

    def distance(self, other: _Pass) -> float:
        scale = sum(abs(cost) for cost in self.costs.values())
        return abs(sum(self.costs.values()) - sum(other.costs.values())) / max(scale, 1e-300)


class _Refinement:
    def __init__(self, probe: PolicyProbe, budget: int) -> None:
        self.probe = probe
        scenario = probe.scenario
        terms = probe.terms
        self.scenario = scenario
        self.updates_left = float(_UPDATES_PER_STATE * budget)
        self.budget = min(budget, _MAX_STATES_IN_CYCLE // scenario.season_count)
        if scenario.last_period and (scenario.has_buying_terms or scenario.drifts):
            # Each period is then a chain of its own.
            self.budget = min(self.budget, _MAX_STATES_IN_CYCLE // scenario.last_period)
        self.budget //= 1 if is_vectorized(probe.policy) else 4
        self.mean = scenario.demand.law.mean
        limits = [*terms.capacities, *terms.takes]
        if terms.is_seasonal:
            seasons = [terms.in_season(season) for season in range(scenario.season_count)]
            limits = [size for each in seasons for size in (*each.capacities, *each.takes)]
        self.unit = natural_unit(scenario, limits) or natural_unit(scenario)
        stock, *others = (float(amount[0]) for amount in probe.opening_stocks())
        large = float(scenario.demand.law.quantile(1 - 1e-7))
        self.low = 0.0 if scenario.lost_sales else min(stock, 0) - large
        # What is due in one slot passes through all the nearer ones.
        slots = [max(others[slot : probe.axes - 1]) for slot in range(probe.axes - 1)]
        self.highs = [max(stock, 0) + large, *slots, *reach_of_totals(probe)]
        probe.require_sound_opening()
        self.breaks = price_breaks(probe, self.mean * np.array([-1, 0, 0.5, 1, 2, 4]))
        self.widenings = 0
        self.positions: tuple[Array, Array] | None = None
        self.step = self.mean
        self._scouted: _Pass | None = None

    def evaluation(self) -> Evaluation:
        self._scout()
        current = self._settled_pass(0)
        error = self._error_from_coarser(current)
        move = math.inf
        level = 0
        while not current.is_exact and error > (GRID_ERROR_GOAL if level else GRID_ERROR_LIMIT):
            level += 1
            self.step /= 1 if current.stock_is_exact else 2
            try:
                finer = self._settled_pass(level)
            except NoExactValueError:
                if error > GRID_ERROR_LIMIT:
                    raise
                break
            earlier_move = move
            move = finer.distance(current)
            current = finer
            # Where demand is lumpy, two grids can agree by chance, so a third must confirm them.
            error = max(move, earlier_move / 3) if self._is_lumpy(current) else move
        return Evaluation(
            current.costs,
            service_ratios(current.tally.quantities(self.probe.terms)),
            f"Markov chain on {current.grid.size:,} states, in steps of {current.grid.step:.4g}",
            0.0 if current.is_exact else error,
        )

    def _scout(self) -> None:
        """With several axes, find the grid's extent on a coarser one, which is far less work."""
        if self.unit or len(self.highs) == 1:
            return
        chain = self.probe.chain(_FIRST_CELLS, self.breaks)
        while True:
            self._choose_step(chain)
            self._require_room(chain, 0)
            coarse, lost = self._coarser_pass()
            # A fault is left to the full grid, where it may not be one.
            periods = coarse.tally.periods
            if lost.fault[0] > 0.1 * periods:
                return
            tolerance = _SCOUTED_LOSS * self.mean * periods
            if not self._widen(coarse.grid, lost, tolerance, is_scouting=True):
                self._scouted = coarse
                self._trim(coarse.grid, lost.stocks, tolerance / 8)
                return

    def _trim(self, grid: StateGrid, masses: Array, tolerance: float) -> None:
        """Drop the stock levels at either end that cut off less than this, as far as seen."""
        levels = grid.low + grid.step * np.arange(masses.size)
        above = np.maximum(levels - levels[:, None], 0) @ masses
        below = self.scenario.demand.law.loss(np.maximum(levels - levels[0], 0))
        # What demand takes below each level, from the stock that lies so many steps above it.
        lost = [masses[at:] @ below[: masses.size - at] for at in range(masses.size)]
        is_deep = np.array(lost) + np.cumsum(masses) * (levels[-1] - levels[0]) <= tolerance
        opening = float(self.probe.opening_stocks()[0][0])
        self.highs[0] = max(levels[np.argmax(above <= tolerance)], opening)
        if self.scenario.season_count == 1 and not self.scenario.has_factors:
            self.low = min(levels[is_deep].max(initial=self.low), opening)

    def _coarser_pass(self) -> tuple[_Pass, TruncationLoss]:
        grid = StateGrid.covering(self.low, self.highs, 2 * self.step)
        tally, lost = self._follow(self.probe.chain(_FIRST_CELLS // 2, self.breaks), grid, 0)
        return _Pass(tally, self._costs(tally), grid, False, False), lost

    def _costs(self, tally: Tally) -> dict[str, float]:
        costs = tally.costs(self.scenario, self.probe.terms)
        return {name: float(cost) for name, cost in costs.items()}

    def _error_from_coarser(self, first: _Pass) -> float:
        """With orders in transit, a finer grid is many times the work, so a coarser one is tried.

        The error falls with the square of the step, so the first pass is within a third of the
        distance between them. Half of it is reported.
        """
        axes = sum(size > 2 for size in first.grid.sizes)
        finer_states = first.grid.size * 2**axes * 2 * _FIRST_CELLS
        if first.stock_is_exact or axes < 2 or finer_states < _MUCH_WORK or self._is_lumpy(first):
            return math.inf
        coarse = self._scouted
        if coarse is None or coarse.grid.step != 2 * first.grid.step:
            coarse, _ = self._coarser_pass()
        return first.distance(coarse) / 2

    def _is_lumpy(self, done: _Pass) -> bool:
        masses = self.scenario.demand.law.on_lattice(done.grid.step, done.grid.sizes[0])
        return not done.stock_is_exact and masses[0] > _LUMP

    def _settled_pass(self, level: int) -> _Pass:
        cells = min(_FIRST_CELLS * 2**level, _MOST_CELLS * (4 if self.unit else 1))
        chain = self.probe.chain(cells, self.breaks)
        while True:
            if level == 0:
                self._choose_step(chain)
            self._require_room(chain, level)
            grid = StateGrid.covering(self.low, self.highs, self.step)
            on_units = self.unit is not None
            tally, lost = self._follow(chain, grid, level)
            tolerance = 1e-9 if on_units and len(grid.sizes) == 1 else 1e-6 * (10 if level else 1)
            # A fault this common is the policy's, and not caused by a narrow grid.
            if lost.fault[0] > 0.1 * tally.periods:
                break
            if not self._widen(grid, lost, tolerance * self.mean * tally.periods):
                break
        share, transition, index = lost.fault
        if transition and share > (1e-9 if on_units else 1e-5) * tally.periods:
            self.probe.raise_fault(transition.period, transition.states(), index)
        self.positions = lost.positions
        return _Pass(tally, self._costs(tally), grid, on_units and lost.on_grid, chain.is_exact)

    def _require_room(self, chain: PriceChain, level: int) -> None:
        """A first pass that leaves no room for a finer one would be work for nothing."""
        grid = StateGrid.covering(self.low, self.highs, self.step)
        growth: float = 1 if level or self.unit else 2 ** sum(size > 2 for size in grid.sizes)
        growth *= 1.6 if growth > 2 and not chain.is_exact else 1
        if grid.size * chain.prices.size * growth > self.budget:
            raise NoExactValueError(
                f"a grid error below {GRID_ERROR_LIMIT:.2%} would need more than "
                f"{self.budget:,} states"
            )

    def _follow(
        self, chain: PriceChain, grid: StateGrid, level: int
    ) -> tuple[Tally, TruncationLoss]:
        """One pass. It gives up early if it would leave too little for the finer ones to come."""
        parts = (10 if self._scouted else 20, 4, 1)
        share = 1 / parts[min(level, 2)] if self._has_score_memory(chain) else 1
        granted = self.updates_left * share
        allowance = UpdateBudget(granted)
        is_large = grid.size * chain.prices.size > _MUCH_WORK / 20 and len(grid.sizes) > 1
        # Where the grid itself errs by a ten-thousandth, the last digits are not worth their time.
        residual = 1e-7 if is_large and not self.unit else FULL_PRECISION
        followed = follow(self.probe, chain, grid, allowance, residual)
        self.updates_left -= granted - allowance.updates
        return followed

    def _has_score_memory(self, chain: PriceChain) -> bool:
        """Whether finer passes also refine what the chain remembers of the price."""
        return price_model(self.scenario).persistent and not chain.is_exact

    def _choose_step(self, chain: PriceChain) -> None:
        span = self.highs[0] - self.low
        room = self.budget / chain.prices.size / (1 if chain.is_exact else 8)
        if self.unit and span / self.unit > room and len(self.highs) == 1:
            self.unit = None
        coarse = dividing(max(demand_spread(self.scenario) / 6, span / 300), self.mean)
        self.step = self.unit or coarse

    def _widen(
        self, grid: StateGrid, lost: TruncationLoss, tolerance: float, is_scouting: bool = False
    ) -> bool:
        too_low = lost.above > tolerance
        if lost.below <= tolerance and not too_low.any():
            return False
        self.widenings += 1
        if self.widenings == 2:
            require_stable(self.scenario, self.probe.policy)
        span = grid.highs[0] - grid.low
        if lost.below > tolerance:
            self.low = grid.low - span / 2
        if too_low[0]:
            creeping = lost.reach[0] < grid.highs[0] + 2 * self.mean
            # Room to spare is cheap on one axis, and a scout trims what it does not need.
            spare = span / 2 if len(too_low) == 1 else span / 4 * is_scouting
            self.highs[0] = lost.reach[0] + max(spare * creeping, grid.step)
        for axis in np.flatnonzero(too_low[1:]) + 1:
            if axis >= self.probe.axes:
                self.highs[axis] *= 1.5
                continue
            grown = min(lost.reach[axis], max(1.3 * grid.highs[axis] + grid.step, 1.3 * self.mean))
            # What is ordered into one slot passes through all the nearer ones.
            self.highs[1 : axis + 1] = [max(high, grown) for high in self.highs[1 : axis + 1]]
        return True
