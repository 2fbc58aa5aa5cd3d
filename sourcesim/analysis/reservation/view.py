"""The reservation model's answer, in a buyer's words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from sourcesim._shared import counted
from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.model_view import View
from sourcesim.analysis.outcome import Outcome, Solved, try_solve
from sourcesim.analysis.reporting.comparison_tables import bad_run
from sourcesim.analysis.reporting.formatting import amount, listed, number, percent
from sourcesim.analysis.reporting.page import Block
from sourcesim.analysis.reservation.advice import advise_buyer
from sourcesim.analysis.reservation.today import start_changes
from sourcesim.errors import Note, ScenarioError, option
from sourcesim.policies.builder import Builder
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy


class ReservationView(View[Reservation]):
    commitment_label = "Reserve"
    analyses = frozenset({"value", "backtest"})
    observations: ClassVar[Mapping[str, bool]] = {
        "inventory": True,
        "price": True,
        "season": False,
        "period": False,
        "pipeline": False,
        "down": False,
    }

    def basis(self, scenario: Reservation) -> str:
        if not scenario.horizon:
            return f"cost {_each_period(scenario)}"
        total = "discounted cost" if scenario.discount < 1 else "cost"
        last = scenario.last_period
        return (
            f"{total} of {counted(last, scenario.period or 'period')}" if last else f"total {total}"
        )

    def run_name(self, scenario: Reservation, periods: int) -> str:
        return "year" if scenario.period and periods == scenario.year else "run"

    def started(
        self, scenario: Reservation, periods: int, start: Mapping[str, Any]
    ) -> tuple[Reservation, Reservation]:
        changes = start_changes(scenario, start)
        if scenario.horizon:
            return (scenario.updated(changes),) * 2
        # The business goes on after the run, so policies must not plan to wind down at its end.
        return scenario, scenario.updated({**changes, "horizon.periods": periods})

    def headline(self, comparison: Comparison) -> list[str]:
        scenario, best = comparison.scenario, comparison.reference
        assert isinstance(scenario, Reservation)
        cost = f"The expected {self.basis(scenario)} is {number(best.value)}"
        spot = comparison.outcomes.get("spot-only")
        if spot and abs(saving := spot.value - best.value) > 1e-9 * abs(spot.value):
            share = f" ({percent(abs(saving / spot.value))})" if spot.value else ""
            direction = "a saving of" if saving > 0 else "a loss of"
            rule = "buying spot as you go" if any(best.commitment) else "topping up every period"
            cost += f": {direction} {number(abs(saving), 3)}{share} against {rule}"
        periods = comparison.experiment.periods
        length = ""
        if self.run_name(scenario, periods) == "run":
            length = counted(periods, scenario.period or "period")
        return [
            _reservation(scenario, best),
            f"{cost}.{_unless_declined(comparison)}",
            bad_run(comparison, length),
        ]

    def notes(self, comparison: Comparison) -> list[str]:
        scenario = comparison.scenario
        assert isinstance(scenario, Reservation)
        found = [
            f"{name} reserves and pays for {amount(size)}, although contracts.{index}.capacity "
            f"is fixed at {amount(offer.capacity)}."
            for name, outcome in comparison.outcomes.items()
            for index, (offer, size) in enumerate(
                zip(scenario.contracts, outcome.commitment, strict=True)
            )
            if name != "spot-only" and not math.isclose(size, offer.capacity or size)
        ]
        if scenario.inventory.initial and not scenario.horizon:
            found.append(
                Note(
                    "has no effect in the long run",
                    key="inventory.initial",
                    fix=f"to start from today's stock, give {option('inventory')} or a [horizon].",
                )
            )
        return found

    def blocks(self, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.reservation.report import reservation_blocks

        return reservation_blocks(comparison)

    def advise(self, scenario: Reservation, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_buyer(scenario, policy, observed)


def _each_period(scenario: Reservation) -> str:
    return "an hour" if scenario.period == "hour" else f"a {scenario.period or 'period'}"


def _unless_declined(comparison: Comparison) -> str:
    """Buying ahead can save against `spot-only` even under a fixed contract that loses money."""
    planned, best = comparison.planned, comparison.reference
    assert isinstance(planned, Reservation)
    binds = any(c.capacity and (c.reservation_price or c.minimum_take) for c in planned.contracts)
    if not binds or best.name != "optimal":
        return ""
    try:
        bare = [each.updated({"contracts": None}) for each in (planned, comparison.scenario)]
    except ScenarioError:
        return ""
    alone = try_solve(Builder.of("optimal", planned), *bare)
    if not isinstance(alone, Solved) or alone.expected is None or alone.expected >= best.value:
        return ""
    return f" With no contract at all, it would be only {number(alone.expected)}."


def _reservation(scenario: Reservation, best: Outcome) -> str:
    policy = f"with the {best.name} policy"
    if not any(best.commitment):
        return f"{'Reserve nothing: buy' if scenario.contracts else 'Buy'} spot, {policy}."
    parts = [
        f"{amount(size)} units {_each_period(scenario)}"
        if size < math.inf
        else "unlimited capacity"
        for size in best.commitment
    ]
    if len(parts) > 1:
        parts = [
            f"{part} from {name}" for part, name in zip(parts, scenario.source_names, strict=False)
        ]
    pairs = zip(scenario.contracts, best.commitment, strict=True)
    fixed = all(c.capacity is not None and math.isclose(c.capacity, size) for c, size in pairs)
    return f"Reserve {listed(parts)}{' (as given)' if fixed else ''}, {policy}."
