"""The prices, demands and outages that a network meets, whatever the policy.

Each site draws on streams that carry its name, so adding or reordering sites changes no other
site's draws. A lone site draws on the reservation model's own streams.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.network.sections import Link, NetworkShock, Site
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.random_streams import Stream
from sourcesim.sim.reservation.models.base import Integers
from sourcesim.sim.reservation.models.stochastic_processes import from_normal_score
from sourcesim.sim.reservation.models.suppliers import supplier_process
from sourcesim.sim.reservation.sample_paths import PathBlock, PathSampler
from sourcesim.sim.reservation.state import Conditions

Flags = NDArray[np.bool_]


class PeriodDraws(NamedTuple):
    """What the world brings in one period. Lists run over the sites or links, in file order.

    `demands` is None at a site without outside demand, and is hidden from policies. `sites_up`
    and `links_up` hold only those that can be down, by position.
    """

    period: int
    season: Any
    conditions: list[Conditions]
    demands: list[Amount]
    sites_up: dict[int, Any]
    links_up: dict[int, Any]


@dataclass(frozen=True)
class DrawBlock:
    """Consecutive periods in rows, replications in columns. Sites that draw nothing have None."""

    first: int
    seasons: Integers
    sites: list[PathBlock | None]
    has_demand: list[bool]
    fixed_prices: list[float]
    sites_up: dict[int, Flags]
    links_up: dict[int, Flags]

    def rows(self, first: int) -> Iterator[PeriodDraws]:
        """Each period from `first` on, with an array over the replications for each amount."""
        for row in range(max(first - self.first, 0), len(self.seasons)):
            period = self.first + row
            season = self.seasons[row] if self.seasons.ndim > 1 else int(self.seasons[row])
            yield PeriodDraws(
                period,
                season,
                [
                    block.conditions(row) if block else Conditions(period, season, price, ())
                    for block, price in zip(self.sites, self.fixed_prices, strict=True)
                ],
                [
                    block.demands[row] if block and sells else None
                    for block, sells in zip(self.sites, self.has_demand, strict=True)
                ],
                {site: flags[row] for site, flags in self.sites_up.items()},
                {link: flags[row] for link, flags in self.links_up.items()},
            )

    def column(self, column: int) -> Iterator[PeriodDraws]:
        """Each period of one replication, in plain numbers."""
        periods = range(self.first, self.first + len(self.seasons))
        seasons = (self.seasons[:, column] if self.seasons.ndim > 1 else self.seasons).tolist()
        conditions = [
            _conditions_in(block, column, periods)
            if block
            else map(Conditions, periods, seasons, repeat(price), repeat(()))
            for block, price in zip(self.sites, self.fixed_prices, strict=True)
        ]
        demands = [
            block.demands[:, column].tolist() if block and sells else [None] * len(periods)
            for block, sells in zip(self.sites, self.has_demand, strict=True)
        ]
        rows = zip(zip(*conditions, strict=True), zip(*demands, strict=True), strict=True)
        for row, (shown, demanded) in enumerate(rows):
            yield PeriodDraws(
                periods[row],
                seasons[row],
                list(shown),
                list(demanded),
                {site: flags.item(row, column) for site, flags in self.sites_up.items()},
                {link: flags.item(row, column) for link, flags in self.links_up.items()},
            )


def _conditions_in(block: PathBlock, column: int, periods: range) -> Iterator[Conditions]:
    seasons = (block.seasons[:, column] if block.seasons.ndim > 1 else block.seasons).tolist()
    flags = [repeat(True) if up is None else up[:, column].tolist() for up in block.available]
    available = zip(*flags, strict=False) if flags else repeat(())
    prices, demands = (table[:, column].tolist() for table in (block.prices, block.demands))
    return map(Conditions, periods, seasons, prices, available, demands)


class NetworkSampler:
    """The draws of a span of replications. The warm-up is drawn backward from period 1."""

    def __init__(self, scenario: Network, seed: int, span: range, periods: int) -> None:
        self.scenario = scenario
        self.seed = seed
        self.span = span
        self.periods = periods
        self._samplers = [
            _SiteSampler(scenario, index, seed, span, periods)
            if site.demand or site.has_market or (site.spot and scenario.shocks)
            else None
            for index, site in enumerate(scenario.sites)
        ]

    def blocks(self, warm_up: int, one_more: bool = False) -> Iterator[DrawBlock]:
        """The warm-up and then the recorded periods, in order; with `one_more`, the next too."""
        scenario = self.scenario
        drawing = {
            index: sampler.blocks(warm_up, one_more)
            for index, sampler in enumerate(self._samplers)
            if sampler
        }
        cycles = {
            store: len(demand.season_laws)
            for store, demand in zip(scenario.graph.stores, scenario.demands, strict=True)
            if not demand.forecast
        }
        calendar = max(cycles, key=cycles.__getitem__, default=scenario.graph.stores[0])
        has_demand = [site.demand is not None for site in scenario.sites]
        prices = [site.spot.law.mean if site.spot else 0.0 for site in scenario.sites]
        sites = self._availabilities(scenario.sites)
        links = self._availabilities(scenario.links)
        for blocks in zip(*drawing.values(), strict=True):
            found = dict(zip(drawing, blocks, strict=True))
            first = blocks[0].first
            seasons = found[calendar].seasons
            yield DrawBlock(
                first,
                seasons,
                [found.get(index) for index in range(len(prices))],
                has_demand,
                prices,
                {index: each.flags(first, len(seasons)) for index, each in sites.items()},
                {index: each.flags(first, len(seasons)) for index, each in links.items()},
            )

    def rows(self, warm_up: int = 0) -> Iterator[PeriodDraws]:
        """Every period, with an array over the replications for each amount."""
        for block in self.blocks(warm_up):
            yield from block.rows(1 - warm_up)

    def paths(self, warm_up: int = 0) -> Iterator[Iterator[PeriodDraws]]:
        """Every period in plain numbers, one replication at a time."""
        if len(self.span) == 1:
            yield (draws for block in self.blocks(warm_up) for draws in block.column(0))
            return
        blocks = list(self.blocks(warm_up))
        for column in range(len(self.span)):
            yield (draws for block in blocks for draws in block.column(column))

    def _availabilities(self, parts: Sequence[Site | Link]) -> dict[int, _Availability]:
        closures = [shock for shock in self.scenario.shocks if not shock.supply]
        found = {}
        for index, part in enumerate(parts):
            if isinstance(part, Site):
                name = f"site {part.name}"
                own = [shock for shock in closures if shock.site == part.name]
            else:
                name = f"link {part.label}"
                own = [shock for shock in closures if shock.link == part.ends]
            if part.outage or own:
                found[index] = _Availability(self, name, part, own)
        return found


class _Availability:
    """When one site or link is up: its own outages, and the shocks that take it down."""

    def __init__(
        self, sampler: NetworkSampler, name: str, part: Site | Link, shocks: list[NetworkShock]
    ) -> None:
        self.shocks = shocks
        self.width = len(sampler.span)
        self.process = None
        if part.outage:
            self.process = supplier_process(part.outage, not sampler.scenario.warms_up)
            opening, self.past, self.future = (
                Stream(sampler.seed, f"{name}: outage {when}", sampler.span)
                for when in ("opening", "past", "future")
            )
            self.state = self.process.initial_state(opening)

    def flags(self, first: int, rows: int) -> Flags:
        """The next block of periods. The warm-up, if any, comes first and whole."""
        if not self.process:
            up = np.ones((rows, self.width), dtype=bool)
        elif first < 1:
            walked = self.process.advance(self.state, self.past, rows, True)
            up = self.process.observe(walked)[::-1] > 0
        else:
            walked = self.process.advance(self.state, self.future, rows, False)
            up = self.process.observe(np.vstack([self.state, walked[:-1]])) > 0
            self.state = walked[-1]
        for shock in self.shocks:
            up[max(shock.first - first, 0) : max(shock.last + 1 - first, 0)] = False
        up.flags.writeable = False
        return up


class _SiteSampler(PathSampler):
    def __init__(self, network: Network, index: int, seed: int, span: range, periods: int) -> None:
        site = network.sites[index]
        self._prefix = f"site {site.name}: " if len(network.sites) > 1 else ""
        self._correlation = (
            network.demand_correlation if site.demand and len(network.demands) > 1 else 0
        )
        super().__init__(network.problems[index], seed, span, periods)

    def _stream(self, source: str) -> Stream:
        if source == "season":
            return Stream(self.seed, source, self.span)
        if self._correlation and source.startswith("demand"):
            own = Stream(self.seed, f"{self._prefix}{source}", self.span)
            shared = Stream(self.seed, f"shared {source}", self.span)
            return _CorrelatedStream(own, shared, self._correlation, self.scenario.demand.law)
        return Stream(self.seed, f"{self._prefix}{source}", self.span)


class _CorrelatedStream(Stream):
    """A site's demand, drawn through normal scores with one factor that every site shares."""

    def __init__(
        self, own: Stream, shared: Stream, correlation: float, law: RandomVariable
    ) -> None:
        self._own = own
        self._shared = shared
        self._weights = math.sqrt(1 - correlation), math.sqrt(correlation)
        self._law = law

    def normal(self, rows: int) -> Array:
        own, shared = self._weights
        return own * self._own.normal(rows) + shared * self._shared.normal(rows)

    def draw(self, sample: object, rows: int) -> Array:
        return from_normal_score(self._law, self.normal(rows))
