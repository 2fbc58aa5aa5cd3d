"""The order list: its totals, its tables and its files."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sourcesim._shared import counted
from sourcesim.analysis.replenishment import report
from sourcesim.analysis.replenishment.planning import (
    LITTLE_HISTORY,
    NO_RECENT_DEMAND,
    OVERSTOCKED,
    RUNS_OUT,
    ItemPlan,
)
from sourcesim.analysis.reporting.export import (
    Content,
    PathLike,
    csv_text,
    json_text,
    to_jsonable,
    write_files,
)
from sourcesim.analysis.reporting.formatting import Units, listed, percent
from sourcesim.analysis.reporting.page import Page
from sourcesim.errors import spelled
from sourcesim.scenarios.base import FORMAT

_FIELDS = [each.name for each in fields(ItemPlan)]
_TEXTS = ("item", "description", "supplier", "location", "unit", "flags", "demand_model", "method")
_OPTIONAL = ("description", "supplier", "location", "unit")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\ud800-\udfff]")
_MONEY = ("order_value", "cost", "stock_cost", "unit_cost")


@dataclass(frozen=True, repr=False)
class OrderList:
    """What to order of each item this period. `replenish` returns one.

    Attributes
    ----------
    items : tuple
        A line for each row of the sheet, in its order, with `item`, `order`, `order_up_to`,
        `safety_stock`, `fill_rate`, `cost`, `flags`, `error` and more.
    period : str
        The time between orders. Costs, demand and lead times are in these.
    columns : dict
        How each column of the sheet was read.
    history : str or None
        How the history was read.
    notes : tuple of str
        What was assumed, and what to check.
    currency : str or None

    Examples
    --------
    >>> import sourcesim
    >>> sheet = [{"SKU": "A", "On hand": 3, "Lead time": 1, "Mean demand": 4, "Unit cost": 2.5}]
    >>> orders = sourcesim.replenish(sheet)
    >>> orders.totals["order_value"], orders.items[0].flags
    (22.5, ('about to run out',))
    """

    items: tuple[ItemPlan, ...]
    period: str
    columns: Mapping[str, str]
    history: str | None
    notes: tuple[str, ...]
    currency: str | None = None
    _inputs: Sequence[str] = field(default=(), compare=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The lines as a frame, with the flags of each joined into one text."""
        frame = pd.DataFrame([vars(plan) for plan in self.items], columns=_FIELDS)
        frame["flags"] = frame["flags"].map("; ".join)
        numeric = [name for name in _FIELDS if name not in (*_TEXTS, "error", "line")]
        return frame.astype(dict.fromkeys(numeric, float))

    @cached_property
    def totals(self) -> dict[str, Any]:
        """Counts of items, sums of money, and the fill rate of all demand together."""
        table = self.table
        demand = table["mean_demand"].where(table["fill_rate"].notna())
        served = float((demand * table["fill_rate"]).sum())

        def flagged(flag: str) -> int:
            return sum(flag in plan.flags for plan in self.items)

        return {
            "items": len(table),
            "to_order": int((table["order"] > 0).sum()),
            "order_value": float(table["order_value"].sum()),
            "stock_value": float((table["on_hand"].clip(lower=0) * table["unit_cost"]).sum()),
            "cost": float(table["cost"].sum()),
            "stock_cost": float(table["stock_cost"].sum()),
            "fill_rate": served / float(demand.sum()) if demand.sum() else None,
            "about_to_run_out": flagged(RUNS_OUT),
            "overstocked": flagged(OVERSTOCKED),
            "no_recent_demand": flagged(NO_RECENT_DEMAND),
            "too_little_history": flagged(LITTLE_HISTORY),
            "errors": int(table["error"].notna().sum()),
        }

    @property
    def headline(self) -> list[str]:
        """The totals and the exceptions, in words."""
        totals = self.totals
        money = Units(currency=self.currency).money
        unpriced = int((self.table["order_value"].isna() & (self.table["order"] > 0)).sum())
        opening = f"Order {totals['to_order']:,} of {counted(totals['items'], 'item')}"
        opening += f" this {self.period}"
        if totals["to_order"] > unpriced:
            opening += f", for {money(totals['order_value'])}"
            opening += f" plus {unpriced:,} with no unit cost" * bool(unpriced)
        sentences = [f"{opening}."]
        exceptions = {
            "about_to_run_out": ("is about to run out", "are about to run out"),
            "overstocked": ("is overstocked", "are overstocked"),
            "no_recent_demand": ("has no recent demand", "have no recent demand"),
            "too_little_history": ("has too little history", "have too little history"),
            "errors": ("could not be planned", "could not be planned"),
        }
        counts = [
            f"{totals[key]:,} {words[totals[key] > 1]}"
            for key, words in exceptions.items()
            if totals[key]
        ]
        if counts:
            sentences[0] += f" Of all the items, {listed(counts)}."
        if totals["fill_rate"] is not None:
            sentence = (
                f"At these levels, {percent(totals['fill_rate'])} of demand is met from stock"
            )
            if totals["stock_cost"]:
                each = f"{'an' if self.period == 'hour' else 'a'} {self.period}"
                sentence += f", and keeping the stock costs {money(totals['stock_cost'])} {each}"
            sentences.append(f"{sentence}.")
        return sentences

    def to_dict(self) -> dict[str, Any]:
        """What `replenish --json` prints."""
        body = {
            "format": FORMAT,
            "period": self.period,
            "currency": self.currency,
            "totals": self.totals,
            "columns": self.columns,
            "history": self.history,
            "items": [vars(plan) for plan in self.items],
            "notes": self.notes,
        }
        return dict(to_jsonable(body))

    def save(self, folder: PathLike) -> list[Path]:
        """Write `report.html`, `orders.xlsx`, `orders.csv` and `summary.json`.

        Returns the paths of the files, which are in `folder`.
        """
        blocks = report.blocks(self)
        notes = [*self.notes]
        sheet = self._sheet()
        contents: dict[str, Content] = {
            "report.html": Page("Order list", self.headline, blocks, notes).html(),
            "orders.xlsx": _workbook(sheet),
            "orders.csv": csv_text(sheet),
            "summary.json": json_text(self.to_dict()),
        }
        return write_files(folder, contents, self._inputs)

    def _sheet(self) -> pd.DataFrame:
        unused = [name for name in _OPTIONAL if not self.table[name].any()]
        sheet = self.table.drop(columns=unused).round(6)
        return sheet.assign(error=sheet["error"].fillna("").map(spelled))

    def __repr__(self) -> str:
        tables = report.tables(self, report.MOST_ON_A_TERMINAL)[:2]
        return "\n\n".join([" ".join(self.headline), *(table.text() for table in tables)])

    def _repr_html_(self) -> str:
        tables = report.tables(self, report.MOST_ON_A_TERMINAL)
        return Page("", self.headline, tables, self.notes).fragment()


def _workbook(sheet: pd.DataFrame) -> bytes:
    """Every label is stored as text, so that 007 keeps its zeros and =A1 is no formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("Orders")
    names = list(sheet.columns)
    for index, name in enumerate(names, start=1):
        longest = sheet[name].str.len().max() if name in (*_TEXTS, "error") else 10
        page.column_dimensions[get_column_letter(index)].width = min(
            max(longest, len(name)) + 4, 50
        )
    page.freeze_panes = "B2"
    page.auto_filter.ref = f"A1:{get_column_letter(len(names))}{len(sheet) + 1}"

    def cell(value: Any, name: str) -> Any:
        if value == "" or value != value:
            return None
        if isinstance(value, str):
            made = WriteOnlyCell(page, _NOT_IN_XML.sub(" ", value))
            made.data_type = "s"
            made.number_format = "@"
            return made
        if name not in (*_MONEY, "fill_rate") and value % 1 == 0:
            return value
        made = WriteOnlyCell(page, value)
        made.number_format = "0.0%" if name == "fill_rate" else "#,##0.00"
        return made

    header = [cell(name, name) for name in names]
    for each in header:
        each.font = Font(bold=True)
    page.append(header)
    for row in sheet.itertuples(index=False, name=None):
        page.append([cell(value, name) for value, name in zip(row, names, strict=True)])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
