"""Scoring instances on the workers, except those that are already in the journal."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sourcesim.analysis.stress.design import Instance
from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.analysis.stress.journal import Journal
from sourcesim.analysis.stress.scoring import Row, Scorer
from sourcesim.sim.parallel.workers import Progress, Workers, silent

Scored = tuple[Instance, list[Row]]


@dataclass(frozen=True)
class Runner:
    workers: Workers
    journal: Journal

    def score(
        self, scorer: Scorer, instances: Sequence[Instance], progress: Progress = silent
    ) -> list[Scored]:
        names = [digest([scorer.fingerprint, instance.identity]) for instance in instances]
        known = self.journal.rows
        waiting = {n: each for n, each in zip(names, instances, strict=True) if n not in known}
        order, done = list(waiting), len(names) - len(waiting)
        progress("Solving", done, len(names))
        tasks = [partial(scorer, instance) for instance in waiting.values()]
        with contextlib.closing(self.workers.run(tasks)) as finished:
            for count, (index, rows) in enumerate(finished, start=done + 1):
                self.journal.add(order[index], rows)
                progress("Solving", count, len(names))
        return [(instance, known[name]) for name, instance in zip(names, instances, strict=True)]
