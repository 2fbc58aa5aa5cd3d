"""Comparing policies on one scenario: `compare` and its result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sourcesim._shared import suggestion
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Outcome, Refused, Solved, try_solve
from sourcesim.analysis.reporting import comparison_tables
from sourcesim.analysis.reporting.export import (
    PathLike,
    csv_rows,
    csv_text,
    envelope,
    json_text,
    numbered_rows,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.term import Start, planned_and_played
from sourcesim.errors import PolicyError
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.base import Scenario, files_of
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.parallel.workers import Progress, Workers, silent
from sourcesim.sim.results import Trace

if TYPE_CHECKING:
    import pandas as pd

# Few enough that they are freed again before Python's collector looks at them.
_ROWS_AT_A_TIME = 500


@dataclass(frozen=True, repr=False)
class Comparison:
    """Policies side by side on the same draws: the result of `compare`.

    `comparison["optimal"]` gives one policy's outcome, with its `policy`, `exact` and `runs`.

    Attributes
    ----------
    experiment : Experiment
        The scenario that was simulated, with the size and seed of the simulation.
    planned : Scenario
        The scenario that the policies were solved for. It differs from the simulated one only
        when long-run policies are run from today's state.
    entries : sequence
        Each policy's outcome, or the reason why it has none.

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 200, seed=1)
    >>> comparison.reference.name
    'optimal'
    >>> comparison.values["optimal"] < comparison.values["spot-only"]
    True
    """

    experiment: Experiment
    planned: Scenario
    entries: Sequence[Outcome | Refused]

    @property
    def scenario(self) -> Scenario:
        """The scenario that was simulated."""
        return self.experiment.scenario

    @property
    def seed(self) -> int:
        """The seed that repeats this result."""
        return self.experiment.seed

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """The policies that ran, by name."""
        return {entry.name: entry for entry in self.entries if isinstance(entry, Outcome)}

    def __getitem__(self, name: str) -> Outcome:
        for entry in self.entries:
            if entry.name == name:
                if isinstance(entry, Refused):
                    raise entry.error
                return entry
        raise PolicyError(
            f"'{name}' is not in this comparison", fix=suggestion(name, self.outcomes)
        )

    @cached_property
    def reference(self) -> Outcome:
        """What gaps are measured from: the optimum if it ran, else the best policy that did."""
        sign = 1 if self.scenario.objective == "cost" else -1
        best = min(self.outcomes.values(), key=lambda outcome: sign * outcome.value)
        return self.outcomes.get(catalogue_for(self.scenario).reference, best)

    @cached_property
    def headline(self) -> list[str]:
        """The answer in words."""
        return [*comparison_tables.disagreement(self), *view_for(self.scenario).headline(self)]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of the headline, such as the cash spent, the baseline and any bound."""
        return view_for(self.scenario).summary(self)

    @cached_property
    def notes(self) -> list[str]:
        """How the scenario was read, which policies were left out, and any warnings."""
        return comparison_tables.notes(self)

    @property
    def values(self) -> dict[str, float]:
        """Each policy's objective: exact where possible, else simulated."""
        return {name: outcome.value for name, outcome in self.outcomes.items()}

    @property
    def worth(self) -> dict[str, float]:
        """What each of the model's options adds to the profit, where the policies that ran tell."""
        return view_for(self.scenario).worth(self.values)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per policy."""
        import pandas as pd

        frame = pd.DataFrame([self._row(entry) for entry in self.entries])
        frame["error"] = [str(e.error) if isinstance(e, Refused) else None for e in self.entries]
        return frame.set_axis(list(frame["policy"]))

    @cached_property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The model's own tables by name, such as a network's `sites`."""
        return view_for(self.scenario).frames(self)

    def trace(self, policy: str | None = None) -> Trace:
        """The first replication of a policy, by default the reference, on the event engine."""
        outcome = self[policy] if policy else self.reference
        return self.experiment.trace(outcome.policy, like=outcome.runs)

    def to_dict(self) -> dict[str, Any]:
        """What `run --json` prints."""
        policies = [
            {**entry.to_dict(), "gap": asdict(entry.gap_to(self.reference))}
            if isinstance(entry, Outcome)
            else {**entry.to_dict(), "simulated": None, "agrees": None, "gap": None}
            for entry in self.entries
        ]
        return {
            **envelope(self.scenario),
            "seed": self.seed,
            "replications": self.experiment.replications,
            "periods": self.experiment.periods,
            "reference": self.reference.name,
            "headline": self.headline,
            "summary": to_jsonable(self.summary),
            "worth": self.worth,
            "notes": self.notes,
            "policies": to_jsonable(policies),
            **{name: to_jsonable(frame.to_dict("records")) for name, frame in self.frames.items()},
        }

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `summary.json`, `replications.csv` and `trace.csv`."""
        from sourcesim.analysis.reporting.comparison_report import report_page

        contents = {
            "report.html": report_page(self).html(),
            "summary.json": json_text(self.to_dict()),
            **{f"{name}.csv": csv_text(frame) for name, frame in self.frames.items()},
        }
        tables = {"replications.csv": self._replication_rows, "trace.csv": self._trace_rows}
        return write_files(folder, {**contents, **tables}, files_of(self.scenario))

    def __repr__(self) -> str:
        return "\n".join([*self.headline, "", comparison_tables.main_table(self).text()])

    def _repr_html_(self) -> str:
        from sourcesim.analysis.reporting.page import Page

        return Page(
            self.scenario.title, self.headline, [comparison_tables.main_table(self)]
        ).fragment()

    def _row(self, entry: Outcome | Refused) -> dict[str, Any]:
        if isinstance(entry, Refused):
            return {"policy": entry.name}
        gap = entry.gap_to(self.reference)
        risk = entry.risk
        low, high = entry.runs.interval()
        return {
            "policy": entry.name,
            "commitment": entry.commitment,
            "expected": float("nan") if entry.expected is None else entry.expected,
            "mean": entry.runs.mean,
            "stderr": entry.runs.stderr,
            "low": low,
            "high": high,
            "agrees": entry.agrees,
            "gap_percent": gap.percent,
            "gap_low": gap.simulated - gap.margin,
            "gap_high": gap.simulated + gap.margin,
            "total_mean": risk.mean,
            "total_sd": risk.sd,
            "var": risk.var,
            "cvar": risk.cvar,
            **entry.components,
            **entry.metrics,
        }

    def _replication_rows(self) -> Iterator[str]:
        tables = {
            name: {"total": o.runs.totals, **o.runs.components, **o.runs.quantities}
            for name, o in self.outcomes.items()
        }
        columns = list(dict.fromkeys(key for table in tables.values() for key in table))
        yield csv_rows([["policy", "replication", *columns]])
        for name, table in tables.items():
            missing = np.full(table["total"].size, np.nan)
            for first in range(0, missing.size, _ROWS_AT_A_TIME):
                rows = slice(first, first + _ROWS_AT_A_TIME)
                numbers = np.column_stack([table.get(key, missing)[rows] for key in columns])
                yield numbered_rows(name, first, numbers)

    def _trace_rows(self) -> Iterator[str]:
        for index, name in enumerate(self.outcomes):
            columns = self.trace(name).columns
            if index == 0:
                yield csv_rows([["policy", *columns]])
            rows = zip(*(column.tolist() for column in columns.values()), strict=True)
            yield csv_rows([name, *row] for row in rows)


def compare(
    scenario: ScenarioLike,
    policies: Sequence[PolicyLike] | None = None,
    replications: int | None = None,
    periods: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    *,
    term: int | None = None,
    start: Start | None = None,
    budgeted: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Solve, evaluate and simulate policies on the same draws.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policies : list, optional
        Each as for `solve`; by default, those that suit the scenario. A policy that has no answer
        here gets its reason, and does not stop the others.
    replications, periods, seed, engine, jobs, scheduler
        As for `simulate`.
    term, start
        As for `solve`. With either, `expected` is the total over the run's periods.
    budgeted : bool
        Whether the default policies leave out a method that is much work, as the command does.
    progress : callable, optional
        Called with a label, the work done and the work in all.

    Returns
    -------
    Comparison
        The headline, a table with one row for each policy, and each policy's outcome.

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 200, seed=1)
    >>> list(comparison.table["agrees"])
    [True, True]
    """
    planned, played = planned_and_played(scenario, term, start, periods)
    experiment = Experiment.of(played, replications, periods, seed, engine)
    listed = policies if isinstance(policies, list | tuple) else None
    experiment.require_memory(len(listed or catalogue_for(planned).suitable(planned)))
    workers = Workers(jobs, scheduler)
    entries = solve_all(planned, policies, experiment.scenario, workers, progress, budgeted)
    ready = [entry for entry in entries if isinstance(entry, Solved)]
    all_runs = experiment.run([entry.policy for entry in ready], workers, progress)
    outcomes = {
        entry.name: Outcome(**vars(entry), runs=runs, objective=planned.objective)
        for entry, runs in zip(ready, all_runs, strict=True)
    }
    results = [entry if isinstance(entry, Refused) else outcomes[entry.name] for entry in entries]
    return Comparison(experiment, planned, results)


def solve_all(
    planned: Scenario,
    policies: Sequence[PolicyLike] | None,
    played: Scenario | None = None,
    workers: Workers | None = None,
    progress: Progress = silent,
    budgeted: bool = False,
) -> list[Solved | Refused]:
    """Build and evaluate each policy. If none has an answer, the first one's reason is raised."""
    builders = builders_for(planned, policies)
    solver = _solve_within_budget if budgeted and policies is None else try_solve
    tasks = [partial(solver, builder, planned, played) for builder in builders]
    entries = (workers or Workers()).results(tasks, "Solving", progress)
    refusals = [entry.error for entry in entries if isinstance(entry, Refused)]
    if len(refusals) == len(entries):
        raise refusals[0]
    return entries


def _solve_within_budget(
    builder: Builder, planned: Scenario, played: Scenario | None
) -> Solved | Refused:
    if error := catalogue_for(planned).specs[builder.name].over_budget(planned):
        return Refused(builder.name, error)
    return try_solve(builder, planned, played)


def builders_for(
    scenario: Scenario, policies: Sequence[PolicyLike | Builder] | None
) -> list[Builder]:
    """One builder for each policy, under names that differ."""
    if policies is None:
        policies = catalogue_for(scenario).suitable(scenario)
    if not isinstance(policies, list | tuple) or not policies:
        raise PolicyError(f'policies must be a list such as ["optimal"], not {policies!r}')
    builders: dict[str, Builder] = {}
    for builder in (Builder.of(policy, scenario) for policy in policies):
        name = builder.name
        count = 1
        while name in builders:
            count += 1
            name = f"{builder.name} ({count})"
        builders[name] = replace(builder, name=name)
    return list(builders.values())
