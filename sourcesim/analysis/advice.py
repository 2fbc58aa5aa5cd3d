"""What to do now, and why."""

from __future__ import annotations

import html
import math
from dataclasses import asdict, dataclass
from typing import Any

from sourcesim.analysis.evaluate import solve
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.export import envelope, to_jsonable
from sourcesim.errors import SourcesimError
from sourcesim.policies.builder import PolicyLike
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.loading import ScenarioLike, load
from sourcesim.sim.policy import Policy, name_of


@dataclass(frozen=True)
class Advice:
    """A policy's decision in one state.

    Attributes
    ----------
    state, order
        What the policy saw, and what it answered.
    answer : str
        The decision in a sentence.
    reasons : list of str
        Why.
    """

    scenario: Scenario
    policy: Policy
    state: Any
    order: Any
    answer: str
    reasons: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What `advise --json` prints."""
        body = {
            "policy": name_of(self.policy),
            "commitment": tuple(self.policy.commitment),
            "state": asdict(self.state),
            "order": asdict(self.order),
            "answer": self.answer,
            "reasons": self.reasons,
        }
        return {**envelope(self.scenario), **to_jsonable(body)}

    def __repr__(self) -> str:
        return "\n".join([self.answer, *self.reasons])

    def _repr_html_(self) -> str:
        reasons = "".join(f"<li>{html.escape(reason)}</li>" for reason in self.reasons)
        return f"<p><b>{html.escape(self.answer)}</b></p><ul>{reasons}</ul>"


def advise(scenario: ScenarioLike, policy: PolicyLike | None = None, **observed: Any) -> Advice:
    """The next decision, given what has been observed.

    Parameters
    ----------
    policy
        As for `solve`.
    **observed
        In the reservation model `inventory` and `price`, and where they apply `season`, `period`,
        `pipeline` and `down`. Each other model's page lists its own.
    """
    scenario = load(scenario)
    view = view_for(scenario)
    observed = {key: value for key, value in observed.items() if value is not None}
    for key in sorted(observed.keys() - view.observations.keys()):
        takes = ", ".join(map(_option, view.observations))
        raise SourcesimError(f"{_option(key)} does not apply to this model; it takes {takes}")
    for key, required in view.observations.items():
        if required and key not in observed:
            raise SourcesimError(f"advice needs {_option(key)}")
    return view.advise(scenario, solve(scenario, policy), observed)


def observed_number(key: str, value: Any, least: float = -math.inf) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and number >= least):
        bound = f", {least:g} or more" if least > -math.inf else ""
        raise SourcesimError(f"{_option(key)} must be a finite number{bound}, not {value!r}")
    return number


def _option(key: str) -> str:
    return "--" + key.replace("_", "-")
