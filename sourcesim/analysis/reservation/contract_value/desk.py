"""Costing variants of one scenario, all with the same policy, start and draws."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sourcesim.analysis.outcome import Outcome, Refused, Solved, played_out, try_solve
from sourcesim.errors import ScenarioError, SourcesimError, option
from sourcesim.policies.builder import Builder
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.reservation.base import Rule
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment

Change = Callable[[Reservation], Reservation]


@dataclass(frozen=True)
class Desk:
    """`planned` is what policies are solved for, and the experiment has what they are run in.

    With no `policy`, each variant gets the one that is recommended for it. Unless it `evaluates`,
    no variant gets an exact value.
    """

    planned: Reservation
    experiment: Experiment
    policy: str | None
    evaluates: bool = True

    def __post_init__(self) -> None:
        if self.policy and not isinstance(Builder.of(self.policy, self.planned).definition, str):
            raise SourcesimError(
                f"{option('policy')} must be a built-in policy, which can be held to a capacity"
            )

    @property
    def played(self) -> Reservation:
        scenario = self.experiment.scenario
        assert isinstance(scenario, Reservation)
        return scenario

    def solved(self, change: Change, near: Solved | None = None) -> Costing | Refused:
        """The policy in a changed scenario. A tuned rule starts from `near`, if that is one."""
        try:
            planned = change(self.planned)
            played = planned if self.played is self.planned else change(self.played)
        except ScenarioError as error:
            return Refused(self.policy or "", error)
        builder = Builder.of(self.policy or catalogue_for(planned).recommended(planned), planned)
        rule = near.policy if near and near.name == builder.name else None
        if isinstance(rule, Rule) and rule.adapts and not planned.service:
            builder = Builder(builder.name, lambda scenario: rule.adapted(scenario, retune=True))
        entry = try_solve(builder, planned, played, self.evaluates)
        return entry if isinstance(entry, Refused) else Costing(entry, played, self.experiment)


class Costing:
    """A solved variant, which is simulated only if that is asked for."""

    def __init__(self, entry: Solved, scenario: Reservation, like: Experiment) -> None:
        self.entry = entry
        self.scenario = scenario
        self._like = like
        self._outcome: Outcome | None = None

    def evaluated(self) -> Costing | Refused:
        """The same policy with its exact value, if it has one."""
        entry = try_solve(Builder(self.entry.name, self.entry.policy), self.scenario)
        return entry if isinstance(entry, Refused) else Costing(entry, self.scenario, self._like)

    @property
    def outcome(self) -> Outcome:
        self._outcome = self._outcome or played_out(self.entry, self._like, self.scenario)
        return self._outcome

    @property
    def cost(self) -> float:
        expected = self.entry.expected
        return self.outcome.value if expected is None else expected


def with_keys(contract: int, keys: dict[str, object]) -> Change:
    changes = {f"contracts.{contract}.{key}": value for key, value in keys.items()}
    return lambda scenario: scenario.updated(changes)


def price_key(scenario: Reservation, contract: int) -> tuple[str, float]:
    """The key that is haggled over, and its value: the price, or the premium of an index."""
    offer = scenario.contracts[contract]
    return ("index.premium", offer.index.premium) if offer.index else ("price", offer.price or 0.0)
