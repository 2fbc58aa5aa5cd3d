"""A decision taken today, for a term: what `term=` and `start=` do to a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sourcesim.analysis.model_view import view_for
from sourcesim.errors import SourcesimError, UnknownKeyError, option
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.engines import engines_for
from sourcesim.sim.experiment import MAX_PERIODS, whole_count

Start = Mapping[str, Any]
MAX_TERM = 100_000


def load_term(
    source: ScenarioLike, term: int | None, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a scenario as a horizon of `term` periods that settles its closing stock.

    The horizon is added before the scenario is validated, since some keys need one.
    """
    if term is None:
        return load(source, changes)
    horizon = {"horizon.periods": whole_count("term", term, MAX_TERM), "horizon.closing": "spot"}
    try:
        return load(source, {**horizon, **(changes or {})})
    except UnknownKeyError as error:
        if (error.key or "").partition(".")[0] != "horizon":
            raise
        model = load(source, changes).model
        raise SourcesimError(f"{option('term')} does not apply to the {model} model") from None


def planned_and_played(
    source: ScenarioLike, term: int | None, start: Start | None, periods: int | None = None
) -> tuple[Scenario, Scenario]:
    """The scenario that policies are solved for, and the one that they are run in.

    The two differ only from today's state with no horizon. Policies are then planned for the
    long run, and played from today for `periods`.
    """
    scenario = load_term(source, term)
    if periods is not None and view_for(scenario).runs_for_a_term(scenario):
        scenario = load_term(scenario, periods)
    start = {key: value for key, value in (start or {}).items() if value is not None}
    if not start:
        return scenario, scenario
    if periods is not None:
        periods = whole_count("periods", periods, MAX_PERIODS)
    length = engines_for(scenario).run_length(scenario, periods)
    return view_for(scenario).started(scenario, length, start)
