"""The tables and the plot of an order list, with the exceptions first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from sourcesim.analysis.replenishment.planning import (
    FEWEST_DEMANDS,
    FEWEST_PERIODS,
    LITTLE_HISTORY,
    NO_RECENT_DEMAND,
    OVERSTOCKED,
    RUNS_OUT,
    ItemPlan,
)
from sourcesim.analysis.reporting.formatting import NO_VALUE, Units, amount, number, percent
from sourcesim.analysis.reporting.page import Block, Picture, Table

if TYPE_CHECKING:
    from sourcesim.analysis.replenishment.result import OrderList

MOST_ON_A_TERMINAL = 20
_MOST_IN_A_REPORT = 300
_LONGEST_NAME = 40
_ON_SILENCE = (
    " An item with no recent demand is planned as before it stopped, and after a quarter of a year "
    "is not ordered; a mean demand in the sheet overrules that."
)


def blocks(orders: OrderList) -> list[Block]:
    from sourcesim.analysis.replenishment.plots import stock_positions

    found: list[Block] = [_totals(orders), *tables(orders, _MOST_IN_A_REPORT)]
    if any(plan.mean_demand for plan in orders.items):
        caption = "The items that run out first, with stock counted in periods of their own demand."
        found.append(Picture("Stock and level", stock_positions(orders), caption))
    return [*found, *_by_supplier(orders), reading(orders)]


def tables(orders: OrderList, most: int) -> list[Table]:
    """The rows with errors, the flagged items and the orders, each cut to `most` rows."""
    plans = orders.items
    failed = [plan for plan in plans if plan.error]
    order = (RUNS_OUT, NO_RECENT_DEMAND, LITTLE_HISTORY, OVERSTOCKED)
    flagged = [plan for plan in plans if plan.flags and not plan.error]
    flagged.sort(key=lambda plan: (min(map(order.index, plan.flags)), plan.periods_of_cover or 0))
    wanted = sorted((plan for plan in plans if plan.order), key=lambda p: -(p.order_value or 0))
    units = Units(currency=orders.currency)
    silence = _ON_SILENCE if any(NO_RECENT_DEMAND in plan.flags for plan in flagged) else ""

    def table(
        title: str,
        rows: Sequence[ItemPlan],
        cells: dict[str, Callable[[ItemPlan], str]],
        labels: int,
        caption: str = "",
    ) -> Table:
        if len(rows) > most:
            caption = f"The first {most} of {len(rows):,}; the files have them all. {caption}"
        body = [[_name(plan), *(cell(plan) for cell in cells.values())] for plan in rows[:most]]
        return Table(title, ["Item", *cells], body, caption.strip(), labels)

    found = [
        table(
            "Rows that could not be planned",
            failed,
            {"Line": lambda plan: str(plan.line), "Reason": lambda plan: plan.error or ""},
            3,
        ),
        table(
            "Items to look at",
            flagged,
            {
                "Flag": lambda plan: ", ".join(plan.flags),
                "On hand": lambda plan: quantity(plan.on_hand),
                "On order": lambda plan: quantity(plan.on_order),
                "Cover": lambda plan: quantity(plan.periods_of_cover),
                "Lead": lambda plan: quantity(plan.lead_time),
            },
            2,
            f"Cover is how many {orders.period}s stock on hand and on order will last, and Lead "
            f"how many an order takes. Too little history is under {FEWEST_PERIODS} periods, or "
            f"under {FEWEST_DEMANDS} with demand.{silence}",
        ),
        table(
            "Orders",
            wanted,
            {
                "Order": lambda plan: f"{quantity(plan.order)} {plan.unit}".strip(),
                units.of_money("Value"): lambda plan: _money(plan.order_value),
                "Level": lambda plan: quantity(plan.order_up_to),
                "Safety stock": lambda plan: quantity(plan.safety_stock),
                "Fill rate": lambda plan: percent(plan.fill_rate),
            },
            1,
            "Each order lifts stock on hand and on order to the level, within its lot sizes.",
        ),
    ]
    return [each for each in found if each.rows]


def reading(orders: OrderList) -> Table:
    rows = [list(pair) for pair in orders.columns.items()]
    return Table("How the sheet was read", ["Column", "Read as"], rows, orders.history or "", 2)


def quantity(value: float | None) -> str:
    """In full, since an order of 1.235M cannot be placed."""
    if value is None:
        return NO_VALUE
    if 0 < abs(value) < 0.05:
        return amount(value, 2) if abs(value) > 1e-4 else "0"
    decimals = 0 if abs(value) >= 1000 else 1 if abs(value) >= 1 else 2
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _money(value: float | None) -> str:
    return NO_VALUE if value is None else f"{value:,.2f}"


def _name(plan: ItemPlan) -> str:
    name = " ".join(filter(None, (plan.item, plan.location, plan.description)))
    longest = max(_LONGEST_NAME, len(plan.item) + 1)
    return name if len(name) <= longest else name[: longest - 1] + "…"


def _totals(orders: OrderList) -> Table:
    totals = orders.totals
    each = f"{'an' if orders.period == 'hour' else 'a'} {orders.period}"
    money = Units(currency=orders.currency).of_money
    rows = [
        ["Items to order", f"{totals['to_order']:,} of {totals['items']:,}"],
        [money("Value of the orders"), _money(totals["order_value"])],
        [money("Value of stock on hand"), _money(totals["stock_value"])],
        [money(f"Cost {each}, with the goods"), _money(totals["cost"])],
        [money("Of that, holding, shortage and ordering"), _money(totals["stock_cost"])],
        ["Demand met from stock", percent(totals["fill_rate"])],
    ]
    return Table("Totals", ["", "All items"], rows)


def _by_supplier(orders: OrderList) -> list[Table]:
    table = orders.table
    wanted = table[table["order"] > 0]
    if not wanted["supplier"].any():
        return []
    groups = wanted.groupby("supplier")["order_value"].agg(["size", "sum"])
    rows = [
        [str(name) or NO_VALUE, number(count, 1), _money(value)]
        for name, count, value in groups.sort_values("sum", ascending=False).itertuples()
    ]
    value = Units(currency=orders.currency).of_money("Value")
    return [Table("Orders by supplier", ["Supplier", "Lines", value], rows[:_MOST_IN_A_REPORT])]
