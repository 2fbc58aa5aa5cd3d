"""What the plots of these models share."""

from __future__ import annotations

from sourcesim.analysis.view import ScenarioT
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.loading import ScenarioLike, load


def load_as(kind: type[ScenarioT], source: ScenarioLike) -> ScenarioT:
    scenario = load(source)
    if not isinstance(scenario, kind):
        raise ScenarioError(
            f"{scenario.origin}: model: this plot is for the {kind.__name__.lower()} model, "
            f"not for {scenario.model}"
        )
    return scenario
