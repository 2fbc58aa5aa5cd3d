"""The page's charts, as the plain data that Plotly draws."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sourcesim._shared import Array
from sourcesim.errors import printable

Chart = dict[str, Any]
# Okabe and Ito's colours, as in the reports.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
GREY = "#6b7785"
_MOST_POINTS = 4000


def _text(label: object) -> str:
    """Plotly reads tags in its labels, and a user's text must stay text."""
    return html.escape(printable(str(label))[:60], quote=False).replace("%{", "% {")


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{v:.7g}") if np.isfinite(v) else None for v in np.asarray(values, float)]


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _line(name: str, x: Sequence[Any], y: Any, colour: str, **more: Any) -> dict[str, Any]:
    line = {"color": colour, "width": 2, **more.pop("line", {})}
    trace = {"name": _text(name), "x": list(x), "y": _numbers(y), "mode": "lines", "line": line}
    return trace | more


def _chart(title: str, data: list[dict[str, Any]], x: str, y: str, **layout: Any) -> Chart:
    axis = {"automargin": True, "gridcolor": "#e6eaee", "zeroline": False, "hoverformat": ",.4r"}
    usual = {
        "xaxis": {**axis, "title": {"text": _text(x)}, **layout.pop("xaxis", {})},
        "yaxis": {**axis, "title": {"text": _text(y)}, **layout.pop("yaxis", {})},
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom", "x": 0},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2530"},
        "hovermode": "x unified",
        "height": 330,
    }
    return {"title": title, "data": data, "layout": usual | layout}


def distributions(totals: Mapping[str, Array], best: str, names: list[str], label: str) -> Chart:
    """For each choice, the chance that a run costs more than each amount.

    A choice has its colour from its place in `names`, here and in the price fan.
    """
    ranks = np.r_[0.002, np.linspace(0.01, 0.99, 99), 0.998]
    data = []
    for name, values in totals.items():
        colour = _colour(names.index(name))
        width = {"width": 3.5 if name == best else 1.8}
        costs = _numbers(np.quantile(values, ranks))
        hover = "%{y:.0%} chance of over %{x:,.4r}"
        data.append(_line(name, costs, 1 - ranks, colour, line=width, hovertemplate=hover))
    bad = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 0.05, "y1": 0.05}
    note = {"text": "1 in 20", "xref": "paper", "x": 0, "y": 0.05, "yanchor": "bottom"}
    return _chart(
        "What it may cost",
        data,
        label,
        "Chance of costing more",
        yaxis={"tickformat": ".0%", "range": [0, 1.02]},
        hovermode="closest",
        shapes=[bad | {"line": {"color": GREY, "width": 1, "dash": "dot"}}],
        annotations=[note | {"showarrow": False, "xanchor": "left", "font": {"color": GREY}}],
        showlegend=len(data) > 1,
    )


def price_fan(
    paths: Array, offers: Mapping[str, float], names: list[str], period: str, label: str
) -> Chart:
    """`paths` has a row for each period. Its range is drawn beside the offers' fixed prices."""
    x = list(range(1, len(paths) + 1))
    data = []
    for name, tail, shade in (("9 in 10", 0.05, 0.15), ("Half", 0.25, 0.25)):
        low, high = np.quantile(paths, [tail, 1 - tail], axis=1)
        edge = {"line": {"width": 0}, "legendgroup": name}
        data.append(_line(f"{name}, from", x, low, COLOURS[0], showlegend=False, **edge))
        fill = {"fill": "tonexty", "fillcolor": f"rgba(0,114,178,{shade})"}
        data.append(_line(name, x, high, COLOURS[0], **fill, **edge))
    data.append(_line("Median", x, np.median(paths, axis=1), COLOURS[0]))
    for name, price in offers.items():
        colour = _colour(names.index(name))
        data.append(_line(name, x, [price] * len(x), colour, line={"dash": "dash"}))
    counted = {"hoverformat": "d"}
    return _chart(
        "The spot price to come", data, f"{period.capitalize()}s ahead", label, xaxis=counted
    )


def history(series: pd.Series[float], period: str | None) -> Chart:
    series = series.iloc[:: max(len(series) // _MOST_POINTS, 1)]
    index = series.index
    is_dated = isinstance(index, pd.PeriodIndex)
    x = index.start_time.astype(str) if isinstance(index, pd.PeriodIndex) else index + 1
    data = [_line(f"By {period or 'period'}", x.tolist(), series, COLOURS[0], line={"width": 1.5})]
    axis = {"hoverformat": "" if is_dated else "d"}
    margin = {"l": 5, "r": 5, "t": 22, "b": 5}
    return _chart("", data, "", "", height=150, xaxis=axis, margin=margin)


def lines(title: str, frame: pd.DataFrame, x: str, y: str) -> Chart:
    """A line for each column."""
    positions = frame.index.tolist()
    data = [
        _line(str(name), positions, values, _colour(index))
        for index, (name, values) in enumerate(frame.items())
    ]
    return _chart(title, data, x, y, xaxis={"hoverformat": ""}, showlegend=True)


def stacked_bars(title: str, frame: pd.DataFrame, x: str, marks: pd.Series[float] | None) -> Chart:
    """A bar for each row, with a part for each column, and perhaps a mark."""
    rows = list(range(len(frame)))
    names = [_text(name) for name in frame.index]
    hover = {"customdata": names, "hovertemplate": "%{customdata}: %{x:,.3r}"}
    data: list[dict[str, Any]] = [
        {"type": "bar", "orientation": "h", "name": _text(name), "y": rows, "x": _numbers(values)}
        | {"marker": {"color": _colour((0, 5, 1)[index % 3])}, **hover}
        for index, (name, values) in enumerate(frame.items())
    ]
    if marks is not None:
        marker = {"symbol": "line-ns-open", "size": 14, "color": "#1c2530", "line": {"width": 2}}
        trace = {"mode": "markers", "name": str(marks.name), "marker": marker}
        data.append({**trace, "y": rows, "x": _numbers(marks), **hover})
    axis = {"tickvals": rows, "ticktext": names, "autorange": "reversed", "showgrid": False}
    height = max(140 + 22 * len(rows), 330)
    return _chart(
        title, data, x, "", yaxis=axis, barmode="stack", hovermode="closest", height=height
    )


def network(sites: pd.DataFrame, links: Sequence[tuple[int, int]]) -> Chart:
    """The sites from left to right as goods flow, each as large as its stock."""
    tiers = np.zeros(len(sites))
    for _ in range(len(sites)):
        before = tiers.copy()
        for sender, receiver in links:
            tiers[receiver] = max(tiers[receiver], tiers[sender] + 1)
        if (tiers == before).all():
            break
    tier_of = pd.Series(tiers)
    heights = tier_of.groupby(tier_of).transform(lambda t: np.arange(len(t)) - (len(t) - 1) / 2)
    edge_x = [x for a, b in links for x in (tiers[a], tiers[b], np.nan)]
    edge_y = [y for a, b in links for y in (heights[a], heights[b], np.nan)]
    stock = sites["stock"].fillna(0).clip(lower=0).to_numpy()
    names = [_text(name) for name in sites.index]
    sizes = 8 + 32 * np.sqrt(stock / (stock.max() or 1))
    nodes = {
        "x": _numbers(tiers),
        "y": _numbers(heights),
        "mode": "markers+text" if len(sites) <= 30 else "markers",
        "text": names,
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"size": _numbers(sizes), "opacity": 1, "color": COLOURS[0]},
        "customdata": _numbers(stock),
        "hovertemplate": "%{text}: %{customdata:,.3r} in stock<extra></extra>",
    }
    data = [_line("", _numbers(edge_x), edge_y, "#b5bfc9", hoverinfo="skip"), nodes]
    reach = float(heights.abs().max()) + 0.6
    return _chart(
        "Where the stock sits",
        data,
        "",
        "",
        xaxis={"visible": False, "range": [-0.45, float(tiers.max()) + 0.45]},
        yaxis={"visible": False, "range": [reach, -reach]},
        showlegend=False,
        hovermode="closest",
    )
