"""Refusing, before any work, a study that is mistyped rather than merely hard."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from sourcesim.analysis.stress.design import ACTUAL, Design, Instance
from sourcesim.analysis.stress.labels import described, format_value
from sourcesim.analysis.stress.scoring import COLUMNS, REGRET_COLUMNS
from sourcesim.errors import ScenarioError, SourcesimError
from sourcesim.policies.catalogue import catalogue_for

_MISSPELT = re.compile(r"unknown key;|' is unknown;|is no position in a list|is under a value")
_MOST_PROBES = 500


def check_columns(design: Design) -> None:
    for key, count in Counter(map(_canonical, design.keys)).items():
        if count > 1:
            raise ScenarioError(f"{design.origin}: {key}: is varied twice; keep one")
        if key in map(_canonical, design.overridden):
            raise ScenarioError(f"{design.origin}: {key}: is varied, so it cannot also be set")
        if design.study.search and key.startswith(f"{ACTUAL}."):
            raise ScenarioError(f"{design.origin}: search: {key}: belongs in a study with [vary]")
    for name, count in Counter(world.name for world in design.worlds).items():
        if count > 1:
            raise ScenarioError(f"{design.origin}: actual: two are named '{name}'; rename one")
    for name in design.labels:
        if design.cases and name in ("instance", ACTUAL, *COLUMNS, *REGRET_COLUMNS):
            raise ScenarioError(
                f"{design.cases.path}: the results have a column '{name}' too; rename this one"
            )


def _canonical(key: str) -> str:
    return re.sub(r"^contract\.", "contracts.0.", key)


def check_instances(design: Design, instances: Sequence[Instance]) -> None:
    """A value that fails in some instances is left to become their rows' error."""
    seen: set[tuple[str, str]] = set()
    for instance in instances:
        words = {
            (key, "" if isinstance(value, int | float) else format_value(value))
            for key, value in instance.values.items()
            if value is not None and key not in design.labels
        }
        if not words <= seen:
            seen |= words
            error = _problem(instance)
            if isinstance(error, ScenarioError) and _MISSPELT.search(str(error)):
                raise _refusal(design, instance, error)
    for world in design.settings:
        own = [each for each in instances if each.values.get(ACTUAL) == (world and world.name)]
        # A stride of 1 or an odd one does not keep step with two-level factors.
        probes = own[:: len(own) // _MOST_PROBES | 1]
        if all(map(_problem, probes)) and (error := _problem(probes[0])):
            raise _refusal(design, probes[0], error)


def check_optimum(design: Design, instances: Sequence[Instance]) -> None:
    """A search measures from the optimum, so there has to be one somewhere in its ranges."""
    catalogue, unsuitable_reason = catalogue_for(design.template.scenario), None
    for instance in (each for each in instances if not _problem(each)):
        unsuitable_reason = catalogue.specs[catalogue.reference].unsuitable_reason(
            instance.planned.scenario()
        )
        if unsuitable_reason is None:
            return
    raise ScenarioError(
        f"{design.origin}: search: needs {catalogue.reference}, but {unsuitable_reason}; "
        "compare policies with [vary] instead"
    )


def _problem(instance: Instance) -> SourcesimError | None:
    try:
        for variant in filter(None, (instance.planned, instance.actual)):
            variant.scenario()
    except SourcesimError as error:
        return error
    return None


def _refusal(design: Design, instance: Instance, error: SourcesimError) -> SourcesimError:
    problem = str(error).removeprefix(f"{design.template.scenario.origin}: ")
    key, where = problem.partition(":")[0], design.origin
    if design.cases and not any(name.startswith(key) for name in design.factors):
        labels = described({name: instance.values[name] for name in design.labels[:1]})
        where = f"{design.cases.path}{labels and f' ({labels})'}"
    if ACTUAL in instance.values and not _problem(Instance({}, instance.planned, None)):
        where = f"{design.origin}: actual '{instance.values[ACTUAL]}'"
        if "must be a number, not [" in problem:
            problem += f'; list levels under [vary], as "{ACTUAL}.{key}"'
    return type(error)(f"{where}: {problem}")
