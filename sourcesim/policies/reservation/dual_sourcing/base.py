"""The base class of the policies for one fast and one slow source."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from sourcesim.policies.catalogue import PolicySpec
from sourcesim.policies.reservation.base import Rule, tidy
from sourcesim.policies.reservation.service_target import meeting_service
from sourcesim.policies.reservation.tuning import safe_level, tune_rule
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, between, where
from sourcesim.sim.reservation.state import Order, State
from sourcesim.sim.reservation.tuning.rule_forms import RuleForm, can_be_compiled

Guesses = Sequence[Mapping[str, float]]


def speed_groups(scenario: Reservation) -> list[list[int]]:
    """The sources that can supply, grouped by mean lead time, fastest first."""
    most = [*(offer.capacity_range[1] for offer in scenario.contracts), scenario.spot.capacity]
    groups: dict[float, list[int]] = {}
    for index, (source, size) in enumerate(zip(scenario.sources, most, strict=True)):
        if size:
            groups.setdefault(source.lead_law.mean, []).append(index)
    return [groups[lead] for lead in sorted(groups)]


class DualSourcingPolicy(Rule):
    """Decides a fast and a slow amount. Sources of one speed share theirs, cheapest first."""

    rule_name: ClassVar[str]

    def __init__(self, scenario: Reservation, capacities: Sequence[float], **levels: float) -> None:
        super().__init__(self.rule_name, scenario, capacities)
        self.parameters = {key: tidy(level) for key, level in levels.items()}
        self.level = {key: float(level) for key, level in levels.items()}
        unit_prices = [*self._equivalents, float("inf")]
        self._fast, self._slow = (
            sorted(g, key=unit_prices.__getitem__) for g in speed_groups(scenario)
        )
        self.fast_lead = self.terms.leads[self._fast[0]]

    @property
    @abstractmethod
    def form(self) -> RuleForm:
        """The same rule, for the compiled loop that tunes it."""

    def _form_with(self, looks_at_all: bool = False, **slow: Any) -> RuleForm:
        reach = max(self.terms.leads) if looks_at_all else self.fast_lead
        return RuleForm(self._fast, self.level["fast_level"], reach, slow=self._slow, **slow)

    @abstractmethod
    def fast(self, state: State) -> Amount:
        """What to order from the fast source; less than nothing counts as nothing."""

    @abstractmethod
    def slow(self, state: State, fast: Amount) -> Amount:
        """What to order from the slow source, given what the fast one will supply."""

    def order(self, state: State) -> Order:
        wanted: list[Amount] = [0.0] * len(self.terms.leads)
        fast = self._share(state, self.fast(state), self._fast, wanted)
        self._share(state, self.slow(state, fast), self._slow, wanted)
        return self.within_limits(state, wanted, [*self._fast, *self._slow])

    def _share(self, state: State, total: Amount, group: list[int], wanted: list[Amount]) -> Amount:
        prices = self._equivalents
        most = self.terms.most(state)
        placed = 0.0
        for source in group:
            rest = total - placed
            if source < len(prices) == group[-1]:
                rest = rest - where(state.spot_price < prices[source], most[-1], 0.0)
            wanted[source] = between(rest, 0.0, most[source])
            placed = placed + wanted[source]
        return placed


def dual_sourcing_spec(
    rule: type[DualSourcingPolicy],
    guesses: Callable[[float, float, float], Guesses],
    simpler: PolicySpec | None = None,
) -> PolicySpec:
    """`guesses` gets safe levels for the fast and the slow lead time, and mean demand.

    The search also starts from the best `simpler` rule, with the guesses for what that lacks.
    """

    def build(scenario: Reservation) -> Rule:
        leads = (scenario.sources[group[0]].lead_periods for group in speed_groups(scenario))
        fast, slow = (safe_level(scenario, lead) for lead in leads)
        starts = guesses(fast, slow, scenario.demand.law.mean)
        near = None
        if simpler and can_be_compiled(scenario):
            inner = simpler.build(scenario)
            assert isinstance(inner, DualSourcingPolicy)
            starts = [*starts, *({**start, **inner.level} for start in starts)]
            near = inner.commitment
        return tune_rule(scenario, partial(rule, scenario), starts, ["fast_level"], also=near)

    # These rules know nothing of forecasts or commercial terms, which `look-ahead` allows for.
    return PolicySpec(
        meeting_service(build),
        _unsuitable_reason,
        by_default=lambda scenario: not scenario.drifts and not scenario.buying_terms,
    )


def _unsuitable_reason(scenario: Reservation) -> str | None:
    if (count := len(speed_groups(scenario))) == 2:
        return None
    return f"it needs sources with two different lead times, and these have {count}"
