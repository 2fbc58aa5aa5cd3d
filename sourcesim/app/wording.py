"""Errors and notes as the page tells them: beside a field, and in the words of its labels."""

from __future__ import annotations

import json
import re
from pathlib import Path

from sourcesim.app import fields
from sourcesim.app.fields import FILE_FIELDS, FieldError, FormField
from sourcesim.app.forms import OFFER_FIELDS, TODAY_KEYS, Request, offer_ids, offer_name
from sourcesim.errors import SourcesimError, printable, spelled, spelling

_PLAIN = (*fields.GOODS, *fields.PRICES, *fields.USAGE, *fields.STOCK)
_OPTIONS: dict[str, FormField] = {
    each.name: each
    for group in (*FILE_FIELDS.values(), fields.TODAY, fields.BACKTEST, fields.ORDER_LIST)
    for each in group
}
_OPTIONS["demand_sheet"] = _OPTIONS["sheet"]
_OPTIONS["demand"] = FormField("demand", "Demand history")
_SAME_AS = {
    **{key: f"today.{name}" for name, key in TODAY_KEYS.items()},
    "horizon": "today.term",
    "spot.value": "spot.mean",
    "demand.value": "demand.mean",
    "costs": "costs.holding",
    "spot": "spot.mean",
    "demand": "demand.mean",
}
_ORDER_LIST_KEYS = {"service.fill_rate": "fill_rate", "costs.holding_share": "holding_share"}
_TOML_PHRASES = {
    "horizon.periods": "“Term, periods”",
    "a [horizon]": "a term",
    'reprice = "market"': "“Price at each renewal: At market”",
}
_PERCENT_KEYS = tuple(each.name for each in (*_PLAIN, *OFFER_FIELDS) if each.kind == "percent")
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_CONTRACT_KEY = re.compile(r"\bcontracts\.(\d+)\.([a-z_.]*[a-z])")


def _as_control(keyword: str, value: str) -> str | None:
    if (control := _OPTIONS.get(keyword)) is None:
        return None
    if not value:
        return f"“{control.label}”"
    try:
        given = json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        given = value
    return f"“{control.label}: {control.entry(given) or given}”"


def in_page_words(text: str, request: Request) -> str:
    """With labels for options and keys, and without the folders that files are kept in."""
    with spelling(_as_control):
        text = spelled(text)
    for path in request.files.values():
        text = text.replace(str(path), Path(path).name)
    labels = {each.name: each.label for each in OFFER_FIELDS}

    def of_offer(found: re.Match[str]) -> str:
        label = labels.get(found[2])
        return f"“{label}” of {offer_name(int(found[1]))}" if label else found[0]

    text = _CONTRACT_KEY.sub(of_offer, text)
    for each in _PLAIN:
        if "." in each.name:
            text = re.sub(rf"\b{re.escape(each.name)}\b", f"“{each.label}”", text)
    for phrase, words in _TOML_PHRASES.items():
        text = text.replace(phrase, words)
    return printable(text)


def placed(error: SourcesimError, request: Request, slot: str | None = None) -> tuple[str, str]:
    """The key of the field that an error belongs beside, and its text there.

    The key is empty if the error has no field. `slot` is the file that was being read, if one was.
    """
    key = error.key or ""
    entries = request.entries
    if found := _CONTRACT_KEY.fullmatch(key):
        ids = offer_ids(entries)
        term = "capacity" if found[2] == "volume" else found[2]
        key = f"offer.{ids[int(found[1])]}.{term}" if int(found[1]) < len(ids) else key
    table, _, name = key.partition(".")
    for each, path in request.files.items():
        if (each == table and name == "history") or str(path) in (error.origin or ""):
            slot = each
    options = [each.removeprefix("demand_") for each in error.options]
    own = [name or key] if slot and key else []
    candidates = [
        key,
        _SAME_AS.get(key, ""),
        f"file.{table}.{name}",
        f"orders.{_ORDER_LIST_KEYS.get(key, key)}",
        *(f"file.{slot}.{each}" for each in (*own, *options) if slot),
        *(f"{group}.{each}" for each in options for group in ("today", "backtest", "orders")),
    ]
    is_entry = isinstance(error, FieldError)
    field = key if is_entry else next((each for each in candidates if each in entries), "")
    is_own = field in candidates[:4]
    problem = error.problem
    if not is_entry and field.endswith(_PERCENT_KEYS) and problem.startswith("must be "):
        # The scenario has a share where the field has a percentage.
        problem = _NUMBER.sub(lambda found: f"{100 * float(found[0]):g}%", problem)
    text = str(SourcesimError(problem, key=None if is_own or slot else error.key, fix=error.fix))
    text = in_page_words(text, request)
    return field or (f"file.{slot}" if slot else ""), text[:1].upper() + text[1:]
