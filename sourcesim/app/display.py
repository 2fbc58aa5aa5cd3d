"""An answer as components of the page, beside a pinned one if there is any."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from dash import dcc, html

from sourcesim.analysis.reporting.formatting import NO_VALUE, amount, denoised, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.app.answers import Answer
from sourcesim.app.charts import GREY, Chart
from sourcesim.app.worker import EVERYTHING
from sourcesim.errors import printable

Pin = dict[str, Any]
_GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d"]],
}
# For each kind of answer, the files beside its report that can be fetched alone.
_TABLES = {
    "value": ("offers.csv",),
    "run": ("replications.csv",),
    "backtest": ("years.csv", "trace.csv"),
    "replenish": ("orders.xlsx", "orders.csv"),
}


def shown(answer: Answer, job_id: str, panel: str, pin: Pin | None) -> list[Any]:
    parts: list[Any] = [html.Div([html.P(text) for text in answer.lead], className="lead")]
    if pin:
        parts.append(_table(_against(pin, answer), "compared"))
    if answer.order:
        first, *reasons = answer.order
        why = html.Ul([html.Li(reason) for reason in reasons])
        parts.append(
            html.Section([html.H2("Today's order"), html.P(first), why], className="order")
        )
    if answer.notes:
        parts.append(html.Ul([html.Li(note) for note in answer.notes], className="notes"))
    charts = list(answer.charts)
    if pin and pin["curve"] and charts:
        charts[0] = {**charts[0], "data": [*charts[0]["data"], pin["curve"]]}
    parts.append(
        html.Div([_graph(each, panel, at) for at, each in enumerate(charts)], className="charts")
    )
    parts += [_table(table) for table in answer.tables]
    if answer.command:
        parts.append(_downloads(answer, job_id, panel))
    return parts


def pinned(answer: Answer) -> Pin:
    """What a later answer is compared with. The browser keeps it."""
    curves = answer.charts[0]["data"] if answer.order else []
    best = max(curves, key=lambda curve: curve["line"]["width"], default=None)
    line = {"color": GREY, "width": 2, "dash": "dash"}
    return {
        "decision": answer.lead[0],
        "figures": [[name, v if math.isfinite(v) else None] for name, v in answer.figures.items()],
        "curve": best and {**best, "name": "pinned", "line": line},
    }


def _against(pin: Pin, answer: Answer) -> Table:
    before = dict(pin["figures"])
    rows = []
    for name in {**before, **answer.figures}:
        old, new = before.get(name), answer.figures.get(name)
        show = percent if name.endswith("%") else amount
        change = NO_VALUE
        if old is not None and new is not None and (difference := denoised(new - old, old)):
            size = (
                f"{100 * abs(difference):.1f} points"
                if show is percent
                else amount(abs(difference))
            )
            change = f"{'+' if difference > 0 else '−'}{size}" if math.isfinite(new) else NO_VALUE
        rows.append([name.removesuffix(" %"), show(old), show(new), change])
    columns = ["", "Pinned", "Now", "Change"]
    return Table("Against the pinned result", columns, rows, f"Pinned: {pin['decision']}")


def _graph(chart: Chart, panel: str, place: int) -> Any:
    figure = {"data": chart["data"], "layout": chart["layout"]}
    style = {"height": f"{chart['layout']['height']}px"}
    graph = dcc.Graph(f"graph-{panel}-{place}", figure=figure, config=_GRAPH_CONFIG, style=style)
    return html.Figure([html.H2(chart["title"], hidden=not chart["title"]), graph])


def _table(table: Table, kind: str = "") -> Any:
    def cells(texts: Sequence[str], cell: Any) -> Any:
        sides = ["label" if index < table.labels else "" for index in range(len(texts))]
        return html.Tr([cell(printable(t), className=s) for t, s in zip(texts, sides, strict=True)])

    body = html.Tbody([cells(row, html.Td) for row in table.rows])
    grid = html.Table([html.Thead(cells(table.columns, html.Th)), body])
    caption = html.P(table.caption, className="caption")
    parts = [html.H2(table.title), html.Div(grid, className="scroll"), caption]
    return html.Section(parts, className=f"table {kind}")


def _downloads(answer: Answer, job_id: str, panel: str) -> Any:
    tables = ("sites.csv",) if panel == "network" else _TABLES[answer.command.split()[1]]
    scenario = ["scenario.toml"] * ("scenario.toml" in answer.inputs)
    links = [
        html.A(name, href=f"/download/{job_id}/{name}", download=name, className="button")
        for name in (*scenario, "report.html", *tables, EVERYTHING)
    ]
    words = f"{EVERYTHING} has the inputs too. In its folder, this gives the same numbers:"
    parts = [html.H2("Download"), html.Div(links), html.P(words, className="caption")]
    return html.Section([*parts, html.Pre(answer.command)], className="downloads")
