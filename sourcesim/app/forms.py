"""From the page's entries to scenarios.

A scenario that the page starts from keeps what no field shows, such as a supplier's outages.
"""

from __future__ import annotations

import copy
from calendar import month_name
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sourcesim.app import fields
from sourcesim.app.fields import FILE_FIELDS, Entries, FieldError, FormField, values_of
from sourcesim.scenarios.history.options import FITTED_KEYS, History
from sourcesim.scenarios.loading import locate, read_document
from sourcesim.scenarios.overrides import overridden

Document = dict[str, Any]
OFFER_FIELDS = (*fields.OFFER, *fields.MORE_OF_AN_OFFER)
MARKETS = {"spot": fields.PRICES, "demand": fields.USAGE}
# The choices beside the offers, as `compare_offers` names them.
NO_CONTRACT, BEST_MIX = "no contract", "best mix"
_MODEL_KEYS = (*FITTED_KEYS, *History.model_fields, "volatility", "forward", "forecast")
_FAMILIES = {"spot": "lognormal", "demand": "gamma"}
_MOST_SITES_EDITED = 20
_STORAGE_KEYS = (
    *("costs.holding", "costs.holding_share", "costs.overflow"),
    *("inventory.capacity", "inventory.storage"),
)
# The keys that the fields of today's state start from.
TODAY_KEYS = {
    "price": "spot.initial",
    "inventory": "inventory.initial",
    "pipeline": "inventory.pipeline",
    "season": "demand.initial_season",
    "term": "horizon.periods",
}
_NO_TERMS = ("format", "model", "spot.process", "spot.distribution", "demand.distribution")


@dataclass(frozen=True)
class Request:
    """What a tab's work needs: the scenario that it started from, its entries, and its files."""

    base: Document
    entries: Entries
    files: Mapping[str, Path] = field(default_factory=dict)


def starting_document(source: str) -> Document:
    """An example or the user's own file, with the paths in it made absolute."""
    path = locate(source)
    document = overridden(read_document(path), {}, source)
    _anchor(document, path.parent.absolute())
    return document


def _anchor(node: Any, folder: Path) -> None:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list):
            _anchor(value, folder)
        elif isinstance(value, str):
            is_table = key in ("sites", "links") and isinstance(node, dict)
            if is_table or key in ("history", "forward", "forecast"):
                node[key] = str(folder / Path(value).expanduser())


def at(document: Any, key: str) -> Any:
    """The value of a dotted key, or None."""
    for part in key.split("."):
        if isinstance(document, list) and part.isdecimal() and int(part) < len(document):
            document = document[int(part)]
        elif isinstance(document, dict):
            document = document.get(part)
        else:
            return None
    return document


def _as_shown(base: Document) -> Document:
    """The form has a constant as a mean with no spread, and one field for any kind of volume."""
    base = copy.deepcopy(base)
    for table in MARKETS:
        if at(base, f"{table}.distribution") == "constant" and "value" in base[table]:
            base[table] |= {"mean": base[table].pop("value"), "sd": 0}
    for offer in base.get("contracts", []):
        if "volume" in offer:
            offer |= {"capacity": offer.pop("volume"), "swing": offer.get("swing", 0)}
        elif "swing" in offer and "capacity" in offer:
            offer["capacity"] = (np.array(offer["capacity"]) / (1 + offer["swing"])).tolist()
    return base


def first_entries(base: Document) -> dict[str, Any]:
    """The entries that show a buyer's scenario."""
    base = _as_shown(base)
    plain = (*fields.GOODS, *fields.PRICES, *fields.USAGE, *fields.STOCK)
    entries: dict[str, Any] = {each.name: each.entry(at(base, each.name)) for each in plain}
    for table in MARKETS:
        if at(base, f"{table}.history"):
            entries |= _reading_entries(base[table], table)
    for index, offer in enumerate(base.get("contracts", [])):
        entries |= {f"offer.{index}.{f.name}": f.entry(at(offer, f.name)) for f in OFFER_FIELDS}
    for each in fields.TODAY:
        entries[f"today.{each.name}"] = each.entry(at(base, TODAY_KEYS.get(each.name, "")))
    if isinstance(season := at(base, TODAY_KEYS["season"]), int):
        is_monthly = base.get("period") == "month" and len(at(base, "demand.seasons") or ()) == 12
        entries["today.season"] = month_name[season % 12 + 1] if is_monthly else str(season)
    return entries


def unshown_terms(base: Document) -> dict[str, dict[str, Any]]:
    """The keys that count although no field shows them, by the part of the form that they are in.

    The parts are `offer.N`; `spot` and `demand`, for what a file would replace; and `goods`.
    """
    entries = first_entries(base)
    shown = {key.removeprefix("file.") for key, entry in entries.items() if entry}
    shown |= {key for name, key in TODAY_KEYS.items() if entries[f"today.{name}"]}
    shown |= {*_NO_TERMS, *(f"{table}.history" for table in MARKETS)}
    rest = _as_shown(base)
    offers = {str(at): offer for at, offer in enumerate(rest.pop("contracts", []))}
    parts: dict[str, dict[str, Any]] = {}
    for key, value in _leaves({**rest, "offer": offers}, ""):
        table, _, name = key.partition(".")
        if key in shown:
            continue
        if table == "offer":
            place, _, name = name.partition(".")
            parts.setdefault(f"offer.{place}", {})[name] = value
        else:
            is_model = table in MARKETS and name.partition(".")[0] in _MODEL_KEYS
            parts.setdefault(table if is_model else "goods", {})[key] = value
    return parts


def _leaves(table: Document, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _reading_entries(table: Document, slot: str) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for each in FILE_FIELDS[slot]:
        if (value := table.get(each.name)) is None:
            continue
        if each.name == "where":
            pairs = History(history="", where=value).where.items()
            entries[f"file.{slot}.where"] = [f"{name}={wanted}" for name, wanted in pairs]
        elif each.kind in ("pick", "text"):
            entries[f"file.{slot}.{each.name}"] = str(value)
        else:
            entries[f"file.{slot}.{each.name}"] = each.entry(value)
    return entries


def offer_ids(entries: Entries) -> list[int]:
    """The offers on the page. Those that the starting scenario has keep their position as id."""
    return sorted({int(key.split(".")[1]) for key in entries if key.startswith("offer.")})


def _edits(
    group: tuple[FormField, ...], base: Any, entries: Entries, prefix: str = ""
) -> dict[str, Any]:
    """The keys whose fields no longer show the starting scenario; None for one that was cleared."""
    edits = {}
    for each in group:
        key = prefix + each.name
        if (entries.get(key) or "") != each.entry(at(base, each.name)):
            edits[each.name] = each.value(entries.get(key), key)
    return edits


def buyer_document(request: Request) -> Document:
    """The scenario of the form, without today's state."""
    request = replace(request, base=_as_shown(request.base))
    base, entries = request.base, request.entries
    document = overridden(base, _edits((*fields.GOODS, *fields.STOCK), base, entries), "")
    for table in MARKETS:
        document[table] = _market(table, document.get(table, {}), request)
    if not document.get("service"):
        document.pop("service", None)
    elif not at(base, "service"):
        document = overridden(document, {"costs.shortage": None, "costs.shortage_share": None}, "")
    if at(document, "inventory.storable") is False:
        document = overridden(document, dict.fromkeys(_STORAGE_KEYS), "")
    originals = base.get("contracts", [])
    ids = offer_ids(entries)
    document["contracts"] = [
        _offer(originals[each] if each < len(originals) else {}, entries, each, place)
        for place, each in enumerate(ids)
    ]
    names = [NO_CONTRACT, BEST_MIX, "spot"]
    for each, offer in zip(ids, document["contracts"], strict=True):
        if offer["name"] in names:
            raise FieldError("is taken", key=f"offer.{each}.name", fix="give another name")
        names.append(offer["name"])
    return document


def _market(table: str, given: Document, request: Request) -> Document:
    """The `spot` or `demand` table: from its file if it has one, and else from its figures."""
    others = {key: value for key, value in given.items() if key not in _MODEL_KEYS}
    if path := request.files.get(table):
        is_same = str(path) == given.get("history")
        shown = {each.name for each in FILE_FIELDS[table]}
        hidden = {key: value for key, value in given.items() if key not in shown}
        reading = values_of(FILE_FIELDS[table], request.entries, f"file.{table}.")
        return {**(hidden if is_same else others), **reading, "history": str(path)}
    figures = values_of(MARKETS[table], request.entries, "")
    if "spot.volatility" in figures:
        return {**others, **_drifting_price(given, figures, request.entries)}
    edits = _edits(MARKETS[table], request.base, request.entries)
    has_own_model = "history" not in given and "volatility" not in given
    if has_own_model and not {f"{table}.mean", f"{table}.sd"} & {*figures, *edits}:
        return dict(overridden({table: given}, edits, "")[table])
    if has_own_model and "seasons" in given and "demand.sd" not in figures:
        # A mean beside seasons scales them all.
        return dict(overridden({table: given}, edits, "")[table])
    for name in ("mean", "sd"):
        if f"{table}.{name}" not in figures and not (name == "sd" and _has_no_sd(given)):
            raise FieldError("is needed, unless you give a file", key=f"{table}.{name}")
    if figures.get(f"{table}.sd") == 0:
        return {**others, "distribution": "constant", "value": figures[f"{table}.mean"]}
    if has_own_model and not edits:
        return copy.deepcopy(given)
    keeps_family = "mean" in given and given.get("distribution", "constant") != "constant"
    keeps_family &= ("sd" in given) == (f"{table}.sd" in figures)
    family = given["distribution"] if keeps_family else _FAMILIES[table]
    stated = {key.partition(".")[2]: value for key, value in figures.items()}
    return {**others, "distribution": family, **stated}


def _drifting_price(given: Document, figures: dict[str, Any], entries: Entries) -> Document:
    """A price that moves on from today's. With no price for today, it starts at the usual one."""
    for key in sorted(figures.keys() & {"spot.sd", "spot.autocorrelation"}):
        raise FieldError("cannot go with a price that drifts", key=key, fix="clear one of them")
    table = {"process": "drifting", "volatility": figures["spot.volatility"]}
    if "forward" in given:
        table["forward"] = given["forward"]
    today = values_of(fields.TODAY, entries, "today.").get("price", figures.get("spot.mean"))
    if today is not None:
        table["initial"] = today
    elif "forward" not in table:
        raise FieldError("is needed for a price that drifts", key="today.price")
    return table


def _has_no_sd(table: Document) -> bool:
    return table.get("distribution") in ("poisson", "exponential")


def _offer(original: Document, entries: Entries, offer_id: int, place: int) -> Document:
    prefix = f"offer.{offer_id}."
    offer = overridden(original, _edits(OFFER_FIELDS, original, entries, prefix), "")
    if not offer.get("index"):
        offer.pop("index", None)
    if "price" not in offer and "index" not in offer:
        raise FieldError("is needed, unless the offer follows an index", key=f"{prefix}price")
    if "price" in offer and "index" in offer:
        raise FieldError("cannot go with an index", key=f"{prefix}price", fix="clear one of them")
    if "swing" in offer and "capacity" in offer:
        offer["volume"] = offer.pop("capacity")
    return {"name": offer_name(place), **offer}


def offer_name(place: int) -> str:
    return f"Offer {place + 1}"


def network_fields(base: Document) -> Iterator[tuple[str, list[FormField]]]:
    """For each site, link and shock of a network, its title and the figures that can be changed."""
    labels = {
        "sites": {
            "demand.mean": "Usual demand",
            "demand.sd": "Its standard deviation",
            "costs.holding": "Holding cost",
            "costs.shortage": "Shortage cost",
        },
        "links": {"lead_time": "Lead time"},
        "shocks": {"first": "First period", "last": "Last period"},
    }
    for table in ("shocks", "sites", "links"):
        rows = base.get(table)
        for index, row in enumerate(rows[:_MOST_SITES_EDITED] if isinstance(rows, list) else ()):
            group = [
                FormField(f"{table}.{index}.{name}", label)
                for name, label in labels[table].items()
                if table == "links" or isinstance(at(row, name), int | float)
            ]
            titles = {
                "sites": row.get("name"),
                "links": f"{row.get('from')} → {row.get('to')}",
                "shocks": f"Shock at {row.get('site', 'every site')}",
            }
            if group:
                yield str(titles[table]), group


def network_document(request: Request) -> Document:
    group = tuple(each for _, found in network_fields(request.base) for each in found)
    return overridden(request.base, _edits(group, request.base, request.entries), "")
