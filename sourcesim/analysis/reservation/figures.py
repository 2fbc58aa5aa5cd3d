"""The figures behind a buyer's headline: the cash, the service, a fair saving and a bound."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from sourcesim.analysis.outcome import Outcome, Solved, played_out, try_solve
from sourcesim.analysis.reporting.formatting import denoised
from sourcesim.analysis.risk import Risk
from sourcesim.errors import SourcesimError
from sourcesim.policies.builder import Builder
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.reservation.base import follows_forecast
from sourcesim.policies.reservation.rules.forecast_levels import needs_a_contract
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.reservation.accounting import NOT_CASH

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison

# A capacity chosen for the term is mentioned if it would save this share of the cost.
WORTH_MENTIONING = 0.01
# A saving is not claimed if the stock left at the end could account for this share of it.
_MOST_DISTORTION = 0.25


def buyer_figures(comparison: Comparison) -> dict[str, Any]:
    """What `run --json` prints under "summary". `cash` is that of a whole run."""
    scenario = comparison.scenario
    assert isinstance(scenario, Reservation)
    best = comparison.reference
    runs = best.runs
    is_cash = [part for part in runs.components if part not in NOT_CASH]
    cash = Risk.of(sum(runs.components[part] for part in is_cash) + 0 * runs.totals, "cost")
    return {
        "policy": best.name,
        "commitment": best.commitment,
        "cost": best.value,
        "cash": sum(best.components[part] for part in is_cash) * runs.basis,
        "bad_cash": cash.var,
        "bad_cost": best.risk.var,
        "fill_rate": best.metrics["fill_rate"],
        "unit": scenario.unit,
        "currency": scenario.currency,
        "start": _start(scenario),
        "baseline": _baseline(comparison, scenario),
        "without_contracts": _without_contracts(comparison),
        "for_the_term": _for_the_term(comparison, scenario),
        "bound": _bound(comparison, scenario),
    }


def _start(scenario: Reservation) -> dict[str, Any] | None:
    if not scenario.horizon:
        return None
    return {
        "price": scenario.spot.first_price,
        "inventory": scenario.inventory.initial,
        "pipeline": scenario.opening_pipeline,
        "season": scenario.stage(1).season,
    }


def _baseline(comparison: Comparison, scenario: Reservation) -> dict[str, Any] | None:
    """Buying spot as you go, at levels that follow the seasons.

    `is_fair` is False if the two policies leave such different stocks that no saving can be told.
    """
    best = comparison.reference
    baseline = comparison.outcomes.get("spot-only")
    planned = comparison.planned
    assert isinstance(planned, Reservation)
    # With one supplier at one price, there is no choice that a saving could come from.
    has_choice = planned.contracts or planned.spot.law.sd or planned.costs.order
    if baseline is None or not has_choice or needs_a_contract(planned):
        return None
    if planned.season_count > 1 and not follows_forecast(planned):
        entry = try_solve(Builder.of("as-you-go", planned), planned, scenario)
        if not isinstance(entry, Solved):
            return None
        baseline = played_out(entry, comparison.experiment)
    saving = baseline.value - best.value
    uncertainty = 0.0
    if baseline.expected is None or best.expected is None:
        gap = baseline.gap_to(best)
        saving = gap.simulated / 100 * abs(best.value)
        uncertainty = gap.margin / 100 * abs(best.value)
    saving = denoised(saving, baseline.value)
    distortion = 0.0
    if scenario.last_period and not scenario.settles and scenario.inventory.storable:
        left = _net_inflow(scenario, best) - _net_inflow(scenario, baseline)
        distortion = abs(left * scenario.spot.law.mean) * scenario.discount**scenario.last_period
    return {
        "policy": baseline.name,
        "cost": baseline.value,
        "saving": saving,
        "margin": uncertainty,
        "is_fair": not saving or distortion <= _MOST_DISTORTION * abs(saving),
    }


def _net_inflow(scenario: Reservation, outcome: Outcome) -> float:
    """By how much the stock position rises over an average run."""
    means = {name: float(totals.mean()) for name, totals in outcome.runs.quantities.items()}
    served = means["demand"] - means["unmet"] * scenario.lost_sales
    return means["contract_units"] + means["spot_units"] - served


def _without_contracts(comparison: Comparison) -> float | None:
    """Buying ahead can save against the baseline even under a fixed contract that loses money."""
    planned = comparison.planned
    played = comparison.scenario
    assert isinstance(planned, Reservation)
    assert isinstance(played, Reservation)
    best = comparison.reference
    is_bound = any(offer.fixed_capacity and offer.binds for offer in planned.contracts)
    if not is_bound or best.name not in ("optimal", "look-ahead"):
        return None
    try:
        bare = [each.signing(()) for each in (planned, played)]
    except SourcesimError:
        return None
    # A simulated cost is best compared with one from the same draws.
    entry = try_solve(Builder.of(best.name, planned), bare[0], bare[1], best.exact is not None)
    return _cost(entry, comparison, bare[1]) if isinstance(entry, Solved) else None


def _for_the_term(comparison: Comparison, played: Reservation) -> dict[str, Any] | None:
    """Where long-run capacities are played from today: those that would be chosen for the term."""
    planned = comparison.planned
    assert isinstance(planned, Reservation)
    best = comparison.reference
    catalogue = catalogue_for(planned)
    is_chosen = any(offer.fixed_capacity is None for offer in planned.contracts)
    if planned.horizon or not played.horizon or not is_chosen or best.name not in catalogue.specs:
        return None
    try:
        term = played.updated({"horizon.closing": "spot"})
        scenarios = (term, term.with_capacities(best.commitment))
    except SourcesimError:
        return None
    builder = Builder.of(catalogue.recommended(term), term)
    chosen, held = (try_solve(builder, scenario) for scenario in scenarios)
    if not isinstance(chosen, Solved) or not isinstance(held, Solved):
        return None
    cost = _cost(chosen, comparison, scenarios[0])
    as_planned = _cost(held, comparison, scenarios[1])
    if as_planned - cost <= WORTH_MENTIONING * abs(as_planned):
        return None
    return {"commitment": chosen.commitment, "cost": cost, "cost_as_planned": as_planned}


def _cost(entry: Solved, comparison: Comparison, scenario: Reservation) -> float:
    if entry.expected is not None:
        return entry.expected
    return played_out(entry, comparison.experiment, scenario).value


def _bound(comparison: Comparison, scenario: Reservation) -> dict[str, Any] | None:
    """Only where a tuned rule stands in for the optimum."""
    was_asked_for = any(entry.name in ("optimal", "look-ahead") for entry in comparison.entries)
    if "optimal" in comparison.outcomes or not was_asked_for:
        return None
    from sourcesim.analysis.reservation.foresight.bound import lower_bound

    bound = lower_bound(scenario, comparison.reference)
    return None if bound is None or math.isnan(bound.cost) else asdict(bound)
