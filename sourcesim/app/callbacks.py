"""What happens when something on the page changes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import PreventUpdate

from sourcesim.app import display, forms, layout
from sourcesim.app.forms import Document, Request
from sourcesim.app.jobs import Job, JobRunner
from sourcesim.app.layout import SLOTS, TABS, named
from sourcesim.app.uploads import TOO_LARGE, Uploads
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.loading import EXAMPLES
from sourcesim.scenarios.reservation.scenario import MAX_CONTRACTS

_POLL_SECONDS = 0.4
_EXAMPLE_FILES = {"items": "items.csv", "sales": "synthetic-sales.csv"}
# The panels whose errors show in each form.
_PANELS = {
    "buyer": ("offers", "spot", "demand"),
    "backtest": ("backtest",),
    "network": ("network",),
    "orders": ("orders",),
}


@dataclass(frozen=True)
class Workspace:
    """What the server holds. `documents` has the scenarios to start from, by name."""

    documents: Mapping[str, Document]
    uploads: Uploads
    runner: JobRunner


def register(app: Dash, workspace: Workspace) -> None:
    _in_the_browser(app)
    _fill_forms(app, workspace)
    for slot in SLOTS:
        _take_files(app, workspace, slot)
    _start_work(app, workspace)
    _show_work(app, workspace.runner)


def _all(kind: str, form: str, role: Any = Input) -> Any:
    return role(named(kind, form=form, key=ALL), "value" if kind == "field" else "data")


def _sent(kind: str) -> dict[str, Any]:
    """The values of all fields, or the tokens of all files, that came with this request."""
    groups = [each for each in (*ctx.inputs_list, *ctx.states_list) if isinstance(each, list)]
    return {
        each["id"]["key"]: each.get("value")
        for group in groups
        for each in group
        if each["id"]["type"] == kind
    }


def _in_the_browser(app: Dash) -> None:
    """Steps that need no server. `assets/page.js` has their code."""

    def step(name: str, *wiring: Any, **options: Any) -> None:
        app.clientside_callback(ClientsideFunction("page", name), *wiring, **options)  # type: ignore[no-untyped-call]

    step("showTab", [Output(f"tab-{name}", "hidden") for name in TABS], Input("tabs", "value"))
    sliders = named("slider", form="buyer", key=ALL)
    settings = ("min", "max", "step", "value", "disabled")
    step(
        "followFields",
        *(Output(sliders, name) for name in settings),
        _all("field", "buyer"),
        *(State(sliders, name) for name in ("id", *settings)),
    )
    slider = named("slider", form="buyer", key=MATCH)
    step("moveField", Input(slider, "value"), State(slider, "id"), prevent_initial_call=True)
    upload = named("upload", slot=MATCH)
    step(
        "passFile",
        Output(named("dropped", slot=MATCH), "data"),
        Output(upload, "contents"),
        Input(upload, "contents"),
        State(upload, "filename"),
        State("limit", "data"),
        prevent_initial_call=True,
    )
    step("askAgain", Input(named("shown", panel=MATCH), "data"), prevent_initial_call=True)
    for form, panels in _PANELS.items():
        faults = [Input(named("fault", panel=panel), "data") for panel in panels]
        errors = named("error", form=form, key=ALL)
        step("showErrors", Output(errors, "children"), *faults, Input(errors, "id"))


def _fill_forms(app: Dash, workspace: Workspace) -> None:
    places = list(layout.buyer_groups({}))

    @app.callback([Output(place, "children") for place in places], Input("example", "value"))
    def show_example(name: str) -> list[Any]:
        return list(layout.buyer_groups(workspace.documents[name]).values())

    @app.callback(
        Output("offer-cards", "children"),
        Input("example", "value"),
        Input("add-offer", "n_clicks"),
        Input(named("remove-offer", offer=ALL), "n_clicks"),
        _all("field", "buyer", State),
    )
    def show_offers(name: str, *_: Any) -> list[Any]:
        base = workspace.documents[name]
        cause = ctx.triggered_id
        if cause is None or "example.value" in ctx.triggered_prop_ids:
            return layout.offer_cards(forms.first_entries(base), base)
        entries = _sent("field")
        ids = forms.offer_ids(entries)
        if cause == "add-offer" and len(ids) < MAX_CONTRACTS:
            new = max([len(base.get("contracts", [])) - 1, *ids]) + 1
            return layout.offer_cards({**entries, f"offer.{new}.price": ""}, base)
        if cause == "add-offer" or not ctx.triggered[0]["value"]:
            raise PreventUpdate
        gone = f"offer.{cause['offer']}."
        kept = {key: entry for key, entry in entries.items() if not key.startswith(gone)}
        return layout.offer_cards(kept, base)

    @app.callback(Output("network-form", "children"), Input("network-example", "value"))
    def show_network(name: str) -> list[Any]:
        return layout.network_form(workspace.documents[name])


def _take_files(app: Dash, workspace: Workspace, slot: str) -> None:
    uploads = workspace.uploads
    is_buyers = SLOTS[slot][0] == "buyer"

    @app.callback(
        Output(named("file-box", slot=slot), "children"),
        Output(named("refusal", slot=slot), "children"),
        Input(named("dropped", slot=slot), "data"),
        Input(named("remove-file", slot=slot), "n_clicks", allow_optional=True),
        Input("example", "value") if is_buyers else Input("orders-example", "n_clicks"),
    )
    def take(dropped: dict[str, Any] | None, removals: int | None, example: Any) -> tuple[Any, str]:
        cause = ctx.triggered_id["type"] if isinstance(ctx.triggered_id, dict) else "example"
        token = None
        entries = {}
        if cause == "dropped" and dropped:
            if not dropped.get("contents"):
                return no_update, TOO_LARGE
            try:
                token = uploads.keep(str(dropped.get("name")), str(dropped["contents"]))
            except SourcesimError as error:
                return no_update, str(error)
        elif cause == "remove-file" and not removals:
            raise PreventUpdate
        elif cause == "example" and is_buyers:
            base = workspace.documents[example]
            entries = forms.first_entries(base)
            history = forms.at(base, f"{slot}.history")
            token = uploads.offer(Path(history)) if history else None
        elif cause == "example" and example:
            token = uploads.offer(EXAMPLES / "order-list" / _EXAMPLE_FILES[slot])
        return layout.file_box(slot, token, uploads.path(token), entries), ""


def _start_work(app: Dash, workspace: Workspace) -> None:
    runner = workspace.runner

    def started(panel: str, name: str | None, last: Any, only: str | None = None) -> Any:
        """Start a panel's work, unless it is what was asked last. `only` limits it to one file."""
        entries = _sent("field")
        tokens = {slot: token for slot, token in _sent("file").items() if token}
        if only:
            entries = {
                k: v for k, v in entries.items() if k.startswith((f"file.{only}.", "period"))
            }
            tokens = {slot: token for slot, token in tokens.items() if slot == only}
        asked = [name, {key: value or "" for key, value in entries.items()}, tokens]
        previous = runner.get(last and last["id"])
        if last and last["asked"] == asked and panel != "backtest":
            return no_update
        files = {slot: workspace.uploads.path(token) for slot, token in tokens.items()}
        if not files and (only or panel == "orders"):
            if previous:
                previous.stop()
            return None if last else no_update
        found = {slot: path or Path("a file that has expired") for slot, path in files.items()}
        request = Request(workspace.documents[name] if name else {}, entries, found)
        return {"id": runner.start(panel, request, previous).id, "asked": asked}

    def job(panel: str, role: Any) -> Any:
        return role(named("job", panel=panel), "data")

    buyer = [_all("field", "buyer"), _all("file", "buyer")]

    panels = _PANELS["buyer"]

    # One request serves all three panels, since each request costs the browser time.
    @app.callback(
        [job(panel, Output) for panel in panels],
        buyer,
        State("example", "value"),
        [job(panel, State) for panel in panels],
    )
    def start_buyer(fields: list[Any], _files: Any, name: str, offers: Any, *readings: Any) -> Any:
        if not fields:
            raise PreventUpdate
        pairs = zip(forms.MARKETS, readings, strict=True)
        files = [started(slot, None, last, only=slot) for slot, last in pairs]
        return [started("offers", name, offers), *files]

    @app.callback(
        job("backtest", Output),
        Input("run-backtest", "n_clicks"),
        State("example", "value"),
        job("backtest", State),
        [_all("field", "buyer", State), _all("file", "buyer", State)],
        _all("field", "backtest", State),
        prevent_initial_call=True,
    )
    def start_backtest(_clicks: int, name: str, last: Any, *_: Any) -> Any:
        return started("backtest", name, last)

    @app.callback(
        job("network", Output),
        Input("tabs", "value"),
        Input("network-form", "children"),
        _all("field", "network"),
        State("network-example", "value"),
        job("network", State),
    )
    def start_network(tab: str, form: Any, _fields: Any, name: str, last: Any) -> Any:
        if tab != "network" or form is None:
            raise PreventUpdate
        return started("network", name, last)

    sheets = [_all("field", "orders"), _all("file", "orders")]

    @app.callback(job("orders", Output), sheets, job("orders", State))
    def start_orders(_fields: Any, _files: Any, last: Any) -> Any:
        return started("orders", None, last)


def _show_work(app: Dash, runner: JobRunner) -> None:
    def part(kind: str) -> dict[str, Any]:
        return named(kind, panel=MATCH)

    @app.callback(
        output={
            "answer": Output(part("answer"), "children"),
            "glance": Output(part("glance"), "children"),
            "banner": Output(part("banner"), "children"),
            "fault": Output(part("fault"), "data"),
            "label": Output(part("label"), "children"),
            "progress": Output(part("progress"), "value"),
            "state": Output(part("state"), "className"),
            "shown": Output(part("shown"), "data"),
        },
        inputs={
            "asked": Input(part("job"), "data"),
            "_tick": Input(part("tick"), "data"),
            "stops": Input(part("stop"), "n_clicks"),
            "pin": Input(part("pinned"), "data"),
            "seen": State(part("shown"), "data"),
        },
        prevent_initial_call=True,
    )
    def show(asked: Any, _tick: Any, stops: Any, pin: Any, seen: Any) -> dict[str, Any]:
        """Wait a moment for news of the job. While it runs, the browser then asks again."""
        panel = ctx.triggered_id["panel"]
        seen = seen or {}
        job = runner.get(asked and asked["id"])
        if job is None:
            blank = dict.fromkeys(("answer", "glance", "banner", "fault", "label", "progress"))
            return {**blank, "state": "panel empty", "shown": {"stops": stops}}
        if stops != seen.get("stops"):
            job.stop()
        version = seen.get("version", 0) if seen.get("job") == job.id else 0
        job.wait(version, 0 if pin != seen.get("pin") else _POLL_SECONDS)
        return _news(job, runner, panel, pin, {**seen, "version": version, "stops": stops})

    @app.callback(
        Output(part("pinned"), "data"),
        Input(part("pin"), "n_clicks"),
        Input(part("unpin"), "n_clicks"),
        State(part("shown"), "data"),
        prevent_initial_call=True,
    )
    def pin(_pins: Any, _unpins: Any, seen: Any) -> Any:
        job = runner.get(seen and seen.get("answered"))
        is_pinning = ctx.triggered_id["type"] == "pin"
        return display.pinned(job.answer) if is_pinning and job and job.answer else None


def _news(
    job: Job, runner: JobRunner, panel: str, pin: Any, seen: dict[str, Any]
) -> dict[str, Any]:
    """An earlier answer stays on show, dimmed, until there is a new one."""
    with job.changed:
        version, is_done, answer, error = job.version, job.is_done, job.answer, job.error
    source = job if answer else runner.get(seen.get("answered"))
    is_new = (answer and version > seen["version"]) or pin != seen.get("pin")
    children: Any = no_update
    if is_new and source and source.answer:
        children = display.shown(source.answer, source.id, panel, pin)
    banner = ""
    if error:
        is_here = error[0] and (panel != "backtest" or error[0].startswith("backtest."))
        banner = "Check the field that is marked." if is_here else f"{error[1].rstrip('.')}."
    elif is_done and job.stopped_at is not None:
        banner = "Stopped."
    states = {
        "busy": not is_done,
        "stale": answer is None,
        "empty": source is None,
        "has-pin": bool(pin),
    }
    return {
        "answer": children,
        "glance": banner or (answer.lead[0] if answer else "Working…"),
        "banner": banner,
        "fault": error,
        "label": job.label,
        "progress": job.share or None,
        "state": " ".join(["panel", *(name for name, holds in states.items() if holds)]),
        "shown": {
            **seen,
            "panel": panel,
            "job": job.id,
            "version": version,
            "pin": pin,
            "answered": source and source.id,
            "is_done": is_done,
            "round": seen.get("round", 0) + 1,
        },
    }
