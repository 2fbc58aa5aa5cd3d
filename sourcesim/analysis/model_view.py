"""What a model contributes to comparisons, reports and advice."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from sourcesim._shared import model_part
from sourcesim.analysis.reporting.formatting import Units
from sourcesim.errors import ScenarioError, SourcesimError
from sourcesim.scenarios.base import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from sourcesim.analysis.advice import Advice
    from sourcesim.analysis.comparison import Comparison
    from sourcesim.analysis.outcome import Refused, Solved
    from sourcesim.analysis.reporting.page import Block, Table
    from sourcesim.sim.policy import Policy

ScenarioT = TypeVar("ScenarioT", bound=Scenario)


class View(ABC, Generic[ScenarioT]):
    """A model's words, report blocks and advice. Shared code asks this, never the model's name."""

    # The heading of the commitment column.
    commitment_label: ClassVar[str] = "Commit"
    # What `advise` may be told, and whether it must be.
    observations: ClassVar[Mapping[str, bool]]
    # The functions, of those that not every model has, that take this model's scenarios.
    analyses: ClassVar[frozenset[str]] = frozenset()

    def require(self, scenario: ScenarioT, analysis: str) -> None:
        """Refuse an analysis, such as "backtest", that this model does not have."""
        if analysis not in self.analyses:
            raise ScenarioError(
                f"{analysis} does not apply to the {scenario.model} model",
                fix="give a scenario of the reservation model",
                origin=scenario.origin,
            )

    def value(self, scenario: ScenarioT, contract: int, **options: Any) -> Any:
        """The result of `value_contract`, where `analyses` has "value"."""
        raise NotImplementedError

    def basis(self, scenario: ScenarioT) -> str:
        """What the expected objective is, such as "cost a week"."""
        return scenario.objective

    def run_name(self, scenario: ScenarioT, periods: int) -> str:
        """What one replication is called, as in "a bad year"."""
        return "run"

    def started(
        self, scenario: ScenarioT, periods: int, start: Mapping[str, Any]
    ) -> tuple[ScenarioT, ScenarioT]:
        """The scenarios to plan for and to play, for a run from today's state."""
        raise SourcesimError(f"the {scenario.model} model has no starting state to set")

    def runs_for_a_term(self, scenario: ScenarioT) -> bool:
        """Whether the scenario's horizon is only a default, which a number of periods replaces."""
        return False

    def units(self, scenario: ScenarioT) -> Units:
        """The user's words for quantities and money."""
        return Units(getattr(scenario, "unit", None), getattr(scenario, "currency", None))

    def summary(self, comparison: Comparison) -> dict[str, Any]:
        """The figures that the headline rests on, beyond each policy's own."""
        return {}

    def solving_notes(self, scenario: ScenarioT, entries: Sequence[Solved]) -> list[str]:
        """What the reader should know about how the policies came out."""
        return []

    def planned_for_advice(self, scenario: ScenarioT, observed: Mapping[str, Any]) -> ScenarioT:
        """The scenario that the policy is solved for, given what has been observed."""
        return scenario

    def worth(self, values: Mapping[str, float]) -> dict[str, float]:
        """What each of the model's options is worth, from the objectives of policies by name."""
        return {}

    def worth_in_words(self, values: Mapping[str, float]) -> list[str]:
        """The same, as sentences."""
        return []

    def frames(self, comparison: Comparison) -> dict[str, pd.DataFrame]:
        """The model's own results by name, each of which becomes a JSON key and a CSV file."""
        return {}

    def tables(self, comparison: Comparison) -> list[Table]:
        """What the terminal shows below the table of policies."""
        return []

    def parameter_tables(
        self, scenario: ScenarioT, entries: Sequence[Solved | Refused]
    ) -> list[Table]:
        """Parameters that are mappings, and so too long for the table of solutions."""
        return []

    def notes(self, comparison: Comparison) -> list[str]:
        """Keys of the scenario that the results do not reflect."""
        return []

    @abstractmethod
    def headline(self, comparison: Comparison) -> list[str]:
        """The answer, in a few sentences."""

    @abstractmethod
    def blocks(self, comparison: Comparison) -> list[Block]:
        """The report's tables and figures beyond those that all models share."""

    @abstractmethod
    def advise(self, scenario: ScenarioT, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        """The policy's next decision, given observations that `observations` allows."""


def view_for(scenario: Scenario) -> View[Any]:
    """The view of the scenario's model."""
    view: View[Any] = model_part("analysis", scenario.model, "VIEW")
    return view
