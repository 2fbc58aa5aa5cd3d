"""The prices, demands and outages that a span of replications meets, whatever the policy.

The warm-up is drawn backward from period 1, on streams of its own. So policies with different
warm-ups still meet the same recorded periods.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.base import DemandDraws
from sourcesim.sim.reservation.models.selection import demand_model, price_model
from sourcesim.sim.reservation.models.suppliers import supplier_process
from sourcesim.sim.reservation.state import Conditions

ROWS_AT_A_TIME = 32


@dataclass(frozen=True)
class SamplePath:
    """What one replication meets, period by period, from period `first`."""

    first: int
    prices: Sequence[float]
    demands: Sequence[float]
    seasons: Sequence[int]
    available: Sequence[tuple[bool, ...]]


@dataclass(frozen=True)
class PeriodEvents:
    """What happens within the periods of a block, by period and replication.

    `leads` and `yields` run over the sources. `times` and `sizes` have a third axis for the
    customers, which is filled up with some who want nothing.
    """

    leads: Sequence[Array]
    yields: Sequence[Array]
    times: Array
    sizes: Array


@dataclass(frozen=True)
class PathBlock:
    """Consecutive periods in rows, replications in columns.

    `seasons` has no columns if all replications share them; `available` is None for a contract
    that never fails.
    """

    first: int
    prices: Array
    demands: Array
    seasons: NDArray[np.int64]
    available: Sequence[NDArray[np.bool_] | None]
    timing: PeriodEvents | None = None

    def conditions(self, row: int) -> Conditions:
        """What every replication sees in one of the periods."""
        season = self.seasons[row] if self.seasons.ndim > 1 else int(self.seasons[row])
        available = tuple(True if flags is None else flags[row] for flags in self.available)
        return Conditions(self.first + row, season, self.prices[row], available, self.demands[row])


class PathSampler:
    def __init__(self, scenario: Reservation, seed: int, span: range, periods: int) -> None:
        self.scenario = scenario
        self.seed = seed
        self.span = span
        self.periods = periods
        self._demand = demand_model(scenario)
        self._processes = {"price": price_model(scenario).process()}
        for index, contract in enumerate(scenario.contracts):
            if contract.outage:
                has_horizon = scenario.horizon is not None
                self._processes[f"outage {index}"] = supplier_process(contract.outage, has_horizon)
        self._openings = {
            name: process.initial_state(self._stream(f"{name} opening"))
            for name, process in self._processes.items()
        }
        self._first_season: Any = scenario.demand.initial_season
        if not scenario.horizon and periods % scenario.season_count:
            # Part of a cycle is a fair sample of the long run only if it may start anywhere.
            drawn = self._stream("season").uniform(1)[0] * scenario.season_count
            self._first_season = drawn.astype(np.int64)

    def blocks(self, warm_up: int, one_more: bool = False) -> Iterator[PathBlock]:
        """The warm-up and then the recorded periods, in order; with `one_more`, the next too."""
        demands = self._demand.draws(self._stream)
        if warm_up:
            yield self._warm_up(warm_up, demands)
        states = dict(self._openings)
        streams = {name: self._stream(name) for name in states}
        end = self.periods + 1
        for first in [*range(1, end, ROWS_AT_A_TIME), *[end] * one_more]:
            rows = min(ROWS_AT_A_TIME, end - first) or 1
            walks = {}
            for name, process in self._processes.items():
                walked = process.advance(states[name], streams[name], rows - (first == 1), False)
                walks[name] = np.concatenate([states[name][None], walked]) if first == 1 else walked
                states[name] = walks[name][-1]
            shown = {name: self._processes[name].observe(walk) for name, walk in walks.items()}
            periods = np.arange(first, first + rows)
            price_scores = partial(self._processes["price"].scores, walks["price"])
            drawn = demands.next(self._seasons(periods), price_scores, backward=False)
            if first == 1 and self.scenario.spot.initial is not None:
                shown["price"][0] = self.scenario.spot.initial
            yield self._block(periods, shown, drawn)

    def late_starts(self, stagger: int) -> NDArray[np.int64]:
        """The periods of the warm-up that each replication sits out."""
        return np.asarray(self._stream("start").uniform(1)[0] * stagger, dtype=np.int64)

    def paths(self, warm_up: int, stagger: int) -> Iterator[SamplePath]:
        """The same draws as plain lists, one replication at a time."""
        parts = list(self.blocks(warm_up))
        prices = np.vstack([part.prices for part in parts])
        demands = np.vstack([part.demands for part in parts])
        seasons = np.concatenate([part.seasons for part in parts])
        supplies = [
            None if flags[0] is None else np.vstack(flags)
            for flags in zip(*(part.available for part in parts), strict=True)
        ]
        always = [True] * len(prices)
        for column, late in enumerate(self.late_starts(stagger).tolist()):
            ups = [always[late:] if up is None else up[late:, column].tolist() for up in supplies]
            yield SamplePath(
                1 - warm_up + late,
                prices[late:, column].tolist(),
                demands[late:, column].tolist(),
                (seasons[late:, column] if seasons.ndim > 1 else seasons[late:]).tolist(),
                list(zip(*ups, strict=True)) or [()] * (len(prices) - late),
            )

    def _warm_up(self, length: int, demands: DemandDraws) -> PathBlock:
        walks = {
            name: process.advance(self._openings[name], self._stream(f"{name} past"), length, True)
            for name, process in self._processes.items()
        }
        shown = {name: self._processes[name].observe(walk)[::-1] for name, walk in walks.items()}
        periods = -np.arange(length)
        price_scores = partial(self._processes["price"].scores, walks["price"])
        drawn = demands.next(self._seasons(periods), price_scores, backward=True)
        return self._block(periods[::-1], shown, drawn[::-1])

    def _block(
        self, periods: NDArray[np.int64], shown: dict[str, Array], demands: Array
    ) -> PathBlock:
        prices = shown["price"]
        if self.scenario.has_factors:
            factors = np.array([self.scenario.stage(period)[1:] for period in periods.tolist()])
            demands = demands * factors[:, :1]
            prices = prices * factors[:, 1:]
        available = [
            shown[f"outage {index}"] > 0 if contract.outage else None
            for index, contract in enumerate(self.scenario.contracts)
        ]
        seasons = self._seasons(periods)
        for shared in (
            prices,
            demands,
            seasons,
            *(flags for flags in available if flags is not None),
        ):
            shared.flags.writeable = False
        return PathBlock(int(periods[0]), prices, demands, seasons, available)

    def _seasons(self, periods: NDArray[np.int64]) -> NDArray[np.int64]:
        by_row = periods[:, None] if np.ndim(self._first_season) else periods
        return np.asarray(self.scenario.demand.season_in(by_row, self._first_season))

    def _stream(self, source: str) -> Stream:
        return Stream(self.seed, source, self.span)
