"""Drawings of a network, and of what a shock does to it."""

from __future__ import annotations

import math
from statistics import fmean
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sourcesim._shared import Array
from sourcesim.analysis.network.sites import network_of, reference_sites
from sourcesim.analysis.reporting.formatting import amount, number, percent
from sourcesim.analysis.reporting.plot_style import (
    COLOURS,
    LINE_STYLES,
    axes_for,
    colour,
    label,
    legend_below,
    require_result,
    styled,
)
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.network.graph import SupplyGraph
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.network.sections import Site

if TYPE_CHECKING:
    import pandas as pd

    from sourcesim.analysis.comparison import Comparison

MOST_DRAWN_SITES = 400
_ROLES = {"buys": COLOURS[1], "makes or stores": COLOURS[0], "has demand": COLOURS[2]}
_LINK_COLOUR = "#8795a1"
_MOST_BOXES = 14
_MOST_TIERS = 4
_MOST_LINES = 8


@styled
def network_map(
    comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """Draw the network, with the mean stock and the fill rate at each site.

    A small network is drawn as boxes. A larger one gives each site a row of its own.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare` on a network.
    policy : str, optional
        Whose results to show; by default, the reference policy's.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("assembly", replications=20, seed=1)
    >>> texts = sourcesim.plots.network_map(comparison).axes[0].texts
    >>> any(text.get_text().startswith("motor") for text in texts)
    True
    """
    require_result(comparison, "Comparison", "compare")
    scenario = network_of(comparison)
    sites = reference_sites(comparison, policy)
    tiers = _tiers(scenario.graph)
    rows = _row_order(scenario.graph)
    widest = max(np.bincount(tiers))
    if max(tiers) < _MOST_TIERS and widest <= _MOST_BOXES:
        figure, axes = axes_for(ax, height=0.9 + 0.85 * widest, width=6.6)
        _draw_boxes(axes, scenario, sites, tiers, rows)
    else:
        figure, axes = axes_for(ax, height=1.0 + 0.185 * len(rows), width=5.2)
        _draw_rows(axes, scenario, sites, tiers, rows)
    axes.set_axis_off()
    present = {_role(site) for site in scenario.sites}
    for role in (role for role in _ROLES if role in present):
        axes.fill([], [], color=_ROLES[role], label=role)
    legend_below(figure, axes)
    return figure


@styled
def shock_response(comparison: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot the demand that each store leaves unmet, period by period, through a network's shocks.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare` on a network with shocks.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("plant-outage", ["guaranteed-service"], 20, seed=1)
    >>> sourcesim.plots.shock_response(comparison).axes[0].get_xlabel()
    'Week'
    """
    require_result(comparison, "Comparison", "compare")
    scenario = network_of(comparison)
    if "shock_path" not in comparison.frames:
        raise SourcesimError("this plot needs a network with shocks", fix="add [[shocks]]")
    path = comparison.frames["shock_path"].pivot(index="period", columns="site", values="unmet")
    means = {
        site.name: problem.mean_demand
        for site, problem in zip(scenario.sites, scenario.problems, strict=True)
    }
    worst = comparison.frames["survival"].sort_values("lasts", kind="stable")["site"][:_MOST_LINES]
    figure, axes = axes_for(ax)
    for shock in scenario.shocks:
        axes.axvspan(shock.first - 0.5, shock.last + 0.5, color="#e6eaee", label="shock", zorder=0)
    for index, name in enumerate(worst):
        style = LINE_STYLES[index % len(LINE_STYLES)]
        axes.plot(path[name] / means[name], style, color=colour(index), label=label(name))
    axes.set(xlabel=(scenario.period or "period").capitalize(), ylabel="Unmet, of mean demand")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_below(figure, axes)
    return figure


def _role(site: Site) -> str:
    return "has demand" if site.demand else "buys" if site.spot else "makes or stores"


def _tiers(graph: SupplyGraph) -> list[int]:
    """Each site's column: after all its senders, and a buyer just before its first customer."""
    tiers = [0] * len(graph.order)
    for tier, sites in enumerate(nx.topological_generations(graph.digraph())):
        for site in sites:
            tiers[site] = tier
    for site in graph.buyers:
        tiers[site] = min((tiers[graph.receivers[k]] for k in graph.outbound[site]), default=1) - 1
    return tiers


def _row_order(graph: SupplyGraph) -> list[int]:
    """Each site after its senders, and as near to them as a depth-first walk puts it."""
    supplying = graph.digraph().reverse()
    downward = nx.DiGraph(graph.digraph())
    top = len(graph.order)
    downward.add_edges_from((top, site) for site in graph.buyers)
    ends = (site for site in nx.dfs_preorder_nodes(downward, top) if downward.out_degree(site) == 0)
    supplying.add_edges_from((top, site) for site in ends)
    return list(nx.dfs_postorder_nodes(supplying, top))[:-1]


def _curve(start: tuple[float, float], end: tuple[float, float]) -> Array:
    """A link that leaves and arrives level."""
    share = np.linspace(0, 1, 17)
    eased = share * share * (3 - 2 * share)
    return np.column_stack(
        [np.interp(share, [0, 1], [start[0], end[0]]), np.interp(eased, [0, 1], [start[1], end[1]])]
    )


def _draw_boxes(
    axes: Axes, scenario: Network, sites: pd.DataFrame, tiers: list[int], rows: list[int]
) -> None:
    graph = scenario.graph
    heights = _heights(graph, tiers, rows)
    half = 0.33
    for index, site in enumerate(scenario.sites):
        row = sites.iloc[index]
        unit = site.unit or scenario.unit
        stock = number(row["stock"], 3)
        room = 22 if max(tiers) < 3 else 15
        lines = [label(site.name, room), label(f"{stock} {unit or 'in stock'}", room)]
        if site.demand:
            lines.append(f"fill {percent(row['fill_rate'])}")
        x, y = tiers[index], heights[index]
        corners = [x - half, x + half, x + half, x - half], [y - 0.38] * 2 + [y + 0.38] * 2
        axes.fill(*corners, fc="white", ec=_ROLES[_role(site)], lw=2, zorder=2)
        axes.text(x, y, "\n".join(lines), ha="center", va="center", fontsize=9, zorder=3)
    for link, sender, receiver in zip(scenario.links, graph.senders, graph.receivers, strict=True):
        start = tiers[sender] + half, heights[sender]
        points = _curve(start, (tiers[receiver] - half, heights[receiver]))
        axes.plot(*points.T, color=_LINK_COLOUR, lw=1.2, zorder=1)
        axes.plot(points[-1, 0] - 0.015, points[-1, 1], ">", color=_LINK_COLOUR, ms=5, zorder=1)
        if len(scenario.links) <= 16:
            text = f"{link.lead_time}{f' ×{amount(link.quantity)}' * (link.quantity != 1)}"
            place = points[10 if len(graph.outbound[sender]) > 1 else 6]
            box = {"fc": "white", "ec": "none", "pad": 1}
            axes.text(
                place[0], place[1], text, ha="center", va="center", fontsize=8, bbox=box, zorder=2
            )
    spare = max(2 - max(tiers), 0) / 2
    axes.set_xlim(-0.36 - spare, max(tiers) + 0.36 + spare)
    axes.set_ylim(max(heights) + 0.45, min(heights) - 0.45)


def _heights(graph: SupplyGraph, tiers: list[int], rows: list[int]) -> list[float]:
    """The fullest tier is spaced evenly. Other sites go level with their neighbours."""
    columns = [[site for site in rows if tiers[site] == tier] for tier in range(max(tiers) + 1)]
    fullest = max(range(len(columns)), key=lambda tier: len(columns[tier]))
    heights = {site: float(place) for place, site in enumerate(columns[fullest])}
    neighbours = graph.digraph().to_undirected()
    middle = (len(columns[fullest]) - 1) / 2
    for tier in [*range(fullest - 1, -1, -1), *range(fullest + 1, len(columns))]:
        wishes = {
            site: fmean([heights[n] for n in neighbours[site] if n in heights] or [middle])
            for site in columns[tier]
        }
        placed: dict[int, float] = {}
        last = -math.inf
        for site in sorted(wishes, key=wishes.__getitem__):
            last = placed[site] = max(wishes[site], last + 1)
        drift = fmean([placed[site] - wishes[site] for site in placed] or [0])
        heights |= {site: height - drift for site, height in placed.items()}
    return [heights[site] for site in range(len(tiers))]


def _draw_rows(
    axes: Axes, scenario: Network, sites: pd.DataFrame, tiers: list[int], rows: list[int]
) -> None:
    graph = scenario.graph
    names, stocks, bars, fills = 0.26, 0.66, 0.68, 1.0
    places = {site: (0.24 * tiers[site] / max(*tiers, 1), row) for row, site in enumerate(rows)}
    ends = zip(graph.senders, graph.receivers, strict=True)
    curves = [_curve(places[sender], places[receiver]) for sender, receiver in ends]
    faintness = min(1.0, 0.3 + 60 / max(len(curves), 1))
    axes.add_collection(LineCollection(curves, colors=_LINK_COLOUR, lw=0.7, alpha=faintness))
    longest = float(sites["cover"].max()) or 1.0
    shades = [_ROLES[_role(scenario.sites[site])] for site in rows]
    covers = sites["cover"].to_numpy()[rows]
    axes.scatter([places[site][0] for site in rows], range(len(rows)), 22, shades, zorder=3)
    axes.barh(range(len(rows)), 0.13 * covers / longest, 0.6, bars, color=shades)
    for row, site in enumerate(rows):
        figures = sites.iloc[site]
        if row % 2:
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f5f7", lw=0, zorder=0)
        axes.text(names, row, label(scenario.sites[site].name, 22), va="center", fontsize=8.5)
        axes.text(stocks, row, amount(figures["stock"], 3), ha="right", va="center", fontsize=8.5)
        end = bars + 0.13 * covers[row] / longest + 0.005
        axes.text(end, row, f"{covers[row]:.1f}", va="center", fontsize=7.5, color="#555555")
        if scenario.sites[site].demand:
            text = percent(figures["fill_rate"])
            axes.text(fills, row, text, ha="right", va="center", fontsize=8.5)
    cover = f"Cover, {scenario.period or 'period'}s"
    headings = (("Flow →", 0, "left"), ("Site", names, "left"), ("Stock", stocks, "right"))
    for text, x, side in (*headings, (cover, bars, "left"), ("Fill", fills, "right")):
        axes.text(x, -1.1, text, ha=side, va="center", fontsize=8.5, weight="bold")
    axes.set(xlim=(-0.015, 1.005), ylim=(len(rows) - 0.4, -1.8))
