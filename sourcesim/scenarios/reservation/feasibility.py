"""Refusing terms that contradict each other or leave no finite answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sourcesim.scenarios.validation import KeyProblem

if TYPE_CHECKING:
    from sourcesim.scenarios.reservation.scenario import Reservation

# Prices rarer than this are left out of plans for buying ahead.
RARE_PRICE = 1e-6


def check(scenario: Reservation) -> None:
    if scenario.demand.law.mean <= 0:
        raise KeyProblem("demand", "is always zero, so there is nothing to buy", "give it a mean")
    _check_opening(scenario)
    _check_shocks(scenario)
    _check_buying_ahead(scenario)
    least = [contract.capacity_range[0] for contract in scenario.contracts]
    most = [contract.capacity_range[1] for contract in scenario.contracts]
    problem = too_little_supply(scenario, [*most, scenario.spot.capacity])
    if problem and not scenario.horizon:
        raise KeyProblem("spot.capacity", problem, "raise a capacity, or let sales be lost")
    if problem := too_much_taken(scenario, least):
        index = next(i for i, contract in enumerate(scenario.contracts) if contract.minimum_take)
        raise KeyProblem(f"contracts.{index}.minimum_take", problem, "lower it or the capacity")
    is_free = scenario.shortage_rate == 0 and not scenario.service
    if is_free and not scenario.horizon and not scenario.lost_sales:
        raise KeyProblem("costs.shortage", "is 0, so it pays never to buy", "set it above 0")


def contract_supply(scenario: Reservation, capacities: Sequence[float]) -> float:
    """What the contracts can deliver in an average period."""
    offers = zip(scenario.contracts, capacities, strict=True)
    return sum(size * offer.uptime * offer.yield_law.mean for offer, size in offers)


def minimum_takes(scenario: Reservation, capacities: Sequence[float]) -> list[float]:
    offers = zip(scenario.contracts, capacities, strict=True)
    return [
        float(offer.rounded_up(size * offer.minimum_take)) if offer.minimum_take else 0.0
        for offer, size in offers
    ]


def usable(scenario: Reservation, capacities: Sequence[float]) -> list[float]:
    """The largest order that each source takes, given its capacity and its lot sizes."""
    sources = zip(scenario.sources, capacities, strict=False)
    return [float(source.rounded_down(size)) for source, size in sources]


def too_little_supply(scenario: Reservation, capacities: Sequence[float]) -> str | None:
    """Why these capacities, the spot market's last, would let the backlog grow without end."""
    if scenario.lost_sales:
        return None
    capacities = usable(scenario, capacities)
    supply = capacities[-1] * scenario.spot.yield_law.mean
    supply += contract_supply(scenario, capacities[:-1])
    demand = scenario.demand.law.mean
    if _keeps_up(scenario, supply, demand):
        return None
    return (
        f"supply of {supply:.6g} a period does not exceed mean demand ({demand:.6g}), "
        "so the backlog grows without end"
    )


def too_much_taken(scenario: Reservation, capacities: Sequence[float]) -> str | None:
    """Why the minimum takes cannot be absorbed, if they cannot."""
    for index, (offer, size) in enumerate(zip(scenario.contracts, capacities, strict=True)):
        if offer.has_lots and offer.minimum_take:
            shape = scenario.capacity_shape(index)
            sizes = size * (np.ones(1) if shape is None else shape)
            if (offer.rounded_up(sizes * offer.minimum_take) > sizes * (1 + 1e-9)).any():
                lots = "order_multiple" if offer.order_multiple else "minimum_order"
                return f"no order that {lots} allows lies between the minimum take and the capacity"
    if not scenario.inventory.storable:
        return None
    takes = minimum_takes(scenario, capacities)
    if (total := sum(takes)) > scenario.inventory.capacity:
        return f"{total:.6g} a period overflows inventory.capacity"
    forced = contract_supply(scenario, takes)
    demand = scenario.demand.law.mean
    if scenario.horizon or _keeps_up(scenario, demand, forced):
        return None
    return f"{forced:.6g} a period is not below mean demand ({demand:.6g}), so stock piles up"


def _keeps_up(scenario: Reservation, outflow: float, inflow: float) -> bool:
    steady = all(law.sd == 0 for law in scenario.demand.season_laws) and not any(
        contract.outage or contract.yield_law.sd for contract in scenario.contracts
    )
    return outflow >= inflow * (1 - 1e-9 if steady else 1 + 1e-9)


def _check_opening(scenario: Reservation) -> None:
    inventory = scenario.inventory
    if inventory.initial > inventory.capacity:
        raise KeyProblem("inventory.initial", "is above inventory.capacity", "lower it")
    if inventory.pipeline and inventory.initial + sum(inventory.pipeline) > inventory.capacity:
        problem = "takes stock and orders above inventory.capacity"
        raise KeyProblem("inventory.pipeline", problem, "for a silo, use inventory.storage instead")
    if inventory.initial < 0 and scenario.lost_sales:
        raise KeyProblem(
            "inventory.initial", "cannot be a backlog with lost sales", "use 0 or more"
        )
    if scenario.spot.initial is not None and not scenario.horizon:
        raise KeyProblem(
            "spot.initial", "needs a [horizon]", "add one, or give today's price when running"
        )


def _check_shocks(scenario: Reservation) -> None:
    for index, shock in enumerate(scenario.shocks):
        if scenario.last_period is None:
            raise KeyProblem("shocks", "need a finite horizon", "add horizon.periods")
        if not shock.first <= shock.last <= scenario.last_period:
            raise KeyProblem(
                f"shocks.{index}.last", f"must be from {shock.first} to {scenario.last_period}"
            )


def _check_buying_ahead(scenario: Reservation) -> None:
    spot = scenario.spot.law
    if scenario.holding_rate or scenario.horizon or scenario.inventory.capacity < math.inf:
        return
    if scenario.costs.overflow or not scenario.inventory.storable:
        return
    one_price = spot.sd == 0 and spot.mean >= 0 and not scenario.contracts
    if not one_price or scenario.costs.order or scenario.demand.law.high == math.inf:
        raise KeyProblem(
            "costs.holding",
            "is 0, so nothing bounds buying ahead",
            "raise it, or set inventory.capacity",
        )


def paid_to_hoard(scenario: Reservation) -> str | None:
    """Why a horizon has no optimum, if a negative price beats holding a unit to its end.

    Prices with a chance below 1 in 1,000, such as a normal's far tail, are let pass.
    """
    holding = scenario.costs.holding + scenario.costs.overflow
    spot = scenario.spot
    if not scenario.inventory.storable:
        return None
    if not scenario.horizon or min(scenario.inventory.capacity, spot.capacity) < math.inf:
        return None
    if scenario.last_period:
        keeping = 0 if spot.lead_periods else holding
    else:
        keeping = holding * scenario.discount**spot.lead_periods / (1 - scenario.discount)
    if (lowest := float(spot.law.quantile(1e-3))) + keeping >= 0:
        return None
    return (
        f"a spot price of {lowest:.4g} pays more than holding a unit to the end of the horizon "
        "costs, so nothing bounds buying; set spot.capacity or inventory.capacity"
    )
