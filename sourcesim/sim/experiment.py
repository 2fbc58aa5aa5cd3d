"""Running replications: limits, the choice of engine, and splitting the work."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sourcesim._shared import suggestion
from sourcesim.errors import LimitError, Note, SourcesimError, option
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.engines import PreparedPolicy, engines_for
from sourcesim.sim.memory import require_memory
from sourcesim.sim.parallel.workers import Progress, Workers, silent
from sourcesim.sim.policy import Policy, is_built_in, name_of
from sourcesim.sim.random_streams import BLOCK, choose_seed
from sourcesim.sim.results import Ledger, Runs, Trace

ENGINES = ("auto", "batch", "events")
DEFAULT_REPLICATIONS = 10_000
MAX_REPLICATIONS = 10_000_000
MAX_PERIODS = 10_000_000
MAX_SIMULATED_PERIODS = {"batch": 2e10, "events": 5e8}
# Wide enough to hide NumPy's call overhead, narrow enough to stay in the processor's cache.
_TILE = 10 * BLOCK
_REPLAYED = 3
# Periods on the event engine, warm-up included, that one policy gets by default.
_PATIENCE = 1e6
# What is kept of a replication, until the first results give the true count.
_FEWEST_FIGURES = 10
_BYTES_A_TRACED_PERIOD = 2500


@dataclass(frozen=True)
class Experiment:
    """A scenario with the size and seed of its simulation, checked against the limits.

    Where the user named no number of replications, `may_shorten` lets a slow policy run fewer.
    """

    scenario: Scenario
    replications: int
    periods: int
    seed: int
    engine: str = "auto"
    may_shorten: bool = False

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        replications: int | None,
        periods: int | None,
        seed: int | None,
        engine: str = "auto",
    ) -> Experiment:
        if engine not in ENGINES:
            raise SourcesimError(f"engine '{engine}' is unknown", fix=suggestion(engine, ENGINES))
        if periods is not None:
            periods = whole_count("periods", periods, MAX_PERIODS)
        engines = engines_for(scenario)
        periods = engines.run_length(scenario, periods)
        effort = engines.effort(scenario)
        unstated = replications is None
        if replications is None:
            replications = _affordable((2e7 if effort == 1 else 4e5) / (periods * effort))
        replications = whole_count("replications", replications, MAX_REPLICATIONS)
        experiment = cls(scenario, replications, periods, choose_seed(seed), engine, unstated)
        experiment._check_size("events" if engine == "events" else "batch")
        experiment.require_memory(1)
        return experiment

    def require_memory(self, policies: int, figures: int = _FEWEST_FIGURES) -> None:
        """Refuse a run whose results would not fit: `figures` for each replication and policy."""
        require_memory(
            8 * figures * self.replications * policies,
            f"{self.replications:,} replications of {policies} "
            + ("policy" if policies == 1 else "policies"),
            f"lower {option('replications')}" + (", or compare fewer policies" * (policies > 1)),
        )

    def run(
        self,
        policies: Sequence[Policy],
        workers: Workers | None = None,
        progress: Progress = silent,
    ) -> list[Runs]:
        """Simulate every policy on the same draws."""
        self.require_memory(len(policies))
        progress("Simulating", 0, 1)
        entries = [self._prepare(policy) for policy in policies]
        batched = [index for index, (_, engine) in enumerate(entries) if engine == "batch"]
        singles = [[index] for index in range(len(entries)) if index not in batched]
        tasks = []
        owners = []
        for members in [batched, *singles] if batched else singles:
            group = [entries[index][0] for index in members]
            engine = entries[members[0]][1]
            for span in self._spans(engine, group):
                tasks.append(partial(self._simulate, group, engine, span))
                owners.append((members, span))
        kept: dict[int, Ledger] = {}
        for done, (task, ledgers) in enumerate((workers or Workers()).run(tasks), start=1):
            members, span = owners[task]
            for index, part in zip(members, ledgers, strict=True):
                if index not in kept:
                    figures = len(part.components) + len(part.quantities) + 1
                    self.require_memory(len(entries), figures)
                    kept[index] = _sized_like(part, self._replications_for(entries[index][0]))
                _copy_into(kept[index], part, span)
            progress("Simulating", done, len(tasks))
        return [self._runs(*entry, kept[index]) for index, entry in enumerate(entries)]

    def trace(self, policy: Policy, replication: int = 0, like: Runs | None = None) -> Trace:
        """One replication with its log. The policy's runs, if given, save choosing its warm-up."""
        engines = engines_for(self.scenario)
        require_memory(
            _BYTES_A_TRACED_PERIOD * self.periods * engines.effort(self.scenario),
            f"a trace of {self.periods:,} periods",
            f"lower {option('periods')}",
        )
        if like:
            prepared = PreparedPolicy(policy, like.warm_up, like.stagger, (), like.opening_stock)
        else:
            prepared = engines.prepare(self.scenario, policy)
        return engines.trace(self.scenario, prepared, self.seed, replication, self.periods)

    def _prepare(self, policy: Policy) -> tuple[PreparedPolicy, str]:
        engines = engines_for(self.scenario)
        obstacle = engines.batch_obstacle(self.scenario, policy)
        if obstacle and self.engine == "batch":
            raise SourcesimError(
                f"the batch engine cannot run {name_of(policy)}: {obstacle}",
                fix="use auto or events",
            )
        engine = "events" if obstacle or self.engine == "events" else "batch"
        prepared = engines.prepare(self.scenario, policy)
        count = self._replications_for(prepared)
        replace(self, replications=count)._check_size(engine)
        if count < self.replications:
            note = Note(
                f"slow to play one period at a time, so it got {count:,} replications",
                fix="state a number for more",
            )
            prepared = replace(prepared, notes=(*prepared.notes, note))
        if self.engine == "auto" and engine == "batch" and not self._engines_agree(prepared):
            note = Note(
                "decides differently on arrays than on numbers, so it ran on the event engine"
            )
            return replace(prepared, notes=(*prepared.notes, note)), "events"
        return prepared, engine

    def _engines_agree(self, prepared: PreparedPolicy) -> bool:
        if is_built_in(prepared.policy):
            return True
        span = range(min(_REPLAYED if self.periods <= 5000 else 1, self.replications))
        batch, events = (
            self._simulate([prepared], engine, span)[0] for engine in ("batch", "events")
        )
        return bool(np.allclose(batch.totals, events.totals, rtol=1e-7, atol=1e-9))

    def _simulate(self, group: Sequence[PreparedPolicy], engine: str, span: range) -> list[Ledger]:
        engines = engines_for(self.scenario)
        if engine == "batch":
            return engines.batch(self.scenario, group, self.seed, span, self.periods)
        return [engines.events(self.scenario, group[0], self.seed, span, self.periods)]

    def _replications_for(self, prepared: PreparedPolicy) -> int:
        engines = engines_for(self.scenario)
        if not self.may_shorten or not engines.batch_obstacle(self.scenario, prepared.policy):
            return self.replications
        work = (self.periods + prepared.warm_up) * engines.effort(self.scenario)
        return min(self.replications, _affordable(_PATIENCE / work))

    def _spans(self, engine: str, group: Sequence[PreparedPolicy]) -> list[range]:
        warm_up = max(prepared.warm_up for prepared in group)
        count = self._replications_for(group[0])
        engines = engines_for(self.scenario)
        if engine == "batch":
            # A warm-up is held in memory whole, so a long one narrows the tile.
            width = min(_TILE, int(4e6 / engines.draws_held(self.scenario, warm_up)) or 1)
            width -= width % BLOCK if width > BLOCK else 0
        else:
            work = (self.periods + warm_up) * engines.effort(self.scenario)
            width = max(1, min(BLOCK, int(50_000 / work)))
        return [range(start, min(start + width, count)) for start in range(0, count, width)]

    def _runs(self, prepared: PreparedPolicy, engine: str, ledger: Ledger) -> Runs:
        engines = engines_for(self.scenario)
        means = {key: float(values.mean()) for key, values in ledger.quantities.items()}
        return Runs(
            name_of(prepared.policy),
            ledger.components,
            ledger.quantities,
            engines.metrics(means),
            self.periods,
            engines.basis(self.scenario, self.periods),
            prepared.warm_up,
            self.seed,
            engine,
            prepared.notes,
            prepared.stagger,
            prepared.opening_stock,
        )

    def _check_size(self, engine: str) -> None:
        effort = engines_for(self.scenario).effort(self.scenario)
        limit = MAX_SIMULATED_PERIODS[engine] / effort
        if self.replications * self.periods > limit:
            raise LimitError(
                f"{self.replications:,} replications of {self.periods:,} periods is over the "
                f"{engine} engine's limit of {limit:,.0f} periods in all",
                fix="lower one of them",
            )


def _sized_like(part: Ledger, count: int) -> Ledger:
    """Room for all replications. Joining the parts at the end would need twice the memory."""
    tables = (part.components, part.quantities)
    return Ledger(*({key: np.empty(count) for key in table} for table in tables))


def _copy_into(whole: Ledger, part: Ledger, span: range) -> None:
    for table, piece in ((whole.components, part.components), (whole.quantities, part.quantities)):
        for key, values in table.items():
            values[span.start : span.stop] = piece[key]


def _affordable(replications: float) -> int:
    return int(min(max(round(replications, -2), 100), DEFAULT_REPLICATIONS))


def whole_count(name: str, value: int, limit: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise SourcesimError(f"{name} must be a whole number, 1 or more, not {value!r}")
    if value > limit:
        raise LimitError(f"{name} = {value:,} is over the limit of {limit:,}", fix="ask for fewer")
    return int(value)
