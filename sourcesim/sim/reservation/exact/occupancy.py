"""Following a policy's chain over the whole horizon, on one grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import linalg

from sourcesim._shared import Array
from sourcesim.errors import NoExactValueError
from sourcesim.sim.reservation.accounting import Tally
from sourcesim.sim.reservation.exact.expectations import record_stock
from sourcesim.sim.reservation.exact.policy_probe import PolicyProbe
from sourcesim.sim.reservation.exact.price_chain import PriceChain
from sourcesim.sim.reservation.exact.state_grid import StateGrid
from sourcesim.sim.reservation.exact.transition import Transition, TruncationLoss

# A step of the smallest chain takes as long as updating this many states.
_STEP_OVERHEAD = 5000
FULL_PRECISION = 1e-11


@dataclass
class UpdateBudget:
    """How many more updates of a state an evaluation may spend on reaching its steady state."""

    updates: float

    def spend(self, updates: int) -> None:
        self.updates -= updates
        if self.updates < 0:
            raise NoExactValueError("its stock settles too slowly to be followed exactly")


def follow(
    probe: PolicyProbe, chain: PriceChain, grid: StateGrid, budget: UpdateBudget, residual: float
) -> tuple[Tally, TruncationLoss]:
    """Expected sums: per period in the long run, else over the horizon.

    A steady state is reached once a period moves less than `residual` of the probability.
    """
    scenario = probe.scenario
    tally = Tally.empty(len(scenario.sources))
    lost = TruncationLoss(
        np.zeros(len(grid.sizes)), np.zeros(len(grid.sizes)), np.zeros(grid.sizes[0])
    )
    indices, weights, lost.on_grid = grid.corners(probe.opening_stocks())
    opening = np.outer(chain.opening, np.bincount(indices[0], weights[0], grid.size))
    for ahead in range(max(probe.merged, 0) if scenario.horizon else 0):
        stock = scenario.inventory.initial + sum(scenario.opening_pipeline[: ahead + 1])
        price = None
        if scenario.costs.follow_price:
            price = np.array([chain.opening @ chain.expected_price(scenario, 1, ahead)])
        record_stock(probe, 1, ahead, np.array([stock]), np.ones(1), tally, price)
    if scenario.last_period:
        _finite(probe, chain, grid, opening, tally, lost)
    else:
        _endless(probe, chain, grid, opening, tally, lost, budget, residual)
    return tally, lost


def _finite(
    probe: PolicyProbe,
    chain: PriceChain,
    grid: StateGrid,
    facing: Array,
    tally: Tally,
    lost: TruncationLoss,
) -> None:
    scenario = probe.scenario
    reusable: dict[object, Transition] = {}
    for period in range(1, (scenario.last_period or 0) + 1):
        stage = scenario.stage(period)
        transition = reusable.get(stage) or Transition(probe, chain, grid, period)
        if not probe.reads_period and not scenario.has_factors:
            reusable[stage] = transition
        transition.record(facing, period, tally, lost)
        facing = scenario.discount * transition.arrive(transition.advance(facing))


def _endless(
    probe: PolicyProbe,
    chain: PriceChain,
    grid: StateGrid,
    opening: Array,
    tally: Tally,
    lost: TruncationLoss,
    budget: UpdateBudget,
    residual: float,
) -> None:
    scenario = probe.scenario
    seasons = scenario.season_count
    discount = scenario.discount
    first, *rest = (Transition(probe, chain, grid, t) for t in range(1, seasons + 1))
    cycle = [*rest, first]
    # With many memory states, moving between them and the price cells is most of the work.
    work = opening.size * (1 + chain.emit.shape[0] // 50)

    def around(remembered: Array) -> Array:
        budget.spend(seasons * (work + _STEP_OVERHEAD))
        for transition in cycle:
            remembered = transition.step(remembered)
        return remembered

    remembered = _occupancy(around, first.advance(opening), discount**seasons, residual)
    if scenario.horizon:
        first.record(opening, 1, tally, lost)
    weight = discount / (1 - discount**seasons) if scenario.horizon else 1 / seasons
    for transition in cycle:
        facing = transition.arrive(remembered)
        transition.record(facing * weight, transition.period, tally, lost)
        remembered = transition.advance(facing)
        weight = weight * discount


def _occupancy(
    advance: Callable[[Array], Array], start: Array, discount: float, tolerance: float
) -> Array:
    """The discounted share of time in each state; undiscounted, its long-run limit.

    Plain steps settle most chains. GMRES corrections stay in the span of those steps, so they
    reach the same limit, also where the chain is slow, periodic or has several classes.
    """

    def imbalance(mass: Array) -> Array:
        return mass - discount * advance(mass.reshape(start.shape)).ravel()

    inflow = (1 - discount) * start.ravel()
    mass = start.ravel()
    operator = linalg.LinearOperator((mass.size, mass.size), imbalance, dtype=float)
    while True:
        for _ in range(30 if tolerance <= FULL_PRECISION else 10):
            residual = inflow - imbalance(mass)
            mass = mass + residual
            if np.abs(residual).sum() < tolerance:
                return np.maximum(mass, 0).reshape(start.shape)
        restart = int(min(80, max(10, 2e7 // mass.size)))
        goal = tolerance / 10 / np.sqrt(mass.size)
        residual = inflow - imbalance(mass)
        mass += linalg.gmres(operator, residual, rtol=0, atol=goal, restart=restart, maxiter=1)[0]
