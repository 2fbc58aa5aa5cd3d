"""The page and its forms."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dash import dcc, html

from sourcesim.app import fields, forms
from sourcesim.app.fields import FILE_FIELDS, Entries, FormField
from sourcesim.app.forms import Document
from sourcesim.app.uploads import MAX_UPLOAD_BYTES, choices_in

TABS = {"offers": "Offers", "backtest": "Backtest", "network": "Network", "orders": "Order list"}
# The form that each file belongs to, and what its drop zone asks for.
SLOTS = {
    "spot": ("buyer", "a file of past prices"),
    "demand": ("buyer", "a file of past usage"),
    "items": ("orders", "a sheet of items"),
    "sales": ("orders", "their demand history"),
}
_TYPING_PAUSE = 0.3
_LONGEST_TERM = 300


def named(kind: str, **parts: Any) -> dict[str, Any]:
    """The id of a component that callbacks find by pattern."""
    return {"type": kind, **parts}


def control(
    each: FormField, form: str, key: str, entries: Entries, choices: Sequence[str] = ()
) -> Any:
    """A field with its label, and the place for its error."""
    identity = named("field", form=form, key=key)
    entry = entries.get(key)
    box: Any
    if each.choices or each.kind in ("pick", "picks"):
        chosen = entry if isinstance(entry, list) else [entry] if entry else []
        box = dcc.Dropdown(
            list(dict.fromkeys([*(each.choices or choices), *chosen])),
            entry or None,
            id=identity,
            multi=each.kind == "picks",
            searchable=len(choices) > 8,
            placeholder=each.hint or ("All" if each.kind == "picks" else "As found"),
        )
    else:
        box = dcc.Input(
            entry or "", "text", _TYPING_PAUSE, each.hint, id=identity, autoComplete="off"
        )
    parts: list[Any] = [html.Label([html.Span(each.label), box])]
    if each.slides:
        slider = dcc.Slider(
            0,
            1,
            0.01,
            marks=None,
            value=0,
            id=named("slider", form=form, key=key),
            allow_direct_input=False,
        )
        parts.append(html.Div(slider, className="slider"))
    parts.append(_error(form, key))
    marks: dict[str, Any] = {"data-key": key}
    return html.Div(parts, className="field", **marks)


def _error(form: str, key: str) -> Any:
    return html.Div(id=named("error", form=form, key=key), className="error", role="alert")


def controls(group: Sequence[FormField], form: str, prefix: str, entries: Entries) -> Any:
    return html.Div([control(f, form, prefix + f.name, entries) for f in group], className="fields")


def _card(title: str, *children: Any) -> Any:
    return html.Section([html.H2(title), *children], className="card")


def file_box(slot: str, token: str | None, path: Path | None, entries: Entries) -> list[Any]:
    """What stands under a drop zone: nothing, or the file's name and the controls to read it by."""
    form = SLOTS[slot][0]
    store = dcc.Store(named("file", form=form, key=slot), data=token)
    if path is None:
        return [store]
    offered = choices_in(path)
    shown = [each for each in FILE_FIELDS[slot] if each.name != "sheet" or offered.get("sheet")]
    boxes = [
        control(each, form, f"file.{slot}.{each.name}", entries, offered.get(each.name, ()))
        for each in shown
    ]
    remove = html.Button("Remove", named("remove-file", slot=slot), className="quiet")
    return [
        store,
        html.Div([html.B(path.name), remove], className="file-name"),
        html.Details([html.Summary("Change how it is read"), html.Div(boxes, className="fields")]),
    ]


def drop_zone(slot: str) -> Any:
    form, wanted = SLOTS[slot]
    words = f"Drop {wanted} here, or "
    limit = html.Small(f"CSV or Excel, up to {MAX_UPLOAD_BYTES // 10**6} MB")
    parts: list[Any] = [
        dcc.Upload(
            html.Div([words, html.U("choose one"), limit]),
            named("upload", slot=slot),
            className="drop",
        ),
        dcc.Store(named("dropped", slot=slot)),
        html.Div(id=named("refusal", slot=slot), className="error", role="alert"),
        _error(form, f"file.{slot}"),
        html.Div(file_box(slot, None, None, {}), named("file-box", slot=slot)),
    ]
    return html.Div(parts, id=f"slot-{slot}", className="slot")


def _unshown(terms: Mapping[str, Any] | None) -> Any:
    if not terms:
        return None
    lines = [f"{key} = {json.dumps(value, default=str)}" for key, value in terms.items()]
    text = "\n".join(textwrap.shorten(line, _LONGEST_TERM, placeholder=" …") for line in lines)
    names = ", ".join(dict.fromkeys(" ".join(key.split(".")[:2]) for key in terms))
    names = names.replace("_", " ")
    return html.Details([html.Summary(f"Also counted: {names}"), html.Pre(text)], className="terms")


def offer_cards(entries: Entries, base: Document) -> list[Any]:
    unshown = forms.unshown_terms(base)
    cards = []
    for place, offer in enumerate(forms.offer_ids(entries)):
        prefix = f"offer.{offer}."
        is_open = any(entries.get(prefix + each.name) for each in fields.MORE_OF_AN_OFFER)
        more = controls(fields.MORE_OF_AN_OFFER, "buyer", prefix, entries)
        remove = html.Button("Remove", named("remove-offer", offer=offer), className="quiet")
        parts = [
            html.Div([html.H3(forms.offer_name(place)), remove], className="file-name"),
            controls(fields.OFFER, "buyer", prefix, entries),
            html.Details([html.Summary("Index, minimum take and lots"), more], open=is_open),
            _unshown(unshown.get(f"offer.{offer}")),
        ]
        cards.append(html.Div(parts, className="offer"))
    return cards


def buyer_groups(base: Document) -> dict[str, Any]:
    """The parts of the buyer's form that an example fills, by the id of their place."""
    entries = forms.first_entries(base)
    unshown = forms.unshown_terms(base)

    def group(members: Sequence[FormField], part: str) -> list[Any]:
        return [controls(members, "buyer", "", entries), _unshown(unshown.get(part))]

    return {
        "goods": group(fields.GOODS, "goods"),
        "spot-figures": group(fields.PRICES, "spot"),
        "demand-figures": group(fields.USAGE, "demand"),
        "stock": controls(fields.STOCK, "buyer", "", entries),
        "today": controls(fields.TODAY, "buyer", "today.", entries),
    }


def network_form(base: Document) -> list[Any]:
    parts: list[Any] = []
    for title, group in forms.network_fields(base):
        entries = {each.name: each.entry(forms.at(base, each.name)) for each in group}
        parts += [html.H3(title), controls(group, "network", "", entries)]
    return parts


def _panel(name: str, is_small: bool = False) -> Any:
    """The place of one answer, with its progress."""

    def part(kind: str) -> dict[str, Any]:
        return named(kind, panel=name)

    status = [
        html.Span(id=part("label"), role="status"),
        html.Progress(id=part("progress"), max=1),
        html.Button("Stop", part("stop"), className="quiet"),
    ]
    pins = [
        html.Button("Pin this result", part("pin")),
        html.Button("Unpin", part("unpin"), className="quiet"),
    ]
    parts = [
        *(dcc.Store(part(kind)) for kind in ("job", "shown", "tick", "fault", "pinned")),
        html.Div(status, className="status"),
        html.Div(id=part("banner"), className="banner", role="alert"),
        html.Div(pins, className="pins"),
        html.Div(id=part("answer"), className="answer"),
        *([html.A(id=part("glance"), hidden=True)] if is_small else []),
    ]
    inner = html.Div(parts, part("state"), className="panel empty")
    return html.Div(inner, id=f"panel-{name}", className="reading" if is_small else "results")


def _glance(name: str) -> Any:
    """On a phone the answer is far below the form, so its first sentence stays in view."""
    return html.A(id=named("glance", panel=name), href=f"#panel-{name}", className="glance")


def _examples(identity: str, examples: Mapping[str, str], first: str) -> Any:
    options: list[Any] = [{"label": label, "value": name} for name, label in examples.items()]
    box = dcc.Dropdown(options, first, id=identity, clearable=False, searchable=False)
    return html.Label([html.Span("Start from"), box], className="field")


def page(buyers: Mapping[str, str], networks: Mapping[str, str], first_tab: str) -> Any:
    """`buyers` and `networks` have the titles of the scenarios to start from, the first chosen."""
    offers = [
        _card("Scenario", _examples("example", buyers, next(iter(buyers))), html.Div(id="goods")),
        _card("Offers", html.Div(id="offer-cards"), html.Button("Add an offer", "add-offer")),
        _card("Spot prices", html.Div(id="spot-figures"), drop_zone("spot"), _panel("spot", True)),
        _card("Usage", html.Div(id="demand-figures"), drop_zone("demand"), _panel("demand", True)),
        _card("Stock and service", html.Div(id="stock")),
        _card("Today", html.Div(id="today")),
    ]
    about_backtest = (
        "Replay the files of the Offers tab. At each renewal the plan is made anew, from what was "
        "known then. Several offers are used together."
    )
    backtest = _card(
        "Backtest",
        html.P(about_backtest),
        controls(fields.BACKTEST, "backtest", "backtest.", {}),
        html.Button("Run the backtest", "run-backtest"),
    )
    network = _card(
        "Network",
        _examples("network-example", networks, next(iter(networks))),
        html.Div(id="network-form"),
    )
    orders = [
        _card("Items", drop_zone("items"), html.Button("Use the example", "orders-example")),
        _card("Demand history", drop_zone("sales")),
        _card("For items that do not say", controls(fields.ORDER_LIST, "orders", "orders.", {})),
    ]
    sides = {"offers": offers, "backtest": [backtest], "network": [network], "orders": orders}
    tabs = [
        html.Div(
            [html.Div(sides[name], className="form"), _panel(name), _glance(name)],
            f"tab-{name}",
            className="view",
            hidden=name != first_tab,
        )
        for name in TABS
    ]
    menu = dcc.RadioItems(TABS, first_tab, inline=True, id="tabs", className="menu")
    limit = dcc.Store("limit", data=MAX_UPLOAD_BYTES)
    return html.Div([html.Header([html.H1("sourcesim"), menu]), html.Main(tabs), limit])
