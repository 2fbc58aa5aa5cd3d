"""What the columns of an item sheet are called, and the units that their headers name."""

from __future__ import annotations

import re
from typing import NamedTuple

from sourcesim.scenarios.history.frequency import DAYS
from sourcesim.scenarios.history.reader.grid import normalise_text

ITEM, NAME, SUPPLIER, LOCATION = "item", "name", "supplier", "location"
ON_HAND, ON_ORDER, BACKORDERS = "inventory.initial", "on_order", "backorders"
ALLOCATED = "allocated"
LEAD_TIME, PRICE = "spot.lead_time", "spot.value"
MINIMUM, MULTIPLE = "spot.minimum_order", "spot.order_multiple"
MEAN, SD = "demand.mean", "demand.sd"
FILL_RATE, SHORTAGE, SHORTAGE_SHARE = "service.fill_rate", "costs.shortage", "costs.shortage_share"
HOLDING, HOLDING_SHARE, ORDER_COST = "costs.holding", "costs.holding_share", "costs.order"
LABELS = (ITEM, NAME, SUPPLIER, LOCATION, "unit", "currency")

MEANINGS = {
    ITEM: "the item's code",
    NAME: "its description",
    SUPPLIER: "its supplier",
    LOCATION: "its location",
    "unit": "its unit",
    ON_HAND: "stock on hand",
    ON_ORDER: "stock on order",
    BACKORDERS: "demand that is waiting",
    ALLOCATED: "stock that is promised, taken off stock on hand",
    LEAD_TIME: "lead time",
    PRICE: "unit cost",
    MINIMUM: "minimum order",
    MULTIPLE: "order multiple",
    MEAN: "mean demand",
    SD: "sd of demand",
    FILL_RATE: "target fill rate",
    SHORTAGE: "shortage cost",
    HOLDING: "holding cost",
    HOLDING_SHARE: "holding cost, as a share of unit cost",
    ORDER_COST: "cost of placing an order",
}

_CODE = r"(?:code|no|nr|number|num|id|ref|reference)"
_USE = r"(?:demand|usage|use|sales|consumption|forecast|bedarf|verbrauch)"
_SPREAD = (
    r"(?:sd|s d|std|st ?dev|std ?dev|std deviation|standard deviation|sigma|standardabweichung)"
)
_AVERAGE = r"(?:mean|average|avg|ave|expected|mittlerer)"
# Whole headers, once units and the words of `_FILLER` are gone. Where two columns fit one field,
# the earlier spelling wins: "Unit cost" over "Price".
_SPELLINGS = {
    ITEM: (
        rf"sku(?: {_CODE})?",
        rf"(?:item|part|product|material|article|stock|artikel) ?{_CODE}|artikelnummer",
        r"item|part|material|article|artikel|code|p ?n|matnr",
        r"product|ean|upc|gtin|barcode|id|no|reference|ref",
    ),
    NAME: (
        r"(?:(?:item|part|product|material|sku|article) )?(?:description|desc|name|title)",
        r"bezeichnung|designation|product|item|material|article|part",
    ),
    SUPPLIER: (rf"(?:supplier|vendor|lieferant|fournisseur)(?: name| {_CODE})?",),
    LOCATION: (rf"(?:location|site|warehouse|store|shop|plant|branch|depot)(?: name| {_CODE})?",),
    "unit": (r"unit|uom|unit measure|base unit|einheit",),
    ON_HAND: (
        r"(?:stock |inventory )?on ?hand(?: stock| inventory)?|soh|qoh|oh",
        r"(?:current |physical |closing |in )?(?:stock|inventory)(?: level| balance)?",
        r"(?:lager)?bestand|balance|unrestricted(?: stock)?|available(?: stock)?|free stock",
    ),
    ON_ORDER: (
        r"(?:stock )?on ?order|on po|on purchase order|qoo",
        r"(?:open|outstanding) (?:pos?|purchase orders?|orders?)|(?:stock )?in ?transit|incoming"
        r"|inbound|due in|pipeline|ordered|bestellt|scheduled receipts",
    ),
    BACKORDERS: (r"(?:on )?back ?order(?:s|ed)?|backlog",),
    ALLOCATED: (r"(?:stock )?(?:allocated|committed|reserved)(?: stock)?|allocations?|reserviert",),
    LEAD_TIME: (
        r"(?:supplier |vendor |purchase |replenishment )?lead ?time",
        r"lt|l t|lead|(?:planned )?delivery time|lieferzeit|wiederbeschaffungszeit|delai",
    ),
    PRICE: (
        r"unit ?cost|cost (?:unit|each|price)|(?:purchase|buy|buying|purchasing) (?:price|cost)",
        r"(?:standard|std|landed|item|average|avg|last) cost|cost|einkaufspreis|ek preis",
        r"unit ?price|price(?: unit| each)?|preis",
    ),
    MINIMUM: (r"moq|min(?:imum)? order(?: size)?|min(?:imum)? lot(?: size)?|mindest\w*menge",),
    MULTIPLE: (
        r"(?:order |lot )?multiples?|order increment|rounding(?: value)?",
        r"(?:pack|case|carton|box|lot|batch)(?: size| pack)?|units (?:case|pack|box|carton)|vpe",
    ),
    MEAN: (rf"{_AVERAGE} {_USE}|{_USE} {_AVERAGE}", rf"{_USE}(?: rate)?|{_AVERAGE}"),
    SD: (rf"{_SPREAD} {_USE}|{_USE} {_SPREAD}", _SPREAD),
    FILL_RATE: (
        r"(?:target )?fill ?rate(?: target)?",
        r"(?:target )?service(?: level)?(?: target)?|servicegrad|lieferbereitschaft",
    ),
    SHORTAGE: (r"(?:shortage|stock ?out|back ?order|penalty) (?:cost|penalty)(?: unit)?|shortage",),
    HOLDING_SHARE: (r"(?:holding|carrying)(?: cost)? (?:share|rate|percent)",),
    HOLDING: (r"(?:holding|carrying)(?: cost)?(?: unit)?",),
    ORDER_COST: (r"(?:fixed )?(?:order|ordering|set ?up) cost|cost order",),
}
_PATTERNS = {field: [re.compile(each) for each in words] for field, words in _SPELLINGS.items()}
_FILLER = re.compile(r"\b(?:qty|quantity|of|per|the|pcs|periods?|usd|eur|gbp|chf|total)\b")
_TIME_UNITS = {
    "working day": r"(?:working|work|business) ?days?|arbeitstage",
    "hour": r"hours?|hourly|hrs?",
    "day": r"(?:calendar )?days?|daily|tage?|d",
    "week": r"weeks?|weekly|wks?|wochen?|w",
    "month": r"months?|monthly|mos?|mths?|monate?",
    "quarter": r"quarters?|quarterly",
    "year": r"years?|yearly|annual|annum|yrs?|jahr|p a|pa",
}
_TIME = re.compile(
    "|".join(rf"\b(?:in |a )?({words})\b" for words in _TIME_UNITS.values()),
)
_DOTTED_KEY = re.compile(r"[a-z_]+(\.\w+)+")
_TABLES = ("demand", "spot", "contracts", "contract", "costs", "inventory", "service", "horizon")


class Heading(NamedTuple):
    """What a header may mean. The lower its `rank`, the more exactly it says so."""

    field: str
    rank: int
    time_unit: str | None = None
    is_percent: bool = False


def time_unit_in(text: str) -> str | None:
    found = _TIME.search(_words(text))
    return list(_TIME_UNITS)[found.lastindex - 1] if found and found.lastindex else None


def days_in(unit: str) -> float:
    """A working day stands for a fifth of a week."""
    return 7 / 5 if unit == "working day" else DAYS[unit]


def periods_in(unit: str, period: str) -> float:
    """How many periods one unit of time lasts. A year is 52 weeks, as in a scenario."""
    if {unit, period} == {"year", "week"}:
        return 52 if unit == "year" else 1 / 52
    if {unit, period} == {"year", "day"}:
        return 365 if unit == "year" else 1 / 365
    return days_in(unit) / days_in(period)


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", normalise_text(spaced)))


def headings_of(header: str) -> list[Heading]:
    """Every field that a header may name."""
    key = header.strip().lower()
    if (_DOTTED_KEY.fullmatch(key) and key.startswith(tuple(f"{t}." for t in _TABLES))) or (
        key == "currency"
    ):
        return [Heading(re.sub(r"^contract\.", "contracts.0.", key), -1)]
    is_percent = "%" in header
    outside = re.sub(r"[(\[].*?[)\]]", " ", header)
    # "S.D." has no unit of days in it.
    words = re.sub(r"\bs d\b", "sd", _words(outside))
    unit = time_unit_in(re.sub(r"\bs d\b", "sd", _words(header)))
    core = " ".join(_FILLER.sub(" ", _TIME.sub(" ", words)).split())
    found = [
        Heading(field, rank, unit, is_percent)
        for field, patterns in _PATTERNS.items()
        for rank, pattern in enumerate(patterns)
        if pattern.fullmatch(core)
    ]
    # "Weeks of stock" and "Total cost" are figures of their own.
    timed = (LEAD_TIME, MEAN, SD, HOLDING, HOLDING_SHARE, SHORTAGE)
    found = [each for each in found if unit is None or each.field in timed]
    found = [
        each
        for each in found
        if "total" not in words or each.field in (ON_HAND, ON_ORDER, LEAD_TIME)
    ]
    return [
        each._replace(field=HOLDING_SHARE) if each.field == HOLDING and is_percent else each
        for each in found
    ]
