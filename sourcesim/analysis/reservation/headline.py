"""A comparison of reservation policies as the answer to a buyer's question."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reporting.comparison_tables import bad_run
from sourcesim.analysis.reporting.formatting import denoised, percent
from sourcesim.analysis.reservation import wording
from sourcesim.analysis.reservation.advice import first_order, reorder_point
from sourcesim.errors import option
from sourcesim.scenarios.reservation.scenario import Reservation

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison

Figures = Mapping[str, Any]


def buyer_headline(comparison: Comparison) -> list[str]:
    """The decision, the cost, the bad year, the cash and service, and what they start from."""
    scenario = comparison.scenario
    assert isinstance(scenario, Reservation)
    figures = comparison.summary
    best = comparison.reference
    periods = comparison.experiment.periods
    run = wording.run_name_of(scenario, periods)
    decision = [
        _decision(scenario, best),
        *limits_reached(scenario, best),
        *_for_the_term(scenario, figures),
    ]
    if order := first_order(scenario, best.policy):
        decision.append(order)
    return [
        " ".join(decision),
        " ".join(_cost(scenario, figures)),
        bad_run(comparison, wording.length_of(scenario, periods) if run == "run" else ""),
        " ".join(_cash_and_service(scenario, best, figures, run)),
        " ".join([wording.start_in_words(scenario), *_bound(scenario, figures)]),
    ]


def _decision(scenario: Reservation, best: Outcome) -> str:
    policy = f"with the {best.name} policy"
    if any(best.commitment):
        pairs = zip(scenario.contracts, best.commitment, strict=True)
        is_given = all(
            math.isclose(c.fixed_capacity or 0, size) and c.fixed_capacity is not None
            for c, size in pairs
        )
        words = wording.commitment_in_words(scenario, best.commitment)
        return f"Reserve {words}{' (as given)' if is_given else ''}, {policy}."
    if scenario.contracts:
        return f"Reserve nothing: buy spot, {policy}."
    parameters = getattr(best.policy, "parameters", None)
    level = parameters.get("level") if isinstance(parameters, Mapping) else None
    orders_in_lots = scenario.has_lots or scenario.costs.order
    is_one_price = scenario.spot.law.sd == 0 and scenario.inventory.storable
    if orders_in_lots and is_one_price and (point := reorder_point(scenario, best.policy)):
        stock = wording.units_of(scenario).quantity(point)
        for_now = ", for now" if scenario.season_count > 1 or scenario.demand.drifts else ""
        return f"Reorder when stock and orders fall to {stock}{for_now}, {policy}."
    if isinstance(level, int | float) and "reorder_point" not in (parameters or {}):
        stock = wording.units_of(scenario).quantity(level)
        when = "now" if scenario.season_count > 1 else f"each {scenario.period or 'period'}"
        return f"Top stock and orders up to {stock} {when}, {policy}."
    if scenario.spot.law.sd == 0:
        return f"Follow the {best.name} policy."
    return f"Buy spot, {policy}."


def limits_reached(scenario: Reservation, best: Outcome) -> Iterator[str]:
    """A sentence for each capacity that was chosen at the most that is on offer."""
    offers = zip(scenario.contracts, best.commitment, scenario.source_names, strict=False)
    for index, (offer, size, name) in enumerate(offers):
        is_chosen = offer.fixed_capacity is None and 0 < size < math.inf
        if is_chosen and size >= offer.max_capacity * (1 - 1e-9):
            who = "the supplier" if name == "contract" else name
            key = f"contracts.{index}.max_capacity"
            yield f"That is the limit of what {who} offers ({key}), and more may pay."


def _for_the_term(scenario: Reservation, figures: Figures) -> Iterator[str]:
    if term := figures["for_the_term"]:
        periods = scenario.last_period or 1
        saving = term["cost_as_planned"] - term["cost"]
        choice = "reserve nothing"
        if any(term["commitment"]):
            choice = f"reserve {wording.commitment_in_words(scenario, term['commitment'])}"
        yield (
            f"That is for the long run. For {wording.length_of(scenario, periods)} from today, "
            f"{choice}: it costs {wording.units_of(scenario).money(saving, 3)} "
            f"({percent(saving / abs(term['cost_as_planned']))}) less. "
            f"Give {option('term', periods)} for that plan."
        )


def _cost(scenario: Reservation, figures: Figures) -> Iterator[str]:
    units = wording.units_of(scenario)
    cost = f"The expected {wording.basis_of(scenario)} is {units.money(figures['cost'])}"
    baseline = figures["baseline"]
    if baseline and baseline["is_fair"] and abs(saving := baseline["saving"]) > baseline["margin"]:
        share = abs(saving / baseline["cost"]) if baseline["cost"] else math.inf
        if share >= 5e-4:
            direction = "a saving of" if saving > 0 else "a loss of"
            rule = (
                "buying spot as you go" if any(figures["commitment"]) else "topping up every period"
            )
            size = f" ({percent(share)})" if share < math.inf else ""
            cost += f": {direction} {units.money(abs(saving), 3)}{size} against {rule}"
    yield f"{cost}."
    alone = figures["without_contracts"]
    if alone is not None and denoised(figures["cost"] - alone, alone) > 0:
        yield f"With no contract at all, it would be only {units.money(alone)}."


def _cash_and_service(
    scenario: Reservation, best: Outcome, figures: Figures, run: str
) -> Iterator[str]:
    units = wording.units_of(scenario)
    settled = ", with the closing stock settled at the spot price" if scenario.settles else ""
    yield (
        f"The cash spent is {units.money(figures['cash'])} in an average {run} and "
        f"{units.money(figures['bad_cash'])} in a bad one{settled}."
    )
    if figures["fill_rate"] is None:
        return
    rate = f"The fill rate is {percent(figures['fill_rate'])}"
    reachable = best.metrics.get("reachable_fill_rate")
    if reachable is not None and percent(reachable) != percent(figures["fill_rate"]):
        rate += f", and {percent(reachable)} once today's order can arrive"
    if scenario.service:
        rate += f", against a target of {100 * scenario.service.fill_rate:g}%"
    yield f"{rate}."


def _bound(scenario: Reservation, figures: Figures) -> Iterator[str]:
    if bound := figures["bound"]:
        share = bound["gap"] / abs(figures["cost"]) if figures["cost"] else 0.0
        gap = f", {percent(share)} less" if share >= 5e-4 else ""
        service = " at the same service" if scenario.service else ""
        yield (
            f"This is a tuned rule, and no optimum. The lower bound, for a buyer with perfect "
            f"foresight{service}, is {wording.units_of(scenario).money(bound['cost'])}{gap}."
        )
