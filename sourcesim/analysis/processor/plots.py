"""The processor model's plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sourcesim.analysis.processor.sweeps import SWEEPS
from sourcesim.analysis.reporting.plot_style import (
    LINE_STYLES,
    axes_for,
    colour,
    label,
    legend_below,
    panels_for,
    readable_ticks,
    styled,
)
from sourcesim.analysis.two_stage.common import load_as
from sourcesim.policies.processor.planning import best_policy, estimated_profit, fresh_worlds
from sourcesim.policies.processor.rule import MeritOrder
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.processor import ENGINES
from sourcesim.sim.processor.shortfalls import MAX_EXACT_OUTPUTS


@styled
def processor_reservation_curve(scenario: ScenarioLike, ax: Axes | None = None) -> Figure:
    """Expected profit against each contract's reservation, with the others at their best.

    Parameters
    ----------
    scenario
        A scenario of the processor model, as for `load`.
    ax
        A Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.processor_reservation_curve("processor")
    >>> figure.axes[0].get_xlabel()
    'Units reserved'
    """
    scenario = load_as(Processor, scenario)
    best = best_policy("optimal", scenario, buys_spot=True)
    profit = _profit_in(scenario)
    figure, axes = axes_for(ax)
    for index, name in enumerate(scenario.contract_names):
        own = best.commitment[index]
        reach = max(_ample(scenario), 1.2 * own if own < math.inf else 0)
        top = min(reach, scenario.contracts[index].max_capacity)
        sizes = np.union1d(np.linspace(0, top, 25), [min(own, top)])
        before = best.commitment[:index]
        after = best.commitment[index + 1 :]
        profits = [profit(replace(best, commitment=(*before, size, *after))) for size in sizes]
        style = LINE_STYLES[index % len(LINE_STYLES)]
        axes.plot(sizes, profits, style, color=colour(index), label=label(name))
        axes.plot(min(own, top), profit(best), "o", color=colour(index))
    kind = "Expected" if len(scenario.outputs) <= MAX_EXACT_OUTPUTS else "Estimated"
    axes.set(xlabel="Units reserved", ylabel=f"{kind} profit")
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def processor_by_spot_access(scenario: ScenarioLike, ax: Sequence[Axes] | None = None) -> Figure:
    """The best reservations and profit as the spot capacity grows from none to ample.

    Parameters
    ----------
    scenario
        A scenario of the processor model, as for `load`.
    ax
        Two Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.processor_by_spot_access("processor")
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['Best reservation', 'Profit']
    """
    scenario = load_as(Processor, scenario)
    capacities = _ample(scenario) * np.linspace(0, 1, 17) ** 1.5
    variants = [scenario.updated({"spot.capacity": capacity}) for capacity in capacities]
    policies = [best_policy("optimal", each, buys_spot=True) for each in variants]
    figure, (upper, lower) = panels_for(ax, 2, height=4.6, sharex=True)
    for index, name in enumerate(scenario.contract_names):
        sizes = [policy.commitment[index] for policy in policies]
        style = LINE_STYLES[index % len(LINE_STYLES)]
        upper.plot(capacities, sizes, style, color=colour(index), label=label(name))
    lower.plot(capacities, [_profit_in(each.scenario)(each) for each in policies], color="black")
    if scenario.spot.capacity <= capacities[-1]:
        for axes in (upper, lower):
            axes.axvline(scenario.spot.capacity, color="grey", ls=":", label="this scenario")
    upper.set(ylabel="Best reservation")
    lower.set(xlabel="Spot capacity", ylabel="Profit")
    readable_ticks(lower.xaxis, upper.yaxis, lower.yaxis)
    legend_below(figure, upper)
    return figure


@styled
def processor_sweeps(ax: Sequence[Axes] | None = None) -> Figure:
    """The best reservation along each sweep of the sign table in Boyabatlı (2011).

    Parameters
    ----------
    ax
        Nine Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> len(sourcesim.plots.processor_sweeps().axes)
    9
    """
    figure, grid = panels_for(ax, 3, 3, height=6.4)
    for axes, sweep in zip(grid, SWEEPS, strict=True):
        swept = sweep.run()
        points = next(iter(sweep.points.values()))
        axes.plot(points, swept.without_spot, "--", label="no spot market")
        axes.plot(points, swept.with_spot, label="unlimited spot")
        axes.set_xlabel("\n".join([sweep.what, sweep.when]), fontsize=10)
        axes.tick_params(labelsize=9)
        axes.locator_params(nbins=3)
    if ax is None:
        figure.supylabel("Best reservation", fontsize=11)
    legend_below(figure, *grid)
    return figure


def _ample(scenario: Processor) -> float:
    """Enough input for nearly any demand."""
    return 1.1 * max(float(law.quantile(0.95)) for law in scenario.needs) or 1.0


def _profit_in(scenario: Processor) -> Callable[[MeritOrder], float]:
    if len(scenario.outputs) <= MAX_EXACT_OUTPUTS:
        return lambda policy: ENGINES.exact(scenario, policy).total
    sets = fresh_worlds(scenario)
    return lambda policy: estimated_profit(policy, sets)[0]
