"""Refusing keys that are missing, or that have no meaning together. Each error names both keys."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sourcesim._shared import counted
from sourcesim.scenarios.validation import KeyProblem

if TYPE_CHECKING:
    from sourcesim.scenarios.reservation.scenario import Reservation

_NO_STORAGE = "inventory.storable = false"


def check(scenario: Reservation) -> None:
    if scenario.inventory.storable:
        _check_stock_costs(scenario)
    else:
        _check_without_storage(scenario)
    _check_service(scenario)
    _check_contracts(scenario)
    _check_pipeline(scenario)
    if scenario.drifts and not scenario.last_period:
        cause = "spot.process" if scenario.spot.drifts else "demand.process"
        raise KeyProblem("horizon.periods", f'missing, and {cause} = "drifting" needs an end')
    if scenario.demand.price_correlation and scenario.spot.law.sd == 0:
        problem = "has no meaning with a constant spot.value"
        raise KeyProblem("demand.price_correlation", problem, "remove it")


def _check_stock_costs(scenario: Reservation) -> None:
    given = scenario.costs.model_fields_set
    if "costs" not in scenario.model_fields_set:
        raise KeyProblem("costs", "missing", "add this key")
    if not {"holding", "holding_share"} & given:
        raise KeyProblem("costs.holding", "missing", "add this key, or costs.holding_share")
    if not scenario.prices_shortage:
        raise KeyProblem("costs.shortage", "missing", "add this key, or service.fill_rate")
    has_room = scenario.inventory.storage < math.inf
    if has_room and "overflow" not in given:
        fix = "give what a unit above the storage costs each period"
        raise KeyProblem("costs.overflow", "missing, and inventory.storage needs it", fix)
    if scenario.costs.overflow and not has_room:
        raise KeyProblem("costs.overflow", "needs inventory.storage", "add it, or remove this key")
    if scenario.spot.sell_share:
        raise KeyProblem("spot.sell_share", f"needs {_NO_STORAGE}", "a surplus is stocked instead")


def _check_without_storage(scenario: Reservation) -> None:
    for key in _keys_about_stock(scenario):
        raise KeyProblem(key, f"has no meaning with {_NO_STORAGE}", "remove one of them")
    spot = scenario.spot
    always_up = [offer for offer in scenario.contracts if not offer.outage]
    most = spot.capacity + sum(
        offer.capacity_range[1] for offer in always_up if offer.total_maximum == math.inf
    )
    if not scenario.prices_shortage and most < scenario.demand.law.high:
        problem = f"missing: with {_NO_STORAGE} and this spot.capacity, supply can fall short"
        raise KeyProblem("costs.shortage", problem, "give the cost of a unit that goes unmet")


def _keys_about_stock(scenario: Reservation) -> Iterator[str]:
    inventory = scenario.inventory
    names = [*(f"contracts.{index}" for index in range(len(scenario.contracts))), "spot"]
    for name, source in zip(names, scenario.sources, strict=True):
        if source.lead_law.high > 0:
            yield f"{name}.lead_time"
        if source.yield_law.low < 1:
            yield f"{name}.delivery_yield"
    present = {
        "inventory.initial": inventory.initial,
        "inventory.pipeline": any(inventory.pipeline),
        "inventory.storage": inventory.storage < math.inf,
        "inventory.capacity": inventory.capacity < math.inf,
        "costs.overflow": scenario.costs.overflow,
        "costs.accrual": scenario.costs.accrual == "continuous",
        "demand.arrivals": scenario.demand.arrivals,
    }
    yield from (key for key, applies in present.items() if applies)


def _check_service(scenario: Reservation) -> None:
    for key in ("shortage", "shortage_share"):
        if scenario.service and key in scenario.costs.model_fields_set:
            raise KeyProblem(
                "service.fill_rate", f"cannot be combined with costs.{key}", "keep one"
            )


def _check_contracts(scenario: Reservation) -> None:
    for index, offer in enumerate(scenario.contracts):
        name = f"contracts.{index}"
        if isinstance(offer.capacity, tuple) and len(offer.capacity) != scenario.season_count:
            key = "capacity" if offer.volume is None else "volume"
            source = "demand.forecast" if scenario.demand.forecast else "demand.seasons"
            problem = (
                f"has {counted(len(offer.capacity), 'number')}, but {source} gives "
                f"{counted(scenario.season_count, 'season')}"
            )
            raise KeyProblem(f"{name}.{key}", problem, "give one for each season")
        if offer.has_totals and not scenario.last_period:
            keys = ("total_minimum", "total_maximum", "rebates")
            key = next(key for key in keys if key in offer.model_fields_set)
            raise KeyProblem(f"{name}.{key}", "needs horizon.periods", "add it, or give a term")
        sizes = offer.capacity if isinstance(offer.capacity, tuple) else [offer.capacity_range[1]]
        if offer.shape == "flat" and 0 < max(sizes) < offer.smallest_order * (1 - 1e-9):
            key = "minimum_order" if offer.minimum_order > max(sizes) else "order_multiple"
            problem = f"is above {name}.capacity ({max(sizes):g}), so nothing could be ordered"
            raise KeyProblem(f"{name}.{key}", problem, "lower it, or raise the capacity")
    spot = scenario.spot
    if 0 < spot.capacity < spot.smallest_order * (1 - 1e-9):
        key = "minimum_order" if spot.minimum_order > spot.capacity else "order_multiple"
        raise KeyProblem(f"spot.{key}", "is above spot.capacity, so nothing could be ordered")


def _check_pipeline(scenario: Reservation) -> None:
    due = scenario.inventory.pipeline
    lead = scenario.longest_lead
    if any(due[lead:]):
        problem = f"has units due later than the longest lead_time ({lead}) allows"
        fix = "count them in the last period that it does allow" if lead else "add them to stock"
        raise KeyProblem("inventory.pipeline", problem, fix)
