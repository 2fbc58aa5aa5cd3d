"""Warnings for results that are right by the rules, but plainly not what was meant."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from sourcesim.analysis.outcome import Outcome, Solved
from sourcesim.analysis.reporting.formatting import amount, percent
from sourcesim.errors import Note, option
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.reservation.scenario import Reservation

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison

_POOR_SERVICE = 0.9
_UNSIGNED = ("spot-only", "as-you-go")


def cautions(comparison: Comparison) -> Iterator[str]:
    scenario = comparison.scenario
    assert isinstance(scenario, Reservation)
    yield from _capacities_not_as_given(scenario, comparison.outcomes)
    yield from _unused_start(scenario)
    yield from _storage_as_a_limit(scenario, comparison.reference)
    yield from _unsettled_end(comparison, scenario)
    yield from _steady_fits_that_fail(scenario)


def offer_cautions(scenario: Reservation, best: Outcome) -> Iterator[str]:
    """Those that bear on a choice between offers."""
    yield from _unused_start(scenario)
    yield from _storage_as_a_limit(scenario, best)
    yield from missed_targets(scenario, [best])
    if scenario.last_period and not scenario.settles and scenario.inventory.storable:
        yield Note(
            "is not set, so a backlog at the end is never bought, and savings may mislead",
            key="horizon.closing",
            fix='set it to "spot".',
        )
    yield from _steady_fits_that_fail(scenario)


def _capacities_not_as_given(
    scenario: Reservation, outcomes: Mapping[str, Outcome]
) -> Iterator[str]:
    for name, outcome in outcomes.items():
        for index, size in enumerate(outcome.commitment):
            fixed = scenario.contracts[index].fixed_capacity
            if name not in _UNSIGNED and not math.isclose(size, fixed or size):
                yield (
                    f"{name} reserves and pays for {amount(size)}, although "
                    f"contracts.{index}.capacity is fixed at {amount(fixed)}."
                )


def _unused_start(scenario: Reservation) -> Iterator[Note]:
    given = {"initial": scenario.inventory.initial, "pipeline": any(scenario.inventory.pipeline)}
    for key in (key for key, value in given.items() if value and not scenario.horizon):
        yield Note(
            "has no effect in the long run",
            key=f"inventory.{key}",
            fix=f"to start from today's stock, give {option('term')} or a [horizon].",
        )


def _storage_as_a_limit(scenario: Reservation, best: Outcome) -> Iterator[Note]:
    room = scenario.inventory.capacity
    rate = best.metrics["fill_rate"]
    if room == math.inf or rate is None or rate >= _POOR_SERVICE:
        return
    mean = scenario.mean_demand
    lead = scenario.shortest_lead
    problem = f"holds the fill rate at {percent(rate, 0)}"
    if not lead and room <= mean:
        yield Note(
            f"{problem}, since it limits what is ordered before demand is met",
            key="inventory.capacity",
            fix="for goods that are used as they come, set inventory.storable = false instead.",
        )
    elif room < 1.5 * mean * (lead + 1):
        yield Note(
            f"{problem}, since goods on order count against it",
            key="inventory.capacity",
            fix="for a silo or a warehouse, set inventory.storage and costs.overflow instead.",
        )


def _unsettled_end(comparison: Comparison, scenario: Reservation) -> Iterator[Note]:
    baseline = comparison.summary["baseline"]
    is_unfair = baseline and not baseline["is_fair"]
    if not comparison.planned.to_dict().get("horizon"):
        if is_unfair:
            yield Note(
                "No saving is given, since the policies end the run with different stocks",
                fix=f"give {option('term')} to settle them at the spot price.",
            )
        return
    rate = comparison.reference.metrics["fill_rate"]
    runs = comparison.reference.runs.quantities
    bought = float((runs["contract_units"] + runs["spot_units"]).mean())
    owed = (
        float(runs["demand"].mean()) - scenario.inventory.initial - sum(scenario.opening_pipeline)
    )
    is_open = scenario.last_period and not scenario.settles and not scenario.lost_sales
    if is_unfair or (is_open and bought < _POOR_SERVICE * owed):
        yield Note(
            f"is not set, so a backlog at the end is never bought and stock left over is worth "
            f"nothing. The fill rate is {percent(rate, 0)}, and costs cannot be fairly compared",
            key="horizon.closing",
            fix='set it to "spot".',
        )


def missed_targets(scenario: Reservation, entries: Sequence[Solved]) -> Iterator[Note]:
    for entry in entries if scenario.service else ():
        parameters = getattr(entry.policy, "parameters", None)
        if isinstance(parameters, Mapping) and parameters.get("target_met") is False:
            best = percent(parameters["fill_rate"])
            yield Note(
                f"is out of reach for {entry.name}, whose best is {best}",
                key="service.fill_rate",
                fix="raise the supply or the storage, or lower the target.",
            )


def _steady_fits_that_fail(scenario: Reservation) -> Iterator[Note]:
    steady = {"spot": not scenario.spot.drifts, "demand": not scenario.demand.drifts}
    for key, use in histories_of(scenario).items():
        if steady.get(key):
            from sourcesim.analysis.fitting.calibration import steady_fit_warning

            if warning := steady_fit_warning(key, use, scenario.period):
                yield warning
