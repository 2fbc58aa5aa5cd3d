"""The best order in every state of a value grid, one source at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.policies.reservation.solvers.value_grid import ValueGrid
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.supply_terms import Terms

Steps = NDArray[np.int32]
# Of two orders whose costs differ by less than this share, the smaller is taken.
_TIE = 1e-10
# Below this many values, NumPy is done before Numba has been imported.
_WORTH_COMPILING = 100_000
_LONGEST_COMPILED_RANGE = 40


@dataclass(frozen=True)
class _Offer:
    """A source, in steps of the grid. An order is nothing, or from `smallest` up by `stride`."""

    source: int
    axis: int
    least: int
    most: int
    smallest: int
    stride: int
    total_axis: int | None

    def rounded_down(self, steps: Any) -> Any:
        steps = steps // self.stride * self.stride
        return steps * (steps >= self.smallest)


class Ordering:
    """The minimisation over orders, for one season's terms and one state of the suppliers."""

    def __init__(self, grid: ValueGrid, terms: Terms, up: NDArray[np.bool_]) -> None:
        scenario = terms.scenario
        self.grid = grid
        self.terms = terms
        self.order_cost = scenario.costs.order
        self.offers = []
        for index, (source, is_up) in enumerate(zip(scenario.sources, (*up, True), strict=True)):
            size = float(source.rounded_down(terms.capacities[index]))
            if size and is_up:
                offer = _Offer(
                    index,
                    grid.merged - terms.leads[index] - 1,
                    round((*terms.takes, 0)[index] / grid.step),
                    round(min(size / grid.step, 1e9)),
                    round(source.smallest_order / grid.step),
                    max(round((source.order_multiple or 0) / grid.step), 1),
                    grid.total_axis(index),
                )
                self.offers.append(offer)
        # Far slots first, so that the last can be dropped early. Independent prices multiply the
        # work from the spot market on, so it then comes last.
        fans_out = not price_model(scenario).persistent and scenario.spot.law.sd > 0
        self.offers.sort(key=lambda o: (fans_out and o.source == len(terms.prices), o.axis))
        self._has_takes = any(offer.least for offer in self.offers)
        self.full = terms.storage / grid.step + 1e-9
        self.overfull = grid.position_in_steps(True) > self.full if self.full < math.inf else None

    def best(
        self, after: Array, unit_prices: list[Any], with_actions: bool
    ) -> tuple[Array, Steps | None]:
        """The cost-to-go before ordering, and if asked the steps to order from each source."""
        grid = self.grid
        shape = (unit_prices[-1].size, *grid.state_shape)
        values = after if self.overfull is None else np.where(self.overfull, np.inf, after)
        last_slot = -1 - len(grid.slots) if grid.slots else None
        choices = []
        for index, offer in enumerate(self.offers):
            later = any(other.axis == offer.axis for other in self.offers[index + 1 :])
            only_from_zero = offer.axis == last_slot and not later
            price = _by_row(unit_prices[offer.source], after.ndim) * grid.step
            minimise = _cheapest_listed
            if offer.stride == 1 and offer.total_axis is None:
                minimise = _cheapest_in_range if offer.smallest <= 1 else _cheapest_from_minimum
            values, choice = minimise(values, offer, price, only_from_zero, with_actions)
            choices.append(choice)
        values = np.broadcast_to(grid.without_last_slot(values), shape)
        # Without a fixed charge, takes or a limit on stock, ordering nothing was compared too.
        if (
            not with_actions
            and not self.order_cost
            and self.overfull is None
            and not self._has_takes
        ):
            return values, None
        values = values + self.order_cost
        fallback = self._least_allowed(after, unit_prices)
        cheaper = values < fallback - _TIE * np.abs(fallback)
        actions = self._followed(choices, shape) * cheaper if with_actions else None
        return np.where(cheaper, values, fallback), actions

    def _least_allowed(self, after: Array, unit_prices: list[Any]) -> Array:
        """The cost of ordering nothing but the minimum takes, cut to what there is room for."""
        grid = self.grid
        takes = sorted((offer for offer in self.offers if offer.least), key=lambda o: o.source)
        if not takes:
            return grid.without_last_slot(after)
        places = self._places((len(after), *grid.state_shape))
        room = np.floor(np.maximum(min(self.full, 1e9) - grid.position_in_steps(False), 0))
        cost: Any = 0.0
        ordered: Any = 0
        for offer in takes:
            steps = np.minimum(room, offer.least).astype(int)
            if offer.total_axis is not None:
                left = after.shape[offer.total_axis] - 1 - places[offer.total_axis]
                steps = np.minimum(steps, left)
            steps = offer.rounded_down(steps)
            room = room - steps
            ordered = ordered + steps
            price = _by_row(unit_prices[offer.source], 1 + len(grid.state_shape))
            cost = cost + steps * grid.step * price
            self._move(places, offer, steps)
        inside = (np.minimum(place, n - 1) for place, n in zip(places, after.shape, strict=True))
        return np.asarray(after[tuple(inside)] + cost + self.order_cost * (ordered > 0))

    def _followed(self, choices: list[Any], shape: tuple[int, ...]) -> Steps:
        actions = np.zeros((len(self.terms.leads), *shape), dtype=np.int32)
        places = self._places(shape)
        for offer, choice in reversed(list(zip(self.offers, choices, strict=True))):
            sizes = zip(places, choice.shape, strict=True)
            actions[offer.source] = choice[tuple(np.minimum(place, n - 1) for place, n in sizes)]
            self._move(places, offer, actions[offer.source])
        return actions

    def _places(self, shape: tuple[int, ...]) -> list[Any]:
        """Each state's indices in the arrays after ordering, before anything is ordered."""
        places: list[Any] = list(np.indices(shape, sparse=True))
        if self.grid.slots:
            places.insert(1 + len(self.grid.totals), 0)
        return places

    @staticmethod
    def _move(places: list[Any], offer: _Offer, steps: Any) -> None:
        places[offer.axis] = places[offer.axis] + steps
        if offer.total_axis is not None:
            places[offer.total_axis] = places[offer.total_axis] + steps


def _by_row(price: Any, dimensions: int) -> Any:
    return price.reshape(-1, *[1] * (dimensions - 1)) if isinstance(price, np.ndarray) else price


def _cheapest_in_range(
    values: Array, offer: _Offer, price: Any, only_from_zero: bool, with_choice: bool
) -> tuple[Array, Any]:
    """The least price·q + values(y + q) over the offer's range of q, and the smallest such q."""
    size = values.shape[offer.axis]
    is_short = only_from_zero or offer.most - offer.least < _LONGEST_COMPILED_RANGE
    is_open = offer.axis == -1 and offer.most >= size - 1
    is_large = values.size * np.size(price) // min(len(values), np.size(price)) > _WORTH_COMPILING
    if is_large and (is_short or is_open) and not with_choice:
        return _compiled_minimum(values, offer, price, 1 if only_from_zero else size), None
    steps = np.arange(size).reshape(-1, *[1] * (-offer.axis - 1))
    ramp = price * steps
    costs = np.moveaxis(values + ramp, offer.axis, 0)
    choice = None
    if only_from_zero:
        window = costs[min(offer.least, size - 1) : offer.most + 1]
        lowest = window.min(axis=0, keepdims=True)
        if with_choice:
            ties = window <= lowest + _TIE * np.abs(lowest)
            choice = np.moveaxis(ties.argmax(axis=0, keepdims=True) + offer.least, 0, offer.axis)
        return np.moveaxis(lowest, 0, offer.axis), choice
    choice = np.zeros(costs.shape, dtype=np.int32) if with_choice else None
    width = min(offer.most - offer.least + 1, size)
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        if choice is not None:
            better = costs[shift:] + _TIE * np.abs(costs[shift:]) < costs[:-shift]
            choice[:-shift] = np.where(better, choice[shift:] + shift, choice[:-shift])
        costs[:-shift] = np.minimum(costs[:-shift], costs[shift:])
        covered += shift
    if offer.least:
        costs = np.concatenate([costs[offer.least :], np.full_like(costs[: offer.least], np.inf)])
        choice = None if choice is None else np.roll(choice, -offer.least, axis=0) + offer.least
    if choice is not None:
        choice = np.moveaxis(choice, 0, offer.axis)
    return np.moveaxis(costs, 0, offer.axis) - ramp, choice


def _cheapest_from_minimum(
    values: Array, offer: _Offer, price: Any, only_from_zero: bool, with_choice: bool
) -> tuple[Array, Any]:
    """The same where q is either nothing or in a range that starts at a minimum order."""
    placed = replace(offer, least=max(offer.least, offer.smallest))
    if placed.least > min(offer.most, values.shape[offer.axis] - 1):
        return _cheapest_listed(values, offer, price, only_from_zero, with_choice)
    lowest, choice = _cheapest_in_range(values, placed, price, only_from_zero, with_choice)
    if offer.least:
        return lowest, choice
    unordered = values.take([0], offer.axis) if only_from_zero else values
    if with_choice:
        choice = choice * (lowest + _TIE * np.abs(lowest) < unordered)
    return np.minimum(lowest, unordered), choice


def _compiled_minimum(values: Array, offer: _Offer, price: Any, kept: int) -> Array:
    from sourcesim.policies.reservation.solvers.minimum_kernel import least_over_orders

    axis = values.ndim + offer.axis
    outer, inner = values.shape[1:axis], values.shape[axis + 1 :]
    blocks = np.ascontiguousarray(values).reshape(
        len(values), -1, values.shape[axis], math.prod(inner)
    )
    prices = np.ravel(price).astype(float)
    lowest = least_over_orders(blocks, prices, offer.least, offer.most, kept)
    return lowest.reshape(-1, *outer, kept, *inner)


def _cheapest_listed(
    values: Array, offer: _Offer, price: Any, only_from_zero: bool, with_choice: bool
) -> tuple[Array, Any]:
    """The same by trying each allowed q, which also adds to the contract's total."""
    size = values.shape[offer.axis]
    shape = list(np.broadcast_shapes(values.shape, np.shape(price)))
    shape[offer.axis] = 1 if only_from_zero else size
    lowest = np.full(shape, np.inf)
    choice = np.zeros(shape, dtype=np.int32) if with_choice else None
    most = min(offer.most, size - 1)
    owed: Any = offer.least
    total = offer.total_axis
    if total is not None:
        most = min(most, shape[total] - 1)
        left = np.arange(shape[total])[::-1].reshape(-1, *[1] * (len(shape) - total - 1))
        owed = offer.rounded_down(np.minimum(offer.least, left))
    first = -(-max(offer.smallest, 1) // offer.stride) * offer.stride
    for steps in (0, *range(first, most + 1, offer.stride)):
        if steps < np.min(owed):
            continue
        here = [slice(None)] * len(shape)
        there = here.copy()
        here[offer.axis] = slice(1 if only_from_zero else size - steps)
        there[offer.axis] = slice(steps, steps + 1 if only_from_zero else None)
        cost = price * steps
        if total is not None:
            here[total] = slice(shape[total] - steps)
            there[total] = slice(steps, None)
            cost = cost + np.where(steps < owed[: shape[total] - steps], np.inf, 0.0)
        candidate = values[tuple(there)] + cost
        best = lowest[tuple(here)]
        if choice is not None:
            choice[tuple(here)][candidate + _TIE * np.abs(candidate) < best] = steps
        np.minimum(best, candidate, out=best)
    return lowest, choice
