"""A strategy's best decisions once the market sizes are known.

The programme's variables are each product's units sold at once, then its units sold late. Its
parameters are the two market sizes (at list prices, the two demands), a constant, and the
capacities: one for each product if made in advance, else one in all.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sourcesim._shared import Array
from sourcesim.policies.postponement.parametric_qp import Binding, Faces, Programme
from sourcesim.policies.postponement.strategies import Strategy
from sourcesim.scenarios.distributions.families import floats
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.postponement.play import choke_prices
from sourcesim.sim.postponement.state import Offer


class Recourse:
    """Inside, quantities are in units of `unit`, and prices in units of `money`."""

    def __init__(self, scenario: Postponement, strategy: Strategy) -> None:
        self.scenario = scenario
        self.strategy = strategy
        self.unit = scenario.typical_size
        self.waiting = strategy.waiting_share(scenario)
        self.runs = 2 if self.waiting else 1
        self.pooling = np.ones((1, 2)) if strategy.quantity else np.eye(2)
        self.offsets = np.zeros((2, 1)) if strategy.price else floats(scenario.priced_out)[:, None]
        costs = [strategy.production_cost(scenario), scenario.costs.postponed]
        self.costs = np.repeat(costs[: self.runs], 2)
        # The demand that each variable uses up: a late sale takes several who were turned away.
        self.usage = np.kron([1, 1 / self.waiting] if self.waiting else [1], np.eye(2))
        gains, curvature = self._pricing() if strategy.price else self._list_prices()
        self.money = abs(curvature).max() or gains.max(initial=0) or 1.0
        if not strategy.price:
            # A sale that earns nothing is never made.
            gains[gains[:, 2] <= 0, 2] = -self.money
        programme = Programme(gains / self.money, curvature / self.money, *self._constraints())
        self.faces = Faces(programme, self._worth_trying)

    def offer(self, sizes: Sequence[Amount], capacities: Sequence[float]) -> Offer:
        many = isinstance(sizes[0], np.ndarray)
        markets = floats(sizes).reshape(2, -1)
        units = np.maximum(self.faces.maximiser(self._parameters(markets, capacities)), 0)
        runs = [
            self._within(run, capacities) for run in self.unit * units.reshape(self.runs, 2, -1)
        ]
        parts = {"now": runs[0], "late": runs[1] if self.waiting else 0 * runs[0]}
        if self.strategy.price:
            unsold = markets - self.usage @ np.vstack(runs)
            parts["prices"] = np.maximum(choke_prices(self.scenario, list(unsold)), 0)
        return Offer(**{k: tuple(v if many else v[:, 0].tolist()) for k, v in parts.items()})

    def earnings(self, sizes: Array, capacities: ArrayLike) -> Array:
        """Revenue less the costs still to pay. Capacities may differ from column to column."""
        return self.faces.maximum(self._parameters(sizes, capacities)) * self.money * self.unit

    def marginal_earnings(self, sizes: Array, capacities: ArrayLike) -> Array:
        """What a unit more of each capacity would earn."""
        return self.faces.marginal_values(self._parameters(sizes, capacities))[3:] * self.money

    def switches(self, product: int, others: Array, capacities: ArrayLike) -> Array:
        """For each size of the other market, this market's sizes at which the best face changes."""
        origins = self._parameters(np.array([others, others]), capacities)
        origins[product] = 0
        steps = self.faces.switches(origins, product)
        # Below the first step, list prices leave no demand.
        steps = np.column_stack([np.zeros(len(steps)), steps.clip(0)])
        return floats(self.offsets[product] + self.unit * steps)

    def _parameters(self, sizes: Array, capacities: ArrayLike) -> Array:
        parameters = np.ones((3 + len(self.pooling), sizes.shape[1]))
        parameters[:2] = np.maximum(sizes - self.offsets, 0) / self.unit
        parameters[3:] = floats(capacities).reshape(len(self.pooling), -1) / self.unit
        return parameters

    def _within(self, run: Array, capacities: Sequence[float]) -> Array:
        """The run, cut back wherever rounding has taken it just over its capacity."""
        over = (self.pooling @ run - floats(capacities)[:, None]).clip(0)
        return floats((run - self.pooling.T @ over).clip(0))

    def _pricing(self) -> tuple[Array, Array]:
        """Prices fall from the choke prices as demand is used up."""
        falls = np.array(choke_prices(self.scenario, list(np.eye(2) * self.unit)))
        sales = np.tile(falls, (self.runs, 1))
        spare = np.zeros((len(sales), len(self.pooling)))
        curvature = sales @ self.usage
        return np.column_stack([sales, -self.costs, spare]), curvature + curvature.T

    def _list_prices(self) -> tuple[Array, Array]:
        gains = np.zeros((2 * self.runs, 3 + len(self.pooling)))
        gains[:, 2] = np.tile(self.scenario.list_prices, self.runs) - self.costs
        return gains, np.zeros((len(gains), len(gains)))

    def _constraints(self) -> tuple[Array, Array]:
        """No negative sales; each run within capacity; at list prices, no more than demand."""
        count = 2 * self.runs
        parameters = np.eye(3 + len(self.pooling))
        rows = [-np.eye(count), np.kron(np.eye(self.runs), self.pooling)]
        limits = [np.zeros((count, len(parameters))), np.tile(parameters[3:], (self.runs, 1))]
        if not self.strategy.price:
            rows.append(self.usage * (self.waiting or 1))
            limits.append(parameters[:2] * (self.waiting or 1))
        return np.vstack(rows), np.vstack(limits)

    def _worth_trying(self, binding: Binding) -> Binding:
        """Stock that is already paid for is sold before anything is delivered late."""
        if self.strategy.quantity or not self.waiting:
            return np.ones(len(binding), dtype=bool)
        none_late = binding[:, 2:4]
        sold_out = binding[:, 4:6]
        return np.asarray((none_late | sold_out).all(axis=1))
