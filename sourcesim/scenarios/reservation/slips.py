"""Warnings for a reservation scenario's values that are probably slips."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sourcesim.errors import Note
from sourcesim.scenarios.base import histories_of
from sourcesim.scenarios.slips import FAR, odd_spread, off_scale

if TYPE_CHECKING:
    from sourcesim.scenarios.reservation.scenario import Reservation


def probable_slips(scenario: Reservation) -> Iterator[Note]:
    # With the spot market closed, its price is only a placeholder.
    spot = scenario.spot.law.mean if scenario.spot.capacity else 0.0
    for key, declared, widest in (("demand", scenario.demand, 10), ("spot", scenario.spot, 3)):
        if key not in histories_of(scenario) and not declared.drifts:
            yield from odd_spread(key, declared, widest)
    yield from off_scale("spot.initial", scenario.spot.initial, spot, "the mean spot price")
    for index in range(len(scenario.contracts)):
        yield from _contract_slips(scenario, index, spot)
    yield from _cost_slips(scenario, spot)
    yield from _discount_slips(scenario)


def _contract_slips(scenario: Reservation, index: int, spot: float) -> Iterator[Note]:
    contract = scenario.contracts[index]
    key = f"contracts.{index}"
    period = scenario.period or "period"
    fee = contract.reservation_price
    # A forward has a token price, and nearly all of its cost in the fee.
    if fee < spot / 3 or (contract.price or 0) > spot:
        yield from off_scale(f"{key}.price", contract.price, spot, "the mean spot price")
    if scenario.spot.capacity == math.inf and fee > 3 * spot > 0:
        yield Note(
            f"{fee:,g} is far above the mean spot price of {spot:,.6g}",
            key=f"{key}.reservation_price",
            fix=f"give the fee for one unit of capacity and one {period}",
        )
    demand = scenario.demand.law
    if (
        fee
        and contract.fixed_capacity
        and contract.fixed_capacity > 10 * (demand.mean + demand.sd / 2) > 0
    ):
        yield Note(
            f"{contract.fixed_capacity:,g} is far above the mean demand of {demand.mean:,.6g}",
            key=f"{key}.capacity",
            fix=f"give the capacity for one {period}, in the unit of demand",
        )


def _cost_slips(scenario: Reservation, spot: float) -> Iterator[Note]:
    holding, shortage = scenario.costs.holding, scenario.costs.shortage
    # Without a period the prices may be premiums over a base, as in the literature.
    if not scenario.period:
        return
    price = max(
        [spot, *((each.price or 0) + each.reservation_price for each in scenario.contracts)]
    )
    if 0 < holding < 1 and holding * scenario.year < price / 100 and holding >= 0.05:
        yield Note(
            f"{holding:g} is next to nothing beside a price of {price:,.6g}",
            key="costs.holding",
            fix=f"it is money for each unit and {scenario.period}, so for {holding:.0%} of the "
            f"price a year write {holding * price / scenario.year:.3g}",
        )
    elif holding > 2 * price > 0:
        yield Note(
            f"{holding:,g} a {scenario.period} is more than the unit's price of {price:,.6g}",
            key="costs.holding",
            fix=f"give the cost of holding one unit for one {scenario.period}",
        )
    elif 0 < shortage < holding / (FAR / 4):
        yield Note(
            f"{shortage:,g} is far below costs.holding ({holding:,g}), so running short is "
            "cheaper than keeping stock",
            key="costs.shortage",
            fix="check that the two are not swapped",
        )


def _discount_slips(scenario: Reservation) -> Iterator[Note]:
    if (discount := scenario.discount) <= 0.3:
        span = "year" if scenario.period else "period"
        factor = (1 + discount) ** (-1 / (scenario.year if scenario.period else 1))
        yield Note(
            f"{discount:g} makes each {scenario.period or 'period'} count {100 * discount:.3g}% "
            "as much as the one before",
            key="horizon.discount",
            fix=f"for a rate of {100 * discount:.3g}% a {span}, write {factor:.6g}",
        )
