"""Searching the ranges of a study for the instances where a policy does worst.

A gap is rugged: it jumps where a rule rounds or switches, and often peaks in a corner. So the
search screens the corners and a Sobol sample, then improves the best points by differential
evolution.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tomli_w

from sourcesim._shared import Array
from sourcesim.analysis.stress.checkpoint import Runner, Scored
from sourcesim.analysis.stress.design import Design, Instance, Variant, sample_unit_cube
from sourcesim.analysis.stress.fingerprints import digest
from sourcesim.analysis.stress.scoring import Row, Scorer
from sourcesim.scenarios.base import FORMAT, Scenario
from sourcesim.sim.experiment import MAX_REPLICATIONS
from sourcesim.sim.parallel.workers import Progress
from sourcesim.sim.random_streams import generator


@dataclass(frozen=True)
class WorstCase:
    """The largest gap found for a policy.

    Attributes
    ----------
    values : dict
        The searched keys.
    gap_stderr : float or None
        None where the gap is exact.
    confirmed : bool
        False if solving it again failed, so that the gap is the search's own.
    """

    policy: str
    values: Mapping[str, Any]
    scenario: Scenario
    gap_percent: float
    gap_stderr: float | None
    confirmed: bool

    @classmethod
    def of(
        cls, values: Mapping[str, Any], scenario: Scenario, row: Row, confirmed: bool
    ) -> WorstCase:
        stderr = row.get("gap_stderr")
        return cls(row["policy"], values, scenario, row["gap_percent"], stderr, confirmed)

    def file_text(self) -> str | None:
        """The scenario as TOML. Histories are replaced by their fits, so it works from any folder.

        None if the scenario holds a SciPy distribution, which no file can.
        """
        keys = {"format": FORMAT, **self.scenario.to_dict(), "name": f"Worst for {self.policy}"}
        try:
            body = tomli_w.dumps(keys)
        except TypeError:
            return None
        return f"# Found by `sourcesim stress`: {self.gap_percent:.4f}% from the optimum.\n{body}"


def file_names(policies: Iterable[str]) -> dict[str, str]:
    """Names that are safe and distinct on any file system."""
    names: dict[str, str] = {}
    for number, policy in enumerate(policies, start=1):
        stem = "worst-" + (re.sub(r"[^a-z0-9]+", "-", policy.lower()).strip("-")[:60] or "case")
        taken = f"{stem}.toml" in names.values()
        names[policy] = f"{stem}_{number}.toml" if taken else f"{stem}.toml"
    return names


# The search roams a little outside the unit cube and is clipped, so that it can land on an edge.
_OVERHANG = 0.15
_NO_GAP = -1e100


def opening_points(design: Design) -> Array:
    """The first points to try: all, if the budget allows, or corners and a sample for a third."""
    counts = [factor.count for factor in design.factors.values()]
    budget = design.study.evaluations
    if math.prod(counts) <= budget:
        return np.array(list(itertools.product(*((np.arange(n) + 0.5) / n for n in counts))))
    size = max(budget // 3, 8)
    sample = sample_unit_cube("sobol", size, len(counts), design.study.seed)
    # Rounding a Sobol sample of 2ⁿ points reaches most corners, and serves when n is large.
    corners = sample[: size // 2].round()
    if 2 ** len(counts) <= size // 2:
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=len(counts))))
    return np.vstack([corners, sample[len(corners) :]])


def instance_at(design: Design, point: Array) -> Instance:
    shares = zip(design.factors.items(), point.clip(0, 1).tolist(), strict=True)
    return design.instance({key: factor.at(share) for (key, factor), share in shares})


class Search:
    """The search for one policy's worst case.

    Each step depends only on the seed and on earlier results.
    """

    def __init__(self, design: Design, scorer: Scorer, runner: Runner, progress: Progress) -> None:
        self.design = design
        self.scorer = scorer
        self.runner = runner
        self.progress = progress
        self.budget = design.study.evaluations
        self.tried: dict[str, Scored] = {}

    def run(self) -> WorstCase | None:
        points = opening_points(self.design)
        gaps = self._gaps(points)
        if math.prod(factor.count for factor in self.design.factors.values()) > self.budget:
            size = max(min(self.budget // 20, 6 * points.shape[1]), 6)
            self._evolve(points[np.argsort(-gaps, kind="stable")[:size]])
        worst = max(self.tried.values(), key=_gap)
        return self._confirmed(worst) if _gap(worst) > _NO_GAP else None

    def _evolve(self, population: Array) -> None:
        from scipy.optimize import differential_evolution

        differential_evolution(
            lambda columns: -self._gaps(columns.T),
            [(-_OVERHANG, 1 + _OVERHANG)] * population.shape[1],
            strategy="currenttobest1bin",
            maxiter=3 * self.budget // len(population),
            tol=0,
            seed=generator(self.scorer.seed, "search", 0),
            callback=lambda intermediate_result: len(self.tried) >= self.budget,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        )

    def _gaps(self, points: Array) -> Array:
        instances = [instance_at(self.design, point) for point in points]
        names = [digest(instance.identity) for instance in instances]
        fresh = {n: each for n, each in zip(names, instances, strict=True) if n not in self.tried}
        allowed = list(fresh)[: self.budget - len(self.tried)]
        label = f"Searching for {self.scorer.builders[0].name}"
        before = len(self.tried)
        scored = self.runner.score(
            self.scorer,
            [fresh[name] for name in allowed],
            lambda _, done, __: self.progress(label, before + done, self.budget),
        )
        self.tried.update(zip(allowed, scored, strict=True))
        return np.array([_gap(self.tried[n]) if n in self.tried else _NO_GAP for n in names])

    def _confirmed(self, worst: Scored) -> WorstCase:
        """Solve the worst instance again, from the keys that its file will have.

        The largest of many noisy gaps is biased upward, so a simulated gap is measured anew on
        ten times as many fresh draws.
        """
        instance, (found,) = worst
        scenario = instance.planned.scenario()
        replications = min(10 * self.scorer.replications, MAX_REPLICATIONS)
        scorer = replace(self.scorer, seed=self.scorer.seed + 1, replications=replications)
        whole = replace(instance, planned=Variant.of(scenario))
        ((_, (row,)),) = self.runner.score(scorer, [whole])
        confirmed = "gap_percent" in row
        return WorstCase.of(instance.values, scenario, row if confirmed else found, confirmed)


def _gap(scored: Scored) -> float:
    return float(scored[1][0].get("gap_percent", _NO_GAP))
