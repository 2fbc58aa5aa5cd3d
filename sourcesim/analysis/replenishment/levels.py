"""The level of an item with one supplier and backorders, calculated directly.

With D(n) the demand of n periods and L the lead time, a stock position y after ordering leaves
E(D(L + 1) − y)⁺ − E(D(L) − y)⁺ of the last period's demand unmet. Lot sizes and an order cost
spread that position over a range, whose long-run distribution does not depend on the level. So the
level is a root in one variable. See Zipkin, "Foundations of Inventory Management" (2000).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sourcesim._shared import Array
from sourcesim.analysis.replenishment.demand_models import ItemDemand
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.distributions.families import RandomVariable

_LOT_CELLS = 48
_MOST_WHOLE_CELLS = 120
_CYCLE_CELLS = 240
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ItemTerms:
    """`fill_rate` is the target, or None where `shortage` prices a backorder."""

    lead_time: float
    holding: float
    shortage: float
    fill_rate: float | None
    order_cost: float = 0.0
    minimum: float = 0.0
    multiple: float = 0.0

    def rounded_up(self, amount: float) -> float:
        """The smallest order that is allowed, from this amount up."""
        amount = max(amount, self.minimum)
        if not self.multiple:
            return amount
        return round(max(math.ceil(amount / self.multiple - _ROUNDING), 1) * self.multiple, 9)


class _Positions(NamedTuple):
    """The position after ordering, less the level; and how often an order is placed."""

    offsets: Array
    chances: Array
    order_rate: float


@dataclass(frozen=True)
class StockRule:
    """Below `trigger`, order up to `level`, within the lot sizes of `terms`.

    The other fields are long-run averages of a period. `cost` is without the goods themselves.
    """

    terms: ItemTerms
    level: float
    trigger: float
    fill_rate: float
    cost: float

    def order(self, position: float) -> float:
        if position >= self.trigger - _ROUNDING * max(abs(self.trigger), 1):
            return 0.0
        return self.terms.rounded_up(self.level - position)


def best_rule(demand: ItemDemand, terms: ItemTerms) -> StockRule:
    """The cheapest rule that meets the target, or else the cheapest with its shortage cost."""
    if demand.mean(terms.lead_time + 1) <= 0:
        return StockRule(terms, 0.0, 0.0, 1.0, 0.0)
    if terms.holding <= 0 and (terms.fill_rate is None or terms.order_cost):
        raise ScenarioError("stock costs nothing to hold, so no level is best", key="costs.holding")
    problem = _LevelProblem(demand, terms)
    if not terms.order_cost:
        return problem.with_lots(terms)
    economic = math.sqrt(2 * terms.order_cost * problem.usual.mean / terms.holding)
    if terms.minimum or terms.multiple:
        return problem.with_best_minimum(economic)
    return problem.with_best_cycle(economic)


class _LevelProblem:
    def __init__(self, demand: ItemDemand, terms: ItemTerms) -> None:
        self.demand = demand
        self.terms = terms
        cover = terms.lead_time + 1
        # Where the last period has no demand, as on a Sunday, the one before it sets the level.
        while cover > 1 and demand.mean(cover) - demand.mean(cover - 1) <= 1e-9 * demand.mean(
            cover
        ):
            cover -= 1
        self.through = demand.total(cover)
        self.before = demand.total(max(cover - 1, 0))
        self.last_mean = max(self.through.mean - self.before.mean, 1e-9 * self.through.mean, 1e-300)

    @property
    def usual(self) -> RandomVariable:
        """One period's demand."""
        first = self.demand.total(1)
        return first if first.mean > 0 else self.through

    def with_lots(self, terms: ItemTerms) -> StockRule:
        positions = _Positions(np.zeros(1), np.ones(1), 0.0)
        if terms.minimum or terms.multiple:
            positions = _lot_positions(self.usual, terms, self.demand.is_whole)
        return replace(self._rule(positions), terms=terms)

    def with_best_minimum(self, economic: float) -> StockRule:
        """With lot sizes, an order cost is met by a larger minimum order."""
        sizes = {self.terms.rounded_up(economic * share) for share in (0, 0.6, 0.8, 1, 1.2, 1.5)}
        if self.demand.is_whole and not self.terms.multiple:
            sizes = {float(math.ceil(size)) for size in sizes}
        rules = (self.with_lots(replace(self.terms, minimum=size)) for size in sorted(sizes))
        return min(rules, key=lambda rule: rule.cost)

    def with_best_cycle(self, economic: float) -> StockRule:
        """An (s, S) rule. The positions of a cycle follow the renewal function of demand."""
        usual = self.usual
        step = (2 * economic + usual.sd) / _CYCLE_CELLS
        step = float(math.ceil(step)) if self.demand.is_whole else step
        visits = _renewal_masses(usual.on_lattice(step, _CYCLE_CELLS), _CYCLE_CELLS)
        tried: dict[int, StockRule] = {}

        def cost(cells: int) -> float:
            if cells not in tried:
                length = float(visits[:cells].sum())
                offsets = -step * np.arange(cells)
                rule = self._rule(_Positions(offsets, visits[:cells] / length, 1 / length))
                is_exact = self.demand.is_whole and step == 1
                gap = (cells - 1 if is_exact else cells - 0.5) * step
                tried[cells] = replace(rule, trigger=rule.level - gap)
            return tried[cells].cost

        most = min(_CYCLE_CELLS, math.ceil((2 * economic + usual.sd) / step) + 1)
        stride = max(most // 8, 1)
        best = min(range(1, most + 1, stride), key=cost)
        # A whole level makes the cost ragged, so every neighbour is tried where there are few.
        if self.demand.is_whole and stride <= 4:
            best = min(range(max(best - stride, 1), min(best + stride, most) + 1), key=cost)
        while (stride := stride // 2) >= 1 + most // 60:
            best = min(
                (c for c in (best - stride, best, best + stride) if 1 <= c <= most), key=cost
            )
        return tried[best]

    def _unmet(self, level: float, positions: _Positions) -> float:
        at = level + positions.offsets
        short = self.through.loss(at) - self.before.loss(at)
        return float(short @ positions.chances) / self.last_mean

    def _rule(self, positions: _Positions) -> StockRule:
        terms = self.terms
        offsets, chances, order_rate = positions
        if terms.fill_rate is not None:
            allowed = 1 - terms.fill_rate
            level = self._least(lambda y: allowed - self._unmet(y, positions), offsets)
        else:
            ratio = terms.shortage / (terms.holding + terms.shortage)
            level = self._least(
                lambda y: float(self.through.cdf(y + offsets) @ chances) - ratio, offsets
            )
        backlog = float(self.through.loss(level + offsets) @ chances)
        on_hand = level + float(offsets @ chances) - self.through.mean + backlog
        cost = terms.holding * on_hand + terms.shortage * backlog + terms.order_cost * order_rate
        fill_rate = min(max(1 - self._unmet(level, positions), 0), 1)
        return StockRule(terms, level, level, fill_rate, cost)

    def _least(self, surplus: Callable[[float], float], offsets: Array) -> float:
        """The least level at which a rising function reaches zero; whole if demand is."""
        spread = max(self.through.sd, 1e-3 * self.through.mean)
        low = min(self.before.mean - spread, 0) - float(offsets.max()) - 1e-9
        high = self.through.mean + 2 * spread - float(offsets.min())
        if surplus(low) >= 0:
            return 0.0
        for _ in range(60):
            if surplus(high) >= 0:
                break
            low, high = high, high + 2 * (high - self.through.mean)
        else:
            raise ScenarioError("is too near 100% to be reached", key="service.fill_rate")
        if not self.demand.is_whole:
            margin = 1e-7 * spread
            return float(optimize.brentq(surplus, low, high, xtol=margin / 2)) + margin
        level = math.floor(optimize.brentq(surplus, low, high, xtol=0.2) - 0.25)
        return float(next((y for y in (level, level + 1) if surplus(y) >= -1e-12), level + 2))


def _lot_positions(usual: RandomVariable, terms: ItemTerms, is_whole: bool) -> _Positions:
    """The long-run distribution of the excess over the level that lot sizes leave."""
    lot = terms.rounded_up(0)
    is_exact = is_whole and lot <= _MOST_WHOLE_CELLS and not (lot % 1 or terms.multiple % 1)
    cells = round(lot) if is_exact else _LOT_CELLS
    step = lot / cells
    offsets = step * (np.arange(cells) + (0.0 if is_exact else 0.5))
    masses = np.zeros(2 * cells + 1)
    lattice = usual.on_lattice(step, 2 * cells)
    masses[: lattice.size] = lattice
    exceeds = 1 - np.cumsum(masses)[:cells]
    if lot == terms.multiple:
        # With multiples alone the excess is uniform (Hadley and Whitin, 1963).
        return _Positions(offsets, np.full(cells, 1 / cells), float(exceeds.mean()))
    # From excess i, demand i − j leaves j; so does i − j + cells, after one smallest order.
    start, end = np.ogrid[:cells, :cells]
    moves = np.where(start >= end, masses[(start - end).clip(0)], 0) + masses[start - end + cells]
    # A larger order overshoots only by its multiple.
    landing = max(round(terms.multiple / step), 1)
    moves[:, :landing] += (1 - moves.sum(axis=1, keepdims=True)) / landing
    if not terms.multiple:
        offsets[0] = 0
    # A trace of restarts settles the case of a constant demand that divides the lot.
    start_chances = np.r_[1e-9, np.zeros(cells - 1)]
    chances = np.linalg.solve(np.eye(cells) - (1 - 1e-9) * moves.T, start_chances).clip(0)
    chances /= chances.sum()
    return _Positions(offsets, chances, float(exceeds @ chances))


def _renewal_masses(masses: Array, count: int) -> Array:
    """The expected number of periods in which cumulative demand stands at 0, 1, 2, … cells."""
    padded = np.zeros(count + 1)
    padded[: masses.size] = masses
    moving = max(1 - padded[0], 1e-12)
    visits = np.full(count, 1 / moving)
    for at in range(1, count):
        visits[at] = padded[at:0:-1] @ visits[:at] / moving
    return visits
