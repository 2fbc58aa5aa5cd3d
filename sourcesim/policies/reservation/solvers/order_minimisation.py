"""The best order in every state of a value grid, one source at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.models.selection import price_model
from sourcesim.sim.reservation.supply_terms import Terms

Steps = NDArray[np.int32]


@dataclass(frozen=True)
class ValueGrid:
    """`size` stock points from `first` steps, and the points in each pipeline slot, nearest first.

    Stock counts all that is due within `merged` periods. The last slot exists only after ordering.
    """

    step: float
    first: int
    size: int
    slots: tuple[int, ...]
    merged: int

    @cached_property
    def points(self) -> Array:
        return (self.first + np.arange(self.size)) * self.step

    @property
    def state_shape(self) -> tuple[int, ...]:
        return (*self.slots[-2::-1], self.size)

    @property
    def ordered_shape(self) -> tuple[int, ...]:
        return (*self.slots[::-1], self.size)

    def position_in_steps(self, shape: tuple[int, ...]) -> Any:
        return sum(np.indices(shape, sparse=True)) + self.first


@dataclass(frozen=True)
class _Offer:
    source: int
    axis: int
    least: int
    most: int


class Ordering:
    """The minimisation over orders, for one state of the suppliers."""

    def __init__(
        self, scenario: Reservation, grid: ValueGrid, terms: Terms, up: NDArray[np.bool_]
    ) -> None:
        self.grid = grid
        self.terms = terms
        self.order_cost = scenario.costs.order
        limits = zip(terms.leads, (*terms.takes, 0), terms.capacities, (*up, True), strict=True)
        self.offers = [
            _Offer(
                source,
                grid.merged - lead - 1,
                round(take / grid.step),
                round(min(size / grid.step, 1e9)),
            )
            for source, (lead, take, size, is_up) in enumerate(limits)
            if size and is_up
        ]
        # Far slots first, so that the last can be dropped early. Independent prices multiply the
        # work from the spot market on, so it then comes last.
        fans_out = not price_model(scenario).persistent and scenario.spot.law.sd > 0
        self.offers.sort(key=lambda o: (fans_out and o.source == len(terms.prices), o.axis))
        self.full = terms.storage / grid.step + 1e-9
        self.overfull = (
            grid.position_in_steps(grid.ordered_shape) > self.full if self.full < math.inf else None
        )

    def best(
        self, after: Array, spot_prices: Array, with_actions: bool
    ) -> tuple[Array, Steps | None]:
        """The cost-to-go before ordering, and if asked the steps to order from each source."""
        grid = self.grid
        prices: list[Any] = [*self.terms.prices, spot_prices.reshape(-1, *[1] * (after.ndim - 1))]
        values = after if self.overfull is None else np.where(self.overfull, np.inf, after)
        choices = []
        for index, offer in enumerate(self.offers):
            later = any(other.axis == offer.axis for other in self.offers[index + 1 :])
            only_from_zero = bool(grid.slots) and offer.axis == 1 - after.ndim and not later
            price = prices[offer.source] * grid.step
            values, choice = _cheapest(values, offer, price, only_from_zero, with_actions)
            choices.append(choice)
        shape = (spot_prices.size, *grid.state_shape)
        values = np.broadcast_to(values[:, 0] if grid.slots else values, shape) + self.order_cost
        fallback = self._least_allowed(after, prices)
        cheaper = values < fallback - 1e-10 * np.abs(fallback)
        actions = self._followed(choices, shape) * cheaper if with_actions else None
        return np.where(cheaper, values, fallback), actions

    def _least_allowed(self, after: Array, prices: list[Any]) -> Array:
        """The cost of ordering nothing but the minimum takes, cut to the room in storage."""
        grid = self.grid
        takes = sorted((offer for offer in self.offers if offer.least), key=lambda o: o.source)
        if not takes:
            return after[:, 0] if grid.slots else after
        places: list[Any] = [0] * bool(grid.slots) + list(np.indices(grid.state_shape, sparse=True))
        room = np.floor(
            np.maximum(min(self.full, 1e9) - grid.position_in_steps(grid.state_shape), 0)
        )
        cost = self.order_cost * (room > 0)
        for offer in takes:
            steps = np.minimum(room, offer.least).astype(int)
            room = room - steps
            cost = cost + steps * grid.step * prices[offer.source]
            places[offer.axis] = np.minimum(places[offer.axis] + steps, after.shape[offer.axis] - 1)
        return np.asarray(after[:, *places] + cost)

    def _followed(self, choices: list[Any], shape: tuple[int, ...]) -> Steps:
        actions = np.zeros((len(self.terms.leads), *shape), dtype=np.int32)
        places: list[Any] = list(np.indices(shape, sparse=True))
        if self.grid.slots:
            places.insert(1, 0)
        for offer, choice in reversed(list(zip(self.offers, choices, strict=True))):
            inside = (
                np.minimum(place, n - 1) for place, n in zip(places, choice.shape, strict=True)
            )
            actions[offer.source] = choice[tuple(inside)]
            places[offer.axis] = places[offer.axis] + actions[offer.source]
        return actions


def _cheapest(
    values: Array, offer: _Offer, price: Any, only_from_zero: bool, with_choice: bool
) -> tuple[Array, Any]:
    """The least price·q + values(y + q) over the offer's range of q, and the smallest such q."""
    size = values.shape[offer.axis]
    steps = np.arange(size).reshape(-1, *[1] * (-offer.axis - 1))
    ramp = price * steps
    costs = np.moveaxis(values + ramp, offer.axis, 0)
    if only_from_zero:
        window = costs[min(offer.least, size - 1) : offer.most + 1]
        lowest = window.min(axis=0, keepdims=True)
        ties = window <= lowest + 1e-10 * np.abs(lowest) if with_choice else None
        choice = None if ties is None else ties.argmax(axis=0, keepdims=True) + offer.least
        return np.moveaxis(lowest, 0, offer.axis), choice if choice is None else np.moveaxis(
            choice, 0, offer.axis
        )
    choice = np.zeros(costs.shape, dtype=np.int32) if with_choice else None
    covered = 1
    width = min(offer.most - offer.least + 1, size)
    while covered < width:
        shift = min(covered, width - covered)
        if choice is not None:
            better = costs[shift:] + 1e-10 * np.abs(costs[shift:]) < costs[:-shift]
            choice[:-shift] = np.where(better, choice[shift:] + shift, choice[:-shift])
        costs[:-shift] = np.minimum(costs[:-shift], costs[shift:])
        covered += shift
    if offer.least:
        costs = np.concatenate([costs[offer.least :], np.full_like(costs[: offer.least], np.inf)])
        choice = None if choice is None else np.roll(choice, -offer.least, axis=0) + offer.least
    return np.moveaxis(costs, 0, offer.axis) - ramp, choice if choice is None else np.moveaxis(
        choice, 0, offer.axis
    )
