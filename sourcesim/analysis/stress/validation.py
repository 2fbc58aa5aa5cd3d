"""Refusing, before any work, a study that is mistyped rather than merely hard."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from sourcesim.analysis.stress.design import ACTUAL, Design, Instance
from sourcesim.analysis.stress.labels import described, format_value
from sourcesim.analysis.stress.scoring import COLUMNS, REGRET_COLUMNS
from sourcesim.errors import ScenarioError, SourcesimError, UnknownKeyError
from sourcesim.policies.catalogue import catalogue_for

_MOST_PROBES = 500


def check_columns(design: Design) -> None:
    for key, count in Counter(map(_canonical, design.keys)).items():
        if count > 1:
            raise ScenarioError("is varied twice", key=key, fix="keep one", origin=design.origin)
        if key in map(_canonical, design.overridden):
            raise ScenarioError(
                "is varied, so it cannot also be set", key=key, origin=design.origin
            )
        if design.study.search and key.startswith(f"{ACTUAL}."):
            raise ScenarioError(
                "belongs in a study with [vary]", key=key, origin=f"{design.origin}: search"
            )
    for name, count in Counter(world.name for world in design.worlds).items():
        if count > 1:
            raise ScenarioError(
                f"two are named '{name}'", key=ACTUAL, fix="rename one", origin=design.origin
            )
    for name in design.labels:
        if design.cases and name in ("instance", ACTUAL, *COLUMNS, *REGRET_COLUMNS):
            raise ScenarioError(
                f"the results have a column '{name}' too",
                fix="rename this one",
                origin=str(design.cases.path),
            )


def _canonical(key: str) -> str:
    return re.sub(r"^contract\.", "contracts.0.", key)


def check_instances(design: Design, instances: Sequence[Instance]) -> None:
    """Refuse a misspelt key or name, and a world in which every instance is invalid.

    A value that fails in only some instances is left to become their rows' error.
    """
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
            if isinstance(error, UnknownKeyError):
                raise _refusal(design, instance, error)
    for world in design.settings:
        own = [each for each in instances if each.values.get(ACTUAL) == (world and world.name)]
        # A stride of 1 or an odd one does not keep step with two-level factors.
        probes = own[:: len(own) // _MOST_PROBES | 1]
        if all(map(_problem, probes)) and (error := _problem(probes[0])):
            raise _refusal(design, probes[0], error)


def check_optimum(design: Design, instances: Sequence[Instance]) -> None:
    """A search measures from the optimum, so there has to be one somewhere in its ranges."""
    catalogue = catalogue_for(design.template.scenario)
    unsuitable_reason = None
    for instance in (each for each in instances if not _problem(each)):
        unsuitable_reason = catalogue.specs[catalogue.reference].unsuitable_reason(
            instance.planned.scenario()
        )
        if unsuitable_reason is None:
            return
    raise ScenarioError(
        f"needs {catalogue.reference}, but {unsuitable_reason}",
        key="search",
        fix="compare policies with [vary] instead",
        origin=design.origin,
    )


def _problem(instance: Instance) -> SourcesimError | None:
    try:
        for variant in filter(None, (instance.planned, instance.actual)):
            variant.scenario()
    except SourcesimError as error:
        return error
    return None


def _refusal(design: Design, instance: Instance, error: SourcesimError) -> SourcesimError:
    """The scenario's error, placed in the study, the table of cases or the world at fault."""
    where = design.origin
    fix = error.fix
    is_varied = error.key and any(name.startswith(error.key) for name in design.factors)
    if design.cases and not is_varied:
        labels = described({name: instance.values[name] for name in design.labels[:1]})
        where = f"{design.cases.path}{labels and f' ({labels})'}"
    if ACTUAL in instance.values and not _problem(Instance({}, instance.planned, None)):
        where = f"{design.origin}: actual '{instance.values[ACTUAL]}'"
        given = instance.actual.changes.get(error.key or "") if instance.actual else None
        if isinstance(given, list) and not fix:
            fix = f'list levels under [vary], as "{ACTUAL}.{error.key}"'
    if error.origin not in (None, design.template.scenario.origin):
        where = f"{where}: {error.origin}"
    return type(error)(error.problem, key=error.key, fix=fix, origin=where)
