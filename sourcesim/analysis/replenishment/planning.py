"""Planning one item: its demand, its level, this period's order, and what needs a look."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sourcesim._shared import Array, suggestion
from sourcesim.analysis.replenishment import demand_models
from sourcesim.analysis.replenishment.demand_models import (
    ADDITIVE,
    Calendar,
    ItemDemand,
    MomentDemand,
    TabledDemand,
)
from sourcesim.analysis.replenishment.levels import ItemTerms, best_rule
from sourcesim.errors import DataError, ScenarioError, SourcesimError
from sourcesim.scenarios.distributions.spec import FAMILIES
from sourcesim.scenarios.items import headers as named
from sourcesim.scenarios.items.template import Keys, flattened
from sourcesim.scenarios.reservation.demand import Demand
from sourcesim.scenarios.reservation.source import MAX_LEAD_TIME
from sourcesim.scenarios.validation import LARGEST_NUMBER, validated

RUNS_OUT, OVERSTOCKED, LITTLE_HISTORY = "about to run out", "overstocked", "too little history"
NO_RECENT_DEMAND = "no recent demand"
FEWEST_PERIODS = 12
FEWEST_DEMANDS = 3
_NUMBERS = (
    *(named.ON_ORDER, named.BACKORDERS, named.ALLOCATED, named.LEAD_TIME),
    *(named.PRICE, named.MINIMUM),
    *(named.MULTIPLE, named.MEAN, named.SD, named.FILL_RATE, named.HOLDING, named.HOLDING_SHARE),
    *(named.SHORTAGE, named.SHORTAGE_SHARE, named.ORDER_COST, named.ON_HAND),
)
_FAMILY_KEYS = ("distribution", "mean", "sd", "low", "high", "value", "values", "probabilities")
# An item with no key beyond these has its level calculated directly.
_DIRECT = {*_NUMBERS, "period", "name", "format", "unit", "currency", "inventory.pipeline"}
_USUAL_VALUES = {"spot.distribution": "constant", "inventory.unmet": "backordered"}
# Cutting a normal off at zero changes nothing that matters while the mean is this many sd.
_CLEAR_OF_ZERO = 3.5


@dataclass(frozen=True)
class ItemPlan:
    """One line of the order list. Its figures are None if it has an `error`."""

    item: str
    description: str = ""
    supplier: str = ""
    location: str = ""
    order: float | None = None
    unit: str = ""
    order_value: float | None = None
    flags: tuple[str, ...] = ()
    on_hand: float | None = None
    on_order: float | None = None
    order_up_to: float | None = None
    reorder_point: float | None = None
    safety_stock: float | None = None
    fill_rate: float | None = None
    cost: float | None = None
    stock_cost: float | None = None
    unit_cost: float | None = None
    lead_time: float | None = None
    mean_demand: float | None = None
    periods_of_cover: float | None = None
    demand_model: str = ""
    method: str = ""
    line: int = 0
    error: str | None = None


@dataclass(frozen=True, eq=False)
class ItemCase:
    """An item before planning. `plan` has its labels, and `history` its demand, if any is known."""

    plan: ItemPlan
    keys: Keys
    history: Array | None = None


@dataclass(frozen=True)
class SharedSetting:
    """`headers` has the sheet's name for each key. Files that `keys` name are in `folder`."""

    calendar: Calendar | None = None
    headers: dict[str, str] = field(default_factory=dict)
    folder: Path = Path()


def plan_items(cases: Sequence[ItemCase], setting: SharedSetting) -> list[ItemPlan]:
    return [case.plan if case.plan.error else _plan_or_reason(case, setting) for case in cases]


def _plan_or_reason(case: ItemCase, setting: SharedSetting) -> ItemPlan:
    try:
        return _planned(case, setting)
    except SourcesimError as error:
        key = error.key or ""
        name = setting.headers.get(key, named.MEANINGS.get(key, key))
        reason = str(SourcesimError(error.problem, key=name, fix=error.fix))
        flags = (LITTLE_HISTORY,) * (isinstance(error, DataError) and setting.calendar is not None)
        return replace(case.plan, error=reason, flags=flags)


def _planned(case: ItemCase, setting: SharedSetting) -> ItemPlan:
    keys = _checked(case.keys)
    promised = keys.pop(named.BACKORDERS, 0.0) + keys.pop(named.ALLOCATED, 0.0)
    on_hand = keys.pop(named.ON_HAND, 0.0) - promised
    on_order = keys.pop(named.ON_ORDER, None)
    due = keys.pop("inventory.pipeline", [])
    on_order = _total_due(due) if on_order is None else on_order
    table = {k.removeprefix("demand."): keys.pop(k) for k in list(keys) if k.startswith("demand.")}
    lead_time = keys.get(named.LEAD_TIME) or keys.get(f"{named.LEAD_TIME}.mean") or 0.0
    if not isinstance(lead_time, int | float) or not 0 <= lead_time <= MAX_LEAD_TIME:
        problem = f"must be from 0 to {MAX_LEAD_TIME} periods, not {lead_time!r}"
        raise ScenarioError(problem, key=f"{named.LEAD_TIME}.mean")
    history, calendar = case.history, setting.calendar
    plan = replace(case.plan, on_hand=on_hand, on_order=on_order)
    if history is not None and calendar and "mean" not in table:
        history = _without_silence(history, calendar.step)
    is_silent = history is not case.history
    demand, is_thin = _demand_of(table, history, calendar, lead_time + 1)
    if demand and all(k in _DIRECT or _USUAL_VALUES.get(k, "") == v for k, v in keys.items()):
        plan, top = _directly(plan, demand, keys)
    else:
        from sourcesim.analysis.replenishment.full_solver import solved_figures

        table = flattened(demand.keys(), "") if demand else table
        keys |= {f"demand.{key}": value for key, value in table.items()}
        figures, top = solved_figures(keys, on_hand, on_order, setting.folder)
        if demand and demand.is_whole and not keys.get(named.MULTIPLE):
            order = float(math.ceil(figures["order"] - 1e-6))
            figures |= {"order": order, "order_value": order * figures["unit_cost"]}
        plan = replace(plan, **figures)
        plan = replace(plan, demand_model=demand.name) if demand else plan
    doubts = {NO_RECENT_DEMAND: is_silent, LITTLE_HISTORY: is_thin and not is_silent}
    return _with_flags(plan, demand, top, doubts, keys["period"])


def _without_silence(history: Array, step: str) -> Array:
    """The history itself, unless demand has stopped.

    A model that is fitted to the stop expects little but fears a revival, and would order more than
    before. A short stop is taken for a stock-out, whose demand is unknown, and a long one for good.
    """
    silence = demand_models.closing_silence(history)
    if not silence:
        return history
    if silence >= round(named.periods_in("quarter", step)):
        return np.zeros_like(history)
    return np.append(history[:-silence], np.full(silence, np.nan))


def _checked(keys: Keys) -> Keys:
    keys = dict(keys)
    for key in _NUMBERS:
        value = keys.get(key, 0.5)
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise ScenarioError(f"must be a number, not {value!r}", key=key)
        if abs(value) > LARGEST_NUMBER:
            raise ScenarioError(f"is beyond ±{LARGEST_NUMBER:g}", key=key)
        if value < 0 and key != named.ON_HAND:
            raise ScenarioError(f"must be 0 or more, not {value:g}", key=key)
    if not 0 < keys.get(named.FILL_RATE, 0.5) < 1:
        problem = f"must be above 0 and below 100%, not {keys[named.FILL_RATE]:.0%}"
        raise ScenarioError(problem, key=named.FILL_RATE)
    if named.FILL_RATE in keys and (named.SHORTAGE in keys or named.SHORTAGE_SHARE in keys):
        raise ScenarioError("cannot go with a shortage cost", key=named.FILL_RATE, fix="keep one")
    if keys.get(named.LEAD_TIME, 0) > MAX_LEAD_TIME:
        problem = f"is over the limit of {MAX_LEAD_TIME} periods"
        raise ScenarioError(problem, key=named.LEAD_TIME, fix="check its unit")
    if keys.get(named.MULTIPLE) == 0:
        del keys[named.MULTIPLE]
    return keys


def _total_due(due: Any) -> float:
    amounts = due if isinstance(due, list) else [due]
    if not all(isinstance(each, int | float) and 0 <= each <= LARGEST_NUMBER for each in amounts):
        raise ScenarioError("must list amounts of 0 or more", key="inventory.pipeline")
    return float(sum(amounts))


def _demand_of(
    table: Keys, history: Array | None, calendar: Calendar | None, cover: float
) -> tuple[ItemDemand | None, bool]:
    """The model, or None if only a full scenario can hold it; and whether its history is thin."""
    asked = {key: table.pop(key, None) for key in ("fit", "seasonal", "level")}
    family = table.get("distribution") or (None if asked["fit"] == "auto" else asked["fit"])
    if history is None or calendar is None:
        if set(table) <= {"distribution", "process", "sd"}:
            where = "the history has no such item" if calendar else "there is no history"
            raise DataError(
                f"has no mean demand, and {where}", fix="enter one, or 0 if it has none"
            )
        if "mean" in table and not {"forecast", "sd"} & set(table) and family is None:
            family = "poisson"
        table.pop("process", None)
        return _stated(table, family), False
    history = demand_models.since_launch(history)
    known = history[~np.isnan(history)]
    if not known.size:
        if "mean" in table:
            return _demand_of(table, None, calendar, cover)[0], True
        raise DataError("has no figure in the history")
    is_thin = known.size < FEWEST_PERIODS or int(np.count_nonzero(known)) < FEWEST_DEMANDS
    if asked["seasonal"] is False:
        calendar = replace(calendar, seasons=calendar.seasons * 0, season_count=1, next_season=0)
    if family == "empirical" and calendar.steps == 1:
        values, counts = np.unique(known, return_counts=True)
        listed = {"values": values.tolist(), "probabilities": (counts / known.size).tolist()}
        return _stated(listed, "table"), is_thin
    process = table.pop("process", None)
    if asked["seasonal"] or asked["level"] == "recent":
        process = "drifting"
    is_adjusted = bool(table.keys() - {"distribution"}) or family not in (None, *ADDITIVE)
    if not is_adjusted:
        return demand_models.fitted_to(history, calendar, cover, family, process), is_thin
    fitted = demand_models.fitted_to(history, calendar, cover, "gamma", "steady")
    assert isinstance(fitted, MomentDemand)
    is_stated = "mean" in table and "sd" in table
    table |= {"mean": fitted.period_mean, "sd": fitted.sd} | table
    return _stated(table, None if family == "empirical" else family), is_thin and not is_stated


def _stated(table: Keys, family: Any) -> ItemDemand | None:
    """Demand from its parameters. With a mean and an sd alone it is gamma."""
    is_plain = not any(key.startswith(("seasons", "arrivals", "forecast")) for key in table)
    if not is_plain:
        return None
    family = table["distribution"] = str(family or "gamma").lower().replace(" ", "_")
    if family not in FAMILIES:
        fix = suggestion(family, FAMILIES)
        raise ScenarioError(f"{family!r} is unknown", key="demand.distribution", fix=fix)
    if family in ("poisson", "exponential"):
        table.pop("sd", None)
    if not set(table) <= {*_FAMILY_KEYS, "discretize"}:
        return None
    if set(table) - {"sd"} == {"distribution", "mean"}:
        mean = table["mean"]
        sd = math.sqrt(mean) if family == "poisson" else table.get("sd")
        if mean == 0 or sd == 0 or (family == "constant" and not sd):
            return MomentDemand("constant", mean, 0.0, mean % 1 == 0)
        is_clear = sd is not None and mean >= _CLEAR_OF_ZERO * sd
        is_additive = family in ("gamma", "poisson") or (family == "normal" and is_clear)
        if sd and (is_additive or (family == "negative_binomial" and sd * sd >= mean)):
            return MomentDemand(family, mean, sd)
    try:
        return TabledDemand(validated(Demand, table, "").law, table)
    except ScenarioError as error:
        key = f"demand.{error.key}" if error.key else "demand"
        raise ScenarioError(error.problem, key=key, fix=error.fix) from None


def _directly(plan: ItemPlan, demand: ItemDemand, keys: Keys) -> tuple[ItemPlan, float]:
    """The plan, and the highest position that its rule ever leaves."""
    price = keys.get(named.PRICE)
    holding = keys.get(named.HOLDING, 0) + keys.get(named.HOLDING_SHARE, 0) * (price or 0)
    shortage = keys.get(named.SHORTAGE, 0) + keys.get(named.SHORTAGE_SHARE, 0) * (price or 0)
    needs_costs = named.FILL_RATE not in keys or keys.get(named.ORDER_COST)
    if price is None and needs_costs and (not holding or named.SHORTAGE_SHARE in keys):
        raise ScenarioError("is missing, and other costs are a share of it", key=named.PRICE)
    lead_time = keys.get(named.LEAD_TIME, 0.0)
    terms = ItemTerms(
        lead_time,
        holding,
        shortage,
        keys.get(named.FILL_RATE),
        keys.get(named.ORDER_COST, 0.0),
        keys.get(named.MINIMUM, 0.0),
        keys.get(named.MULTIPLE, 0.0),
    )
    rule = best_rule(demand, terms)
    covered = demand.mean(lead_time + 1)
    mean = covered / (lead_time + 1)
    order = rule.order((plan.on_hand or 0) + (plan.on_order or 0))
    is_priced = price is not None or holding > 0
    lot = rule.terms.rounded_up(0) if terms.minimum or terms.multiple else 0
    plan = replace(
        plan,
        order=order,
        order_value=None if price is None else order * price,
        order_up_to=rule.level,
        reorder_point=rule.trigger,
        safety_stock=rule.trigger - covered,
        fill_rate=rule.fill_rate,
        cost=rule.cost + mean * (price or 0) if is_priced else None,
        stock_cost=rule.cost if is_priced else None,
        unit_cost=price,
        lead_time=lead_time,
        mean_demand=mean,
        demand_model=demand.name,
        method="direct",
    )
    return plan, rule.level + lot


def _with_flags(
    plan: ItemPlan, demand: ItemDemand | None, top: float, doubts: dict[str, bool], period: str
) -> ItemPlan:
    on_hand = plan.on_hand or 0.0
    position = on_hand + (plan.on_order or 0.0)
    mean = plan.mean_demand or 0.0
    lead_time = plan.lead_time or 0.0
    before_delivery = demand.mean(lead_time) if demand else mean * lead_time
    this_period = mean * min(lead_time, 1)
    spare = max(mean * named.periods_in("quarter", period), 1)
    raised = {
        RUNS_OUT: position < before_delivery or on_hand < this_period,
        OVERSTOCKED: position - top > spare,
        **doubts,
    }
    return replace(
        plan,
        flags=tuple(flag for flag, applies in raised.items() if applies),
        periods_of_cover=max(position, 0) / mean if mean else None,
    )
