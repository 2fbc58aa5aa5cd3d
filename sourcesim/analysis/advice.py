"""What to do now, and why."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from sourcesim.analysis.evaluate import solve
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.export import envelope, to_jsonable
from sourcesim.analysis.term import load_term
from sourcesim.errors import SourcesimError, option
from sourcesim.policies.builder import PolicyLike
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.sim.policy import Policy, name_of


@dataclass(frozen=True)
class Advice:
    """A policy's decision in one state: the result of `advise`.

    Attributes
    ----------
    scenario, policy
        What the decision was made for, and by.
    state, order
        What the policy saw, and what it answered.
    answer : str
        The decision in a sentence.
    reasons : list of str
        The reasons for it, one sentence or two each.

    Examples
    --------
    >>> import sourcesim
    >>> advice = sourcesim.advise("mid", inventory=0, price=20)
    >>> advice.order.spot
    0.0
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
            "state": _as_data(self.state),
            "order": _as_data(self.order),
            "answer": self.answer,
            "reasons": self.reasons,
        }
        return {**envelope(self.scenario), **to_jsonable(body)}

    def __repr__(self) -> str:
        return "\n".join([self.answer, *self.reasons])

    def _repr_html_(self) -> str:
        reasons = "".join(f"<li>{html.escape(reason)}</li>" for reason in self.reasons)
        return f"<p><b>{html.escape(self.answer)}</b></p><ul>{reasons}</ul>"


def advise(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    term: int | None = None,
    **observed: Any,
) -> Advice:
    """Give the next decision, from what has been observed.

    Parameters
    ----------
    scenario : Scenario, str, path or mapping
        Anything that `load` takes.
    policy : str, class, function or Policy
        As for `solve`.
    term : int, optional
        Plan for this many periods from what is observed, as for `solve`.
    **observed
        In the reservation model `inventory` and `price`, and where they apply `season`, `period`,
        `pipeline`, `down`, `demand` and `bought`. Each other model's page lists its own.

    Returns
    -------
    Advice
        The order, and the reasons for it.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.advise("mid", inventory=0, price=20).answer
    'Order 11 from contract now.'
    """
    scenario = load_term(scenario, term)
    view = view_for(scenario)
    observed = {key: value for key, value in observed.items() if value is not None}
    for key in sorted(observed.keys() - view.observations.keys()):
        takes = ", ".join(map(option, view.observations))
        raise SourcesimError(f"{option(key)} does not apply to this model", fix=f"it takes {takes}")
    for key, required in view.observations.items():
        if required and key not in observed:
            raise SourcesimError(f"advice needs {option(key)}")
    scenario = view.planned_for_advice(scenario, observed)
    return view.advise(scenario, solve(scenario, policy), observed)


def _as_data(value: Any) -> Any:
    """As `asdict`, without the fields that hold no figures, such as forecasts."""
    if is_dataclass(value):
        return {
            each.name: _as_data(getattr(value, each.name)) for each in fields(value) if each.repr
        }
    if isinstance(value, Mapping):
        return {key: _as_data(item) for key, item in value.items()}
    return [_as_data(item) for item in value] if isinstance(value, list | tuple) else value


def observed_number(key: str, value: Any, least: float = -math.inf) -> float:
    """The argument `key` as a finite number of at least `least`, or an error that names it."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and number >= least):
        bound = f", {least:g} or more" if least > -math.inf else ""
        raise SourcesimError(f"{option(key)} must be a finite number{bound}, not {value!r}")
    return number
