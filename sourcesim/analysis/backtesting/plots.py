"""Plots of a backtest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim._shared import suggestion
from sourcesim.analysis.backtesting.summary import BASELINE
from sourcesim.analysis.fitting.plots import time_axis
from sourcesim.analysis.reporting.formatting import number
from sourcesim.analysis.reporting.page import Picture
from sourcesim.analysis.reporting.plot_style import (
    LINE_STYLES,
    axes_for,
    colour,
    label,
    legend_below,
    panels_for,
    policy_colour,
    readable_ticks,
    require_result,
    styled,
)
from sourcesim.analysis.reservation.wording import units_of
from sourcesim.errors import PolicyError, SourcesimError

if TYPE_CHECKING:
    from sourcesim.analysis.backtesting.result import Backtest


def pictures(test: Backtest) -> list[Picture]:
    """The charts of a backtest's report."""
    first = next(iter(test._traces))
    found = []
    if BASELINE in test._traces and len(test._traces) > 1:
        caption = "A falling line is a policy that is losing to buying spot as you go."
        found.append(Picture(f"Saving against {BASELINE}", backtest_savings(test), caption))
    found.append(Picture("Cost per unit", backtest_costs(test)))
    if test.years["year"].nunique() > 1:
        found.append(Picture("Cost per unit in each year", backtest_years(test)))
    if (test.forecasts["policy"] == first).sum() > 1:
        caption = "Each bar holds 9 outcomes in 10, as forecast when the term began."
        found.append(Picture(f"Forecast and outcome, {first}", backtest_forecasts(test), caption))
    caption = "Dashed lines are contract prices." if test.scenario.contracts else ""
    return [*found, Picture(f"What {first} did", backtest_decisions(test), caption)]


@styled
def backtest_savings(test: Backtest, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's cumulative saving against `spot-only`.

    Parameters
    ----------
    test : Backtest
        What `backtest` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> figure = sourcesim.plots.backtest_savings(test)
    >>> figure.axes[0].get_ylabel()
    'Cumulative saving'
    """
    require_result(test, "Backtest", "backtest")
    if BASELINE not in test._traces:
        raise SourcesimError(f"{BASELINE} could not run here, so there is no saving to draw")
    figure, axes = axes_for(ax)
    times = time_axis(axes, test._schedule.periods)
    for index, (name, rows) in enumerate(test.trace.groupby("policy", sort=False)):
        style = LINE_STYLES[index % len(LINE_STYLES)]
        axes.plot(
            times,
            rows["saving"].cumsum(),
            style,
            color=_colour_of(test, name),
            label=label(str(name)),
        )
    axes.set_ylabel("Cumulative saving")
    readable_ticks(axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def backtest_costs(test: Backtest, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's cost per unit, beside the perfect-foresight bound.

    Parameters
    ----------
    test : Backtest
        What `backtest` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> figure = sourcesim.plots.backtest_costs(test)
    >>> figure.axes[0].get_xlabel()
    'Cost per unit'
    """
    require_result(test, "Backtest", "backtest")
    costs = test.table.loc[list(test._traces), "cost_per_unit"]
    figure, axes = axes_for(ax, max(3.9, 0.4 * len(costs)))
    places = range(len(costs))
    bars = axes.barh(places, costs, 0.6, color=[policy_colour(index) for index in places])
    axes.bar_label(bars, [number(cost) for cost in costs], padding=4)
    axes.set_yticks(places, [label(name, 18) for name in costs.index])
    if not np.isnan(test.bound):
        axes.axvline(test._per_unit(test.bound), color="black", ls="--", label="perfect foresight")
    axes.invert_yaxis()
    axes.margins(x=0.16)
    axes.grid(False, axis="y")
    axes.set_xlabel("Cost per unit")
    readable_ticks(axes.xaxis)
    legend_below(figure, axes)
    return figure


@styled
def backtest_years(test: Backtest, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's cost per unit, year by year.

    Parameters
    ----------
    test : Backtest
        What `backtest` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> figure = sourcesim.plots.backtest_years(test)
    >>> figure.axes[0].get_ylabel()
    'Cost per unit'
    """
    require_result(test, "Backtest", "backtest")
    figure, axes = axes_for(ax)
    for index, (name, rows) in enumerate(test.years.groupby("policy", sort=False)):
        style = "." + LINE_STYLES[index % len(LINE_STYLES)]
        axes.plot(
            rows["year"],
            rows["cost_per_unit"],
            style,
            color=_colour_of(test, name),
            label=label(str(name)),
        )
    axes.set(xlabel="Year", ylabel="Cost per unit")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    readable_ticks(axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def backtest_decisions(
    test: Backtest, policy: str | None = None, *, ax: Sequence[Axes] | None = None
) -> Figure:
    """Plot the spot price, and what one policy reserved and held, in three panels.

    Parameters
    ----------
    test : Backtest
        What `backtest` returns.
    policy : str, optional
        The policy's name; the first by default.
    ax : sequence of matplotlib.axes.Axes, optional
        Three axes to draw on; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> figure = sourcesim.plots.backtest_decisions(test)
    >>> len(figure.axes)
    3
    """
    require_result(test, "Backtest", "backtest")
    name = policy or next(iter(test._traces))
    if name not in test._traces:
        raise PolicyError(f"'{name}' is not in this backtest; {suggestion(name, test._traces)}")
    trace = test._traces[name]
    figure, (price, supply, stock) = panels_for(ax, 3, 1, height=5.6, sharex=True)
    times = time_axis(stock, test._schedule.periods)
    price.plot(times, trace["spot_price"], color=colour(1), lw=1.1)
    for index, contract in enumerate(test.scenario.contracts):
        asked = np.full(len(trace), trace.get(f"contract_{index}_price", contract.price))
        price.step(times, asked, "--", where="post", color=colour(0), lw=1.1)
    supply.plot(times, trace["demand"], color=colour(7), lw=1, label="demand")
    if test.scenario.contracts:
        reserved = trace.filter(like="_capacity").sum(axis=1).replace(np.inf, np.nan)
        supply.step(times, reserved, where="post", color=colour(0), label="reserved")
    stock.plot(times, trace["inventory"], color=colour(2), lw=1.1)
    for axes, title in ((price, "Spot price"), (supply, "Units"), (stock, "Closing stock")):
        axes.set_ylabel(title)
        readable_ticks(axes.yaxis)
    figure.align_ylabels()
    legend_below(figure, supply)
    return figure


@styled
def backtest_forecasts(
    test: Backtest, policy: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """Plot each term's cost against the range that was forecast for it at its renewal.

    Parameters
    ----------
    test : Backtest
        What `backtest` returns.
    policy : str, optional
        The policy's name; the first by default.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import sourcesim
    >>> test = sourcesim.backtest("gas", ["contract-only"], train=72)
    >>> sourcesim.plots.backtest_forecasts(test).axes[0].get_ylabel()
    'Cost of the term'
    """
    require_result(test, "Backtest", "backtest")
    name = policy or next(iter(test._traces))
    if name not in test._traces:
        raise PolicyError(f"'{name}' is not in this backtest; {suggestion(name, test._traces)}")
    rows = test.forecasts[test.forecasts["policy"] == name]
    figure, axes = axes_for(ax)
    times = time_axis(axes, test._schedule.renewals[: len(rows)])
    tint = _colour_of(test, name)
    width = min(8, 150 / max(len(rows), 1))
    axes.vlines(times, rows["low"], rows["bad"], color=tint, alpha=0.4, lw=width, label="forecast")
    axes.plot(times, rows["actual"], "o", color="black", markersize=4, label="outcome")
    is_over = rows["exceeded"].to_numpy(dtype=bool)
    if is_over.any():
        over = rows["actual"][is_over]
        axes.plot(times[is_over], over, "^", color=colour(3), markersize=9, label="above the range")
    axes.set_ylabel(units_of(test.scenario).of_money("Cost of the term"))
    readable_ticks(axes.yaxis)
    legend_below(figure, axes)
    return figure


def _colour_of(test: Backtest, policy: object) -> str:
    return policy_colour(list(test._traces).index(str(policy)))
