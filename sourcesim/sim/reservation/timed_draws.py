"""The lead times, yields and customers of a span of replications, as arrays.

These are the draws that `TimedReplication` makes for one replication, from the same streams.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.sim.random_streams import generator
from sourcesim.sim.reservation.sample_paths import PathBlock, PathSampler, PeriodEvents


def with_timing(sampler: PathSampler, blocks: Iterable[PathBlock]) -> Iterator[PathBlock]:
    """The blocks, each with what happens within its periods."""
    recorded = _TimingStreams(sampler, is_past=False)
    for block in blocks:
        streams = recorded if block.first >= 1 else _TimingStreams(sampler, is_past=True)
        yield replace(block, timing=streams.timing(block))


class _TimingStreams:
    """The streams of the recorded periods; or those of the warm-up, which is drawn backward."""

    def __init__(self, sampler: PathSampler, is_past: bool) -> None:
        self.sampler = sampler
        self.scenario = sampler.scenario
        self._suffix = " past" if is_past else ""
        self._direction = -1 if is_past else 1
        self._generators: dict[str, list[np.random.Generator]] = {}

    def timing(self, block: PathBlock) -> PeriodEvents:
        rows = len(block.prices)
        leads = []
        yields = []
        for index, source in enumerate(self.scenario.sources):
            leads.append(self._drawn(f"lead time {index}", source.lead_law, rows))
            yields.append(np.minimum(self._drawn(f"yield {index}", source.yield_law, rows), 1.0))
        periods = block.first + np.arange(rows)[:, None, None]
        if not self.scenario.demand.arrivals:
            sizes = block.demands[:, :, None]
            return PeriodEvents(leads, yields, periods + np.zeros(sizes.shape), sizes)
        offsets, sizes = self._visits(self.scenario.demand.arrivals, rows)
        if self.scenario.shocks:
            factors = [self.scenario.stage(t).demand_factor for t in periods.ravel().tolist()]
            sizes = sizes * np.reshape(factors, periods.shape)
        return PeriodEvents(leads, yields, periods + offsets, sizes)

    def _drawn(self, source: str, law: RandomVariable, rows: int) -> Array:
        if not law.sd:
            return np.full((rows, 1), law.mean)
        columns = [law.sample(rng, rows) for rng in self._streams(source)]
        return np.stack(columns, axis=1)[:: self._direction]

    def _visits(self, rate: float, rows: int) -> tuple[Array, Array]:
        """When in its period each customer comes, and for how much."""
        law = self.scenario.demand.size_law
        # A table's sizes are looked up by rank, which is much quicker for all of them at once.
        by_rank = isinstance(law, Discrete)
        counts = []
        offsets = []
        sizes = []
        for rng in self._streams("customers"):
            for _ in range(rows):
                count = rng.poisson(rate)
                counts.append(count)
                offsets.append(rng.random(count))
                if law.sd:
                    sizes.append(rng.random(count) if by_rank else law.sample(rng, count))
        is_visit = np.arange(max(*counts, 1)) < np.reshape(counts, (-1, rows, 1))
        times = np.ones(is_visit.shape)
        times[is_visit] = np.concatenate(offsets)
        times.sort()
        amounts = is_visit * float(law.mean)
        if law.sd:
            drawn = np.concatenate(sizes)
            amounts[is_visit] = law.quantile(drawn) if by_rank else drawn
        in_order = slice(None, None, self._direction)
        return times.swapaxes(0, 1)[in_order], amounts.swapaxes(0, 1)[in_order]

    def _streams(self, source: str) -> list[np.random.Generator]:
        if source not in self._generators:
            seed = self.sampler.seed
            self._generators[source] = [
                generator(seed, source + self._suffix, number) for number in self.sampler.span
            ]
        return self._generators[source]
