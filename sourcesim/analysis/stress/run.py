"""Running a study."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sourcesim.analysis.comparison import builders_for
from sourcesim.analysis.reporting.export import PathLike
from sourcesim.analysis.stress.checkpoint import Journal, Runner
from sourcesim.analysis.stress.design import Design, Instance, relocated
from sourcesim.analysis.stress.fingerprints import RELEASED_CODE, code_digest, digest
from sourcesim.analysis.stress.result import StressTest
from sourcesim.analysis.stress.scoring import Scorer
from sourcesim.analysis.stress.study import StudyLike, read_study
from sourcesim.analysis.stress.validation import check_columns, check_instances, check_optimum
from sourcesim.analysis.stress.worst_case import Search, instance_at, opening_points
from sourcesim.errors import PolicyError, SourcesimError
from sourcesim.policies.builder import Builder, PolicyLike
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.sim.parallel.workers import Progress, Workers, silent


def stress(
    study: StudyLike,
    out: PathLike | None = None,
    *,
    policies: Sequence[PolicyLike] | None = None,
    changes: Mapping[str, Any] | None = None,
    seed: int | None = None,
    replications: int | None = None,
    periods: int | None = None,
    engine: str | None = None,
    restart: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> StressTest:
    """Run a study: a sweep, a search for the worst case, or a test of wrong assumptions.

    Parameters
    ----------
    study
        A `.toml` or `.json` path, a bundled study's name, or a dict of the same keys.
    out
        A folder for the results. Each instance is saved there as it finishes, and the same call
        resumes after an interruption.
    policies, seed, replications, periods, engine
        Replace the study's own. Policies are as for `solve`.
    changes
        Dotted keys to set in every instance, as for `load`.
    restart
        Solve every instance again, whatever is saved in `out`.
    jobs, scheduler, progress
        As for `compare`. The result does not depend on them.

    Returns
    -------
    StressTest
        A `table` with each policy's gap in each instance, and any `worst_cases`.

    Raises
    ------
    SourcesimError
        Before any work, if a key is misspelt or the design is too large. An instance that
        fails raises nothing: its rows have an `error`.

    Examples
    --------
    >>> import sourcesim
    >>> study = {"scenario": "offshore", "vary": {"costs.onshore": [20, 25]}}
    >>> result = sourcesim.stress(study, policies=["offshore-only"])
    >>> result.table["gap_percent"].round(1).tolist()
    [44.1, 38.0]
    """
    given = {"seed": seed, "replications": replications, "periods": periods, "engine": engine}
    settings = {key: value for key, value in given.items() if value is not None}
    workers = Workers(jobs, scheduler)
    design = Design(*read_study(study, settings), changes or {})
    check_columns(design)
    scorer = _scorer(design, policies)
    instances = _first_instances(design, scorer)
    check_instances(design, instances)
    if design.study.search:
        check_optimum(design, instances)
    runner = Runner(workers, _journal(out, design, scorer, instances, restart))
    if out is not None and (jobs != 1 or scheduler):
        progress = _loading_matplotlib(progress)
    if design.study.search:
        result = _searched(design, scorer, runner, progress)
    else:
        result = StressTest(design, scorer, runner.score(scorer, instances, progress))
    result = replace(
        result, progress_notes=runner.journal.notes, release_notes=runner.journal.release_notes
    )
    if out is not None:
        progress("Drawing the report", 0, 1)
        result = replace(result, files=result.save(out))
    return result


def _loading_matplotlib(progress: Progress) -> Progress:
    """Import what the report needs while the workers are busy, and not once they are idle."""

    def report(label: str, done: float, total: float) -> None:
        progress(label, done, total)
        if done > total / 2:
            importlib.import_module("sourcesim.analysis.stress.report")

    return report


def _scorer(design: Design, policies: Sequence[PolicyLike] | None) -> Scorer:
    study = design.study
    scenario = design.template.scenario
    optimum = Builder.of(catalogue_for(scenario).reference, scenario)
    builders = builders_for(scenario, _own_policies(design) if policies is None else policies)
    if any(builder.name == optimum.name and builder != optimum for builder in builders):
        raise PolicyError(
            f"policy {optimum.name}: that is the optimum's name", fix="give yours another"
        )
    if study.search and not (builders := [b for b in builders if b != optimum]):
        raise PolicyError(
            "the optimum has no gap to search for",
            key="policies",
            fix="name another policy",
            origin=design.origin,
        )
    scorer = Scorer(builders, optimum, study.seed, study.replications, study.periods, study.engine)
    # Limits on the simulation are met now, and not once in every row.
    scorer.experiment(scenario)
    return scorer


def _own_policies(design: Design) -> list[Builder] | None:
    scenario = design.template.scenario
    named = design.study.policies
    try:
        for policy in named or []:
            if not (isinstance(policy, str) or callable(policy) or hasattr(policy, "order")):
                raise PolicyError(f"must be names or file.py:Name, not {policy!r}")
        return named and [Builder.of(policy, scenario, design.folder) for policy in named]
    except SourcesimError as error:
        raise relocated(error, design.origin, "policies", error.origin) from None


def _first_instances(design: Design, scorer: Scorer) -> list[Instance]:
    if not design.study.search:
        return design.instances()
    design.require_size(design.study.evaluations * len(scorer.builders))
    return [instance_at(design, point) for point in opening_points(design)]


def _journal(
    out: PathLike | None,
    design: Design,
    scorer: Scorer,
    instances: Sequence[Instance],
    restart: bool,
) -> Journal:
    identities = [instance.identity for instance in instances]
    study = [scorer.fingerprint, design.study.evaluations, identities]
    earlier = {digest([code, *study]): version for code, version in RELEASED_CODE.items()}
    return Journal(out, digest([code_digest(), *study]), earlier, restart)


def _searched(design: Design, scorer: Scorer, runner: Runner, progress: Progress) -> StressTest:
    searches = [
        Search(design, replace(scorer, builders=[builder]), runner, progress)
        for builder in scorer.builders
    ]
    found = [search.run() for search in searches]
    scored = [each for search in searches for each in search.tried.values()]
    return StressTest(design, scorer, scored, {case.policy: case for case in found if case})
