"""Profit against the offshore order, and the four views of Davison, Lawryshyn and Miklyukh."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim._shared import Array
from sourcesim.analysis.offshore import surfaces
from sourcesim.analysis.reporting.formatting import amount
from sourcesim.analysis.reporting.plot_style import (
    axes_for,
    colour,
    legend_below,
    panels_for,
    readable_ticks,
    styled,
)
from sourcesim.analysis.two_stage.common import load_as
from sourcesim.policies.offshore import CATALOGUE
from sourcesim.policies.offshore.optimal import best_order
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.offshore.scenario import Offshore
from sourcesim.sim.offshore import ENGINES

_COLUMNS = 17


class _Panel(NamedTuple):
    """One contour plot. `profits` has a row for each of `xs`; `ridge` is the best y at each."""

    title: str
    x_label: str
    xs: Array
    ys: Array
    profits: Array
    ridge: Sequence[float] = ()


@styled
def offshore_order_curve(scenario: ScenarioLike, ax: Axes | None = None) -> Figure:
    """Expected profit against the offshore order, with the top-up and without.

    Parameters
    ----------
    scenario
        A scenario of the offshore model, as for `load`.
    ax
        A Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.offshore_order_curve("offshore")
    >>> figure.axes[0].get_xlabel()
    'Offshore order'
    """
    scenario = load_as(Offshore, scenario)
    orders = surfaces.order_range(scenario)
    figure, axes = axes_for(ax)
    axes.plot(orders, surfaces.profit_curve(scenario, orders), color="black", label="with top-up")
    alone = surfaces.profit_curve(surfaces.without_top_up(scenario), orders)
    axes.plot(orders, alone, "--", color="grey", label="without")
    for index, (name, spec) in enumerate(CATALOGUE.specs.items()):
        policy = spec.build(scenario)
        point = (policy.commitment[0], ENGINES.exact(scenario, policy).total)
        axes.plot(*point, "osD"[index], color=colour(index), label=name, clip_on=False, zorder=5)
    axes.set(xlabel="Offshore order", ylabel="Expected profit", xlim=(0, orders[-1]))
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def offshore_by_process(scenario: ScenarioLike, ax: Sequence[Axes] | None = None) -> Figure:
    """Profit over today's demand and the offshore order: Brownian beside geometric demand.

    Parameters
    ----------
    scenario
        A scenario of the offshore model, as for `load`.
    ax
        Two Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.offshore_by_process("offshore")
    >>> [axes.get_title() for axes in figure.axes[:2]]
    ['Brownian', 'Geometric']
    """
    scenario = load_as(Offshore, scenario)
    twins = {name: surfaces.twin(scenario, name) for name in ("brownian", "geometric")}
    panels = [
        _over_demand(name.capitalize(), each, scenario) for name, each in twins.items() if each
    ]
    return _contours(panels, "Offshore order", ax)


@styled
def offshore_by_drift(scenario: ScenarioLike, ax: Sequence[Axes] | None = None) -> Figure:
    """Profit over today's demand and the offshore order, at two drifts and two volatilities.

    Parameters
    ----------
    scenario
        A scenario of the offshore model, as for `load`.
    ax
        Four Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.offshore_by_drift("offshore")
    >>> figure.axes[0].get_title()
    'Drift 500, volatility 4,500'
    """
    scenario = load_as(Offshore, scenario)
    base = surfaces.twin(scenario, "brownian") or scenario
    demand = base.demand
    # Enough to add a quarter to demand by the sale.
    faster = demand.drift + (abs(demand.initial) or 1) / 4 / (base.timing.sale or 1)
    panels = []
    for drift, factor in itertools.product([demand.drift, float(f"{faster:.2g}")], [1, 2]):
        volatility = demand.volatility * factor
        if each := surfaces.variant(base, {"demand.drift": drift, "demand.volatility": volatility}):
            title = f"Drift {amount(drift, 3)}, volatility {amount(volatility, 3)}"
            panels.append(_over_demand(title, each, base))
    return _contours(panels, "Offshore order", ax)


@styled
def offshore_by_cost(scenario: ScenarioLike, ax: Sequence[Axes] | None = None) -> Figure:
    """Profit over the offshore order and each of the two unit costs.

    Parameters
    ----------
    scenario
        A scenario of the offshore model, as for `load`.
    ax
        Two Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.offshore_by_cost("offshore")
    >>> figure.axes[0].get_xlabel()
    'Onshore cost'
    """
    scenario = load_as(Offshore, scenario)
    low = max(scenario.sales.salvage, 0)
    costs = scenario.costs
    high = max(scenario.sales.price, 1.25 * max(costs.offshore, costs.onshore)) or 1.0
    values = np.linspace(low, high, 2 * _COLUMNS)[1:]
    orders = surfaces.order_range(scenario)
    panels = [
        _over_orders("", f"{source.capitalize()} cost", scenario, f"costs.{source}", values, orders)
        for source in ("onshore", "offshore")
    ]
    return _contours(panels, "Offshore order", ax)


@styled
def offshore_by_timing(scenario: ScenarioLike, ax: Sequence[Axes] | None = None) -> Figure:
    """The best profit over the times of the top-up and the sale, at four offshore costs.

    Parameters
    ----------
    scenario
        A scenario of the offshore model, as for `load`.
    ax
        Four Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.offshore_by_timing("offshore")
    >>> figure.axes[0].get_ylabel()
    'Time of sale'
    """
    scenario = load_as(Offshore, scenario)
    sale = scenario.timing.sale or 1.0
    low = max(scenario.sales.salvage, 0)
    waits = sale * np.linspace(0, 1, 8) ** 0.7
    sales = np.linspace(sale, 2.4 * sale, 6)
    panels = []
    for cost in np.linspace(low, scenario.costs.onshore, 5)[1:]:
        changes = (
            {"costs.offshore": cost, "timing.onshore_order": wait, "timing.sale": end}
            for wait, end in itertools.product(waits, sales)
        )
        profits = [surfaces.best_profit(surfaces.variant(scenario, each)) for each in changes]
        grid = np.reshape(profits, (waits.size, sales.size))
        panels.append(_Panel(f"Offshore cost {amount(cost)}", "Time of top-up", waits, sales, grid))
    return _contours(panels, "Time of sale", ax)


def _over_demand(title: str, scenario: Offshore, base: Offshore) -> _Panel:
    initial = scenario.demand.initial
    levels = initial + (abs(initial) or 1) * np.linspace(-0.5, 0.5, _COLUMNS)
    orders = 1.2 * surfaces.order_range(base)
    return _over_orders(title, "Demand today", scenario, "demand.initial", levels, orders)


def _over_orders(
    title: str, x_label: str, scenario: Offshore, key: str, values: Array, orders: Array
) -> _Panel:
    variants = [surfaces.variant(scenario, {key: value}) for value in values]
    profits = [surfaces.profit_curve(v, orders) if v else orders * math.nan for v in variants]
    ridge = [best_order(each) if each else math.nan for each in variants]
    return _Panel(title, x_label, values, orders[::4], np.array(profits)[:, ::4], ridge)


def _contours(panels: Sequence[_Panel], y_label: str, ax: Sequence[Axes] | None) -> Figure:
    rows = math.ceil(len(panels) / 2)
    columns = min(len(panels), 2)
    figure, grid = panels_for(ax, rows, columns, height=1.5 + 2.2 * rows, sharey=True)
    profits = np.concatenate([panel.profits.ravel() for panel in panels])
    # The deepest losses share one colour, which leaves more colours for where the optimum is.
    levels = MaxNLocator(20, steps=[1, 2, 2.5, 5, 10]).tick_values(
        *np.nanquantile(profits, [0.05, 1])
    )
    for axes, panel in zip(grid, panels, strict=False):
        filled = axes.contourf(panel.xs, panel.ys, panel.profits.T, levels, extend="min")
        if panel.ridge:
            axes.plot(panel.xs, panel.ridge, color=colour(3), lw=2, label="best offshore order")
        axes.set(xlabel=panel.x_label, ylim=(panel.ys[0], panel.ys[-1]))
        axes.set_title(panel.title, fontsize=10)
        readable_ticks(axes.xaxis, axes.yaxis)
        axes.locator_params("x", nbins=3)
        if ax is None:
            axes.label_outer()
    for axes in grid[::columns]:
        axes.set_ylabel(y_label)
    marks = levels[:: math.ceil(len(levels) / 6)]
    bar = figure.colorbar(filled, ax=grid, label="Expected profit")
    bar.set_ticks(marks, labels=[amount(mark) for mark in marks])
    legend_below(figure, *grid)
    return figure
