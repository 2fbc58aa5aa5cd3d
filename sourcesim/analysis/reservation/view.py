"""The reservation model's answer, in a buyer's words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from sourcesim.analysis.advice import Advice
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.model_view import View
from sourcesim.analysis.outcome import Solved
from sourcesim.analysis.reporting.page import Block
from sourcesim.analysis.reservation import wording
from sourcesim.analysis.reservation.advice import advise_buyer, planned_for_advice
from sourcesim.analysis.reservation.cautions import cautions, missed_targets
from sourcesim.analysis.reservation.figures import buyer_figures
from sourcesim.analysis.reservation.headline import buyer_headline
from sourcesim.analysis.reservation.today import start_changes
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.policy import Policy


class ReservationView(View[Reservation]):
    commitment_label = "Reserve"
    analyses = frozenset({"value", "offers", "backtest"})
    # What must be given depends on the scenario, so `planned_for_advice` asks for it.
    observations: ClassVar[Mapping[str, bool]] = dict.fromkeys(
        ("inventory", "price", "season", "period", "pipeline", "down", "demand", "bought"), False
    )

    def value(self, scenario: Reservation, contract: int, **options: Any) -> Any:
        from sourcesim.analysis.reservation.contract_value.valuation import value_at_one_site

        return value_at_one_site(scenario, contract, **options)

    def basis(self, scenario: Reservation) -> str:
        return wording.basis_of(scenario)

    def run_name(self, scenario: Reservation, periods: int) -> str:
        return wording.run_name_of(scenario, periods)

    def started(
        self, scenario: Reservation, periods: int, start: Mapping[str, Any]
    ) -> tuple[Reservation, Reservation]:
        changes = start_changes(scenario, start)
        if scenario.horizon:
            return (scenario.updated(changes),) * 2
        # The business goes on after the run, so policies must not plan to wind down at its end.
        return scenario, scenario.updated({**changes, "horizon.periods": periods})

    def runs_for_a_term(self, scenario: Reservation) -> bool:
        return scenario.drifts and not scenario.has_own_horizon

    def summary(self, comparison: Comparison) -> dict[str, Any]:
        return buyer_figures(comparison)

    def headline(self, comparison: Comparison) -> list[str]:
        return buyer_headline(comparison)

    def notes(self, comparison: Comparison) -> list[str]:
        return list(cautions(comparison))

    def solving_notes(self, scenario: Reservation, entries: Sequence[Solved]) -> list[str]:
        return list(missed_targets(scenario, entries))

    def blocks(self, comparison: Comparison) -> list[Block]:
        from sourcesim.analysis.reservation.report import reservation_blocks

        return reservation_blocks(comparison)

    def planned_for_advice(self, scenario: Reservation, observed: Mapping[str, Any]) -> Reservation:
        return planned_for_advice(scenario, observed)

    def advise(self, scenario: Reservation, policy: Policy, observed: Mapping[str, Any]) -> Advice:
        return advise_buyer(scenario, policy, observed)
