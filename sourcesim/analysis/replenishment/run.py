"""`replenish`: from a sheet of items to this period's order list."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sourcesim.analysis.replenishment.demand_models import Calendar
from sourcesim.analysis.replenishment.planning import (
    ItemCase,
    ItemPlan,
    SharedSetting,
    plan_items,
)
from sourcesim.analysis.replenishment.result import OrderList
from sourcesim.errors import DataError, Note, ScenarioError, option
from sourcesim.scenarios.history.fit.seasonality import calendar_seasons
from sourcesim.scenarios.history.options import CYCLES, History
from sourcesim.scenarios.history.reader.wide_tables import find_wide
from sourcesim.scenarios.items import headers as named
from sourcesim.scenarios.items import template as shared
from sourcesim.scenarios.items.item_sheet import ItemSheet, SheetRow, find_sheet, near_misses
from sourcesim.scenarios.items.panel import Panel, read_panel
from sourcesim.scenarios.items.sources import TableLike, grids_from, name_of
from sourcesim.scenarios.items.template import Keys
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.validation import validated
from sourcesim.sim.parallel.workers import Progress, Workers, silent

_MOST_ITEMS_A_TASK = 200
_FEWEST_TASKS = 50


def replenish(
    items: TableLike,
    scenario: ScenarioLike | None = None,
    demand: TableLike | None = None,
    *,
    period: str | None = None,
    fill_rate: float | str | None = None,
    holding_share: float | str | None = None,
    changes: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = silent,
    **reading: Any,
) -> OrderList:
    """Turn a sheet of items into this period's order list.

    Parameters
    ----------
    items : path, DataFrame or list of dicts
        A row for each item, under headers such as SKU, On hand, Lead time and Unit cost.
    scenario : Scenario, str, path or mapping, optional
        The keys that the items share. It need not be complete.
    demand : path, DataFrame or list of dicts, optional
        One history for all items, long or wide. A mean or sd in `items` stands over it.
    period : str, optional
        The time between orders. By default the scenario's, the history's step, or a week.
    fill_rate : float or str, optional
        The target of items that have none, such as 0.95 or ``"95%"``.
    holding_share : float or str, optional
        The cost of holding a unit for a period, as a share of its cost; or like ``"25%/year"``.
    changes : mapping, optional
        Dotted keys to set in `scenario`.
    sheet : str, optional
        The sheet of the workbook `items`.
    jobs, scheduler, progress
        As for `stress`.
    **reading
        How to read `demand`: `item_column`, `demand_sheet`, and the keys of a history, such as
        `column`, `where` and `since`. `decimal` and `encoding` apply to `items` too.

    Returns
    -------
    OrderList
        A line for each row. A row that cannot be planned has its reason as `error`.

    Raises
    ------
    SourcesimError
        If a file as a whole, or a shared key, cannot be used.

    Examples
    --------
    >>> import sourcesim
    >>> bolt = {"SKU": "007", "On hand": 12, "Lead time": 2, "Mean demand": 10, "Unit cost": 3}
    >>> (line,) = sourcesim.replenish([bolt], fill_rate=0.98).items
    >>> line.item, line.order_up_to, line.order
    ('007', 39.0, 27.0)
    """
    workers = Workers(jobs, scheduler)
    reading = {key: value for key, value in reading.items() if value is not None}
    template = shared.read_template(scenario, {**(changes or {}), **_given(period=period)})
    both: Keys = {key: reading[key] for key in ("decimal", "encoding") if key in reading}
    origin = name_of(items, "items")
    progress("Reading", 0, 1)
    grids = grids_from(
        items, validated(History, {"history": origin, "sheet": sheet, **both}, origin)
    )
    found = find_sheet(grids)
    demand = template.history.get("history") if demand is None else demand
    panel = _panel(demand, {**template.history, **reading}, found, template.period)
    period = template.period or (panel and panel.step) or "week"
    keys = shared.with_options(template.keys, period, fill_rate, holding_share)
    shared.check_shared_keys(template, keys)
    notes = [*template.notes, *found.grid.notes, *near_misses(found)]
    if not template.period:
        cause = ", as in the history" if panel and panel.step else ""
        notes.append(
            Note(f"A period is one {period}{cause}", fix=f"{option('period')} sets another.")
        )
    rows = found.rows(period, reading.get("decimal"), notes)
    cases = _cases(rows, keys, panel, found, notes)
    headers = {each.heading.field: each.header for each in found.columns if each.heading}
    calendar = _calendar(panel, period) if panel else None
    setting = SharedSetting(calendar, headers, template.folder)
    size = min(max(len(cases) // _FEWEST_TASKS, 1), _MOST_ITEMS_A_TASK)
    tasks = [
        partial(plan_items, cases[start : start + size], setting)
        for start in range(0, len(cases), size)
    ]
    plans = [plan for part in workers.results(tasks, "Planning", progress) for plan in part]
    pairs = zip(plans, cases, strict=True)
    if count := sum(bool((p.order or 0) % 1) and named.MULTIPLE not in c.keys for p, c in pairs):
        fix = "an Order multiple of 1 gives whole units."
        notes.append(Note(f"Some orders ({count:,}) are not whole numbers", fix=fix))
    columns = {each.header: each.account(period) for each in found.columns}
    if panel and demand is None:
        wide = find_wide(found.grid)
        periods = {each.header for each in found.columns if wide and each.index in wide.periods}
        columns = {name: account for name, account in columns.items() if name not in periods}
    currency = _currency(keys, rows, notes) or found.currency
    files = [each for each in (items, scenario, demand) if isinstance(each, str | os.PathLike)]
    return OrderList(
        tuple(plans),
        period,
        columns,
        panel.account if panel else None,
        (*notes, *(panel.notes if panel else ())),
        currency,
        tuple(os.fspath(file) for file in files),
    )


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _panel(
    demand: TableLike | None, reading: Keys, sheet: ItemSheet, period: str | None
) -> Panel | None:
    """The history given; or else the columns of periods that the sheet itself may have."""
    item_column = reading.pop("item_column", None)
    if "demand_sheet" in reading:
        reading["sheet"] = reading.pop("demand_sheet")
    origin = sheet.grid.origin if demand is None else name_of(demand, "demand")
    options = validated(History, {**reading, "history": origin}, origin)
    if demand is None:
        if find_wide(sheet.grid) is None:
            return None
        return read_panel([sheet.grid], options, sheet.codes, period, item_column)
    try:
        return read_panel(grids_from(demand, options), options, sheet.codes, period, item_column)
    except DataError as error:
        fix = error.fix and error.fix.replace(option("sheet"), option("demand_sheet"))
        raise DataError(error.problem, key=error.key, fix=fix, origin=error.origin) from None


def _calendar(panel: Panel, period: str) -> Calendar:
    step = panel.step or period
    count = panel.values.shape[1]
    cycle = CYCLES.get(panel.step or "", 1)
    seasons = np.arange(count + 1) % cycle
    if panel.periods is not None and cycle > 1:
        seasons = calendar_seasons(pd.period_range(panel.periods[0], periods=count + 1), step)
    return Calendar(step, named.periods_in(period, step), seasons[:-1], cycle, int(seasons[-1]))


def _cases(
    rows: list[SheetRow], keys: Keys, panel: Panel | None, sheet: ItemSheet, notes: list[str]
) -> list[ItemCase]:
    defaults: set[str] = set()
    counts = Counter(row.code for row in rows)
    places = Counter((row.code, row.labels.get(named.LOCATION)) for row in rows)
    if not panel and not any(
        key.startswith("demand.") for each in (keys, *(row.values for row in rows)) for key in each
    ):
        raise ScenarioError(
            "has no demand",
            fix=f"add a column Mean demand, or give a history as {option('demand')}",
            origin=sheet.grid.origin,
        )
    cases = []
    for row in rows:
        at = panel.codes.get(row.code) if panel else None
        history = None if panel is None or at is None else panel.values[at]
        own = shared.with_defaults(shared.merged(keys, row.values), defaults)
        error = row.error or _missing_cell(own, sheet)
        if places[row.code, row.labels.get(named.LOCATION)] > 1:
            error = error or "is in the sheet more than once; keep one row"
        elif counts[row.code] > 1 and history is not None and named.MEAN not in row.values:
            where = option("where")
            error = (
                error or f"is at several locations; plan each alone, with {where} for its history"
            )
        plan = ItemPlan(
            row.code,
            description=row.labels.get(named.NAME, ""),
            supplier=row.labels.get(named.SUPPLIER, ""),
            location=row.labels.get(named.LOCATION, ""),
            unit=row.labels.get("unit") or str(keys.get("unit", "")),
            line=row.line,
            error=error,
        )
        cases.append(ItemCase(plan, own, history))
    notes += _assumptions(cases, sheet)
    notes += shared.notes_on_defaults(defaults)
    return cases


def _missing_cell(keys: Keys, sheet: ItemSheet) -> str | None:
    """An empty lead time among filled ones is an oversight, and not a lead time of zero."""
    column = sheet.column(named.LEAD_TIME)
    if column and not any(key.startswith(named.LEAD_TIME) for key in keys):
        return f"{column.header}: is empty; fill it in, or set spot.lead_time for all items"
    return None


def _assumptions(cases: list[ItemCase], sheet: ItemSheet) -> list[str]:
    """Notes on what was taken for granted, and on values that are probably slips."""
    year = named.periods_in("year", cases[0].keys["period"])
    longest_lead = np.inf if _has_time_unit(sheet) else year / 2
    counts: Counter[str] = Counter()
    for case in cases:
        if not case.plan.error:
            counts.update(_doubts(case, 1.001 / year, longest_lead))
    return [words.format(f"{count:,}") for words, count in counts.items()]


def _doubts(case: ItemCase, dearest_holding: float, longest_lead: float) -> Iterator[str]:
    keys = case.keys

    def is_over(key: str, limit: float) -> bool:
        return isinstance(value := keys.get(key), int | float) and value > limit

    if named.ON_HAND not in keys:
        yield "Items with no figure for stock on hand ({}) are taken to have none."
    if not any(key.startswith((named.LEAD_TIME, "contracts.")) for key in keys):
        yield "Items with no lead time ({}) are taken to arrive at once."
    if named.MEAN in keys and case.history is not None:
        yield "Items with a mean demand in the sheet ({}) use that, and not their history's."
    elif named.MEAN in keys and named.SD not in keys and "demand.distribution" not in keys:
        yield "Items with a mean demand but no sd ({}) are taken to have Poisson demand."
    if is_over(named.HOLDING_SHARE, dearest_holding):
        yield (
            "Some items ({}) cost more to hold for a year than to buy. The holding share is for "
            "one period; write a yearly one like 25%/year."
        )
    if is_over(named.LEAD_TIME, longest_lead):
        yield (
            "Some items ({}) have a lead time of over half a year. If the column is in days, "
            "head it Lead time (days)."
        )


def _has_time_unit(sheet: ItemSheet) -> bool:
    column = sheet.column(named.LEAD_TIME)
    return bool(column and column.heading and column.heading.time_unit)


def _currency(keys: Keys, rows: list[SheetRow], notes: list[str]) -> str | None:
    used = {row.labels.get("currency") or keys.get("currency") for row in rows} - {None}
    if len(used) > 1:
        notes.append("The items have several currencies, which the totals add as if they were one.")
    return str(used.pop()) if len(used) == 1 else None
