"""The fields of the page's forms, in the buyer's words, and how their entries become keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sourcesim.errors import SourcesimError
from sourcesim.scenarios.history.options import PERIODS
from sourcesim.scenarios.history.reader.number_parser import parse_number

Entries = Mapping[str, Any]
Kind = Literal["number", "numbers", "percent", "whole", "text", "choice", "pick", "picks"]


class FieldError(SourcesimError):
    """An entry that cannot be used. Its `key` is that of the field on the page."""


@dataclass(frozen=True)
class FormField:
    """`name` is the scenario key or keyword that it sets. `choices` maps labels to values.

    A "pick" or "picks" field has its choices from the file that it belongs to. A "numbers" field
    takes a list, with spaces between.
    """

    name: str
    label: str
    kind: Kind = "number"
    hint: str = ""
    choices: Mapping[str, Any] | None = None
    slides: bool = False

    def value(self, entry: Any, key: str) -> Any:
        """What was entered, as the key takes it; None if nothing was."""
        if entry in (None, "", []) or (isinstance(entry, str) and not entry.strip()):
            return None
        if self.choices:
            return self.choices.get(str(entry))
        if self.kind == "picks":
            return [str(each) for each in entry]
        if self.kind in ("text", "pick"):
            return str(entry).strip()
        if self.kind == "numbers":
            parts = str(entry).replace(";", " ").split()
            return [_number(part.rstrip(","), False, key) for part in parts]
        number = _number(str(entry).strip(), self.kind == "percent", key)
        if self.kind == "whole" and not (number.is_integer() and number >= 1):
            raise FieldError("must be a whole number, 1 or more", key=key)
        return int(number) if number.is_integer() else number

    def entry(self, value: Any) -> str:
        """How a key's value is shown; empty if this field cannot show it."""
        if self.choices:
            return next((label for label, each in self.choices.items() if each == value), "")
        if self.kind == "text":
            return value if isinstance(value, str) else ""
        if self.kind == "numbers":
            return " ".join(f"{each:.12g}" for each in value) if isinstance(value, list) else ""
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isinf(value):
            return ""
        return f"{value * (100 if self.kind == 'percent' else 1):.12g}"


def _number(text: str, is_percent: bool, key: str) -> float:
    form = parse_number(text.removesuffix("%") if is_percent else text)
    if form is None or form.unit.startswith("%"):
        raise FieldError(f"must be a number, not {text[:30]!r}", key=key)
    if any(map(str.isalpha, form.unit)):
        # "2 weeks" must not pass as 2 months, nor "5 ct" as 5 euros.
        raise FieldError("must be a number alone", key=key, fix=f"leave out {form.unit[:30]!r}")
    if form.ambiguous and "," in text:
        fix = f"write {form.with_point:g} or {form.with_comma:g}"
        raise FieldError("can be read in two ways", key=key, fix=fix)
    number = form.with_comma if form.mark == "," else form.with_point
    return round(number / 100, 14) if is_percent else number


def _choice(name: str, label: str, choices: Mapping[str, Any], hint: str = "") -> FormField:
    return FormField(name, label, "choice", hint, choices)


_PERIOD = _choice("period", "Period", {each: each for each in PERIODS}, "To suit the files")
GOODS = (
    FormField("name", "What you buy", "text"),
    _PERIOD,
    FormField("unit", "Unit", "text", "such as t"),
    FormField("currency", "Currency", "text", "such as EUR"),
)
PRICES = (
    FormField("spot.mean", "Usual spot price", slides=True),
    FormField("spot.sd", "Its standard deviation"),
    FormField("spot.autocorrelation", "Persistence, %", "percent", "0"),
    FormField("spot.volatility", "Or it drifts, % a period", "percent", "no drift"),
)
USAGE = (
    FormField("demand.mean", "Usual usage a period", slides=True),
    FormField("demand.sd", "Its standard deviation"),
)
OFFER = (
    FormField("name", "Supplier", "text"),
    FormField("reservation_price", "Fee a unit reserved", hint="0"),
    FormField("price", "Fixed price", hint="or an index, below", slides=True),
    FormField("capacity", "Volume a period", hint="the best", slides=True),
)
MORE_OF_AN_OFFER = (
    FormField("minimum_take", "Must take, % of volume", "percent", "0"),
    FormField("swing", "Or a swing band, ± %", "percent", "none"),
    _choice("shape", "The volume", {"Is flat": "flat", "Follows usage": "demand"}, "Is flat"),
    FormField("max_capacity", "Most volume on offer", hint="no limit"),
    FormField("index.share", "Index, % of spot", "percent", "100"),
    FormField("index.premium", "Premium on the index", hint="0"),
    FormField("index.floor", "Price floor", hint="none"),
    FormField("index.cap", "Price cap", hint="none"),
    FormField("index.every", "Index holds for, periods", "whole", "1"),
    FormField("lead_time", "Lead time, periods", hint="0"),
    FormField("minimum_order", "Minimum order", hint="none"),
    FormField("order_multiple", "Order multiple", hint="none"),
    FormField("total_minimum", "Take or pay, in the term", hint="none"),
    FormField("total_maximum", "At most, in the term", hint="no limit"),
)
STOCK = (
    FormField("costs.holding", "Holding cost of a unit", hint="a period"),
    FormField("costs.holding_share", "Or % of its price", "percent", "a period"),
    FormField("costs.shortage", "Shortage cost, a unit"),
    FormField("service.fill_rate", "Or a fill rate, %", "percent", "none"),
    FormField("spot.lead_time", "Spot lead time, periods", hint="0"),
    _choice("inventory.storable", "Can be stored", {"Yes": True, "No": False}, "Yes"),
    FormField("spot.minimum_order", "Spot minimum order", hint="none"),
    FormField("spot.order_multiple", "Spot order multiple", hint="none"),
    FormField("inventory.storage", "Room in the store", hint="no limit"),
    FormField("inventory.capacity", "Most stock and orders", hint="no limit"),
)
TODAY = (
    FormField("price", "Spot price today", hint="the last, or usual"),
    FormField("inventory", "Stock today", hint="0"),
    FormField("pipeline", "On order, by period due", "numbers", "such as 0 60 40"),
    FormField("demand", "Usage today", hint="if it is not stored"),
    FormField("term", "Term, periods", "whole", "ongoing"),
    FormField("season", "Month or season", "text", "the next"),
)
BACKTEST = (
    FormField("train", "Periods to learn from", "whole", "36, if months"),
    FormField("renew", "Renew every, periods", "whole", "12, if months"),
    _choice(
        "reprice",
        "Price at each renewal",
        {"As offered": "fixed", "At market": "market"},
        "As offered",
    ),
)
ORDER_LIST = (
    _PERIOD,
    FormField("fill_rate", "Fill rate, %", "percent", "95"),
    FormField("holding_share", "Holding cost, % a year", "percent", "25"),
    FormField("currency", "Currency", "text", "such as EUR"),
)

_SHEET = FormField("sheet", "Sheet", "pick")
_DECIMAL = _choice("decimal", "Decimal mark", {"Point: 1.5": ".", "Comma: 1,5": ","})
_ENCODING = FormField("encoding", "Encoding", "text", "such as cp1250")
_GAPS = _choice("gaps", "A period with no row", {"Had none": "zero", "Is unknown": "skip"})
_READING = (
    _SHEET,
    FormField("column", "Column of values", "pick"),
    FormField("date_column", "Column of dates", "pick"),
    FormField("where", "Only these rows", "picks"),
    _choice("day_first", "01/02 is", {"1 February": True, "2 January": False}),
    FormField("date_format", "Date pattern", "text", "such as %m/%y"),
    FormField("since", "From", "text", "such as 2020"),
    FormField("until", "Until", "text", "such as 2024-06"),
)
_SERIES = (
    _choice(
        "process", "Model", {"A steady level": "steady", "Drifting": "drifting"}, "A steady level"
    ),
    *_READING,
    _DECIMAL,
    _choice("combine", "Several series", {"Combine them": True}, "Choose one"),
    FormField("missing", "Code for no value", hint="such as -999"),
    _ENCODING,
)
_MEANINGS = {"Amounts used": "amount", "Meter readings": "cumulative", "A rate, such as kW": "rate"}
# The controls that settle how each file is read.
FILE_FIELDS: dict[str, tuple[FormField, ...]] = {
    "spot": _SERIES,
    "demand": (
        *_SERIES,
        _choice("readings", "The numbers are", _MEANINGS),
        _GAPS,
        _choice("level", "Centre on", {"The whole history": "average", "Its last year": "recent"}),
    ),
    "items": (_SHEET, _DECIMAL, _ENCODING),
    "sales": (*_READING, FormField("item_column", "Column of item codes", "pick"), _GAPS),
}


def values_of(fields: tuple[FormField, ...], entries: Entries, prefix: str) -> dict[str, Any]:
    """The filled fields of a group, by name. On the page their keys start with `prefix`."""
    found = {each.name: each.value(entries.get(key := prefix + each.name), key) for each in fields}
    return {name: value for name, value in found.items() if value is not None}
