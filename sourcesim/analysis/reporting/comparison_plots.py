"""The plots that serve every model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sourcesim._shared import Array
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.plot_style import (
    LINE_STYLES,
    MEANINGS,
    axes_for,
    colour,
    label,
    legend_below,
    policy_colour,
    readable_ticks,
    require_result,
    styled,
)

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison

_MAX_OVERLAID = 5


@styled
def distributions(comparison: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's distribution of a run's total, with its value at risk marked.

    Up to five policies are overlaid; with more, each gets a row.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.distributions(comparison).axes[0].get_xlabel()
    'Total cost of a run'
    """
    require_result(comparison, "Comparison", "compare")
    scenario = comparison.scenario
    outcomes = comparison.outcomes
    run = view_for(scenario).run_name(scenario, comparison.experiment.periods)
    ends = np.array([np.quantile(o.runs.totals, [0.001, 0.999]) for o in outcomes.values()])
    low, high = ends.min(), ends.max()
    room = 0.02 * (high - low) or 0.01 * abs(high) or 1
    bins = int(np.clip(comparison.experiment.replications**0.5, 10, 80))
    edges = np.linspace(low - room, high + room, bins + 1)
    shares = [
        100 * np.histogram(outcome.runs.totals, edges)[0] / outcome.runs.totals.size
        for outcome in outcomes.values()
    ]
    if len(outcomes) > _MAX_OVERLAID:
        figure, axes = _in_rows(comparison, edges, shares, ax)
    else:
        figure, axes = _overlaid(comparison, edges, shares, ax)
        axes.set_ylabel(f"Share of {run}s (%)")
    axes.set_xlabel(_in_money(comparison, f"Total {scenario.objective} of a {run}"))
    return figure


def _overlaid(
    comparison: Comparison, edges: Array, shares: list[Array], ax: Axes | None
) -> tuple[Figure, Axes]:
    figure, axes = axes_for(ax)
    for index, (name, outcome) in enumerate(comparison.outcomes.items()):
        line, tint = LINE_STYLES[index % 2], policy_colour(index)
        axes.stairs(shares[index], edges, fill=True, alpha=0.12, color=tint)
        axes.stairs(shares[index], edges, label=label(name), color=tint, ls=line, lw=1.5)
        axes.plot(outcome.risk.var, 0, "^", color=tint, clip_on=False, markersize=8, zorder=5)
    axes.set_ylim(bottom=0)
    readable_ticks(axes.xaxis)
    legend_below(figure, axes)
    return figure, axes


def _in_rows(
    comparison: Comparison, edges: Array, shares: list[Array], ax: Axes | None
) -> tuple[Figure, Axes]:
    figure, axes = _row_per_policy(comparison, ax)
    for row, outcome in enumerate(comparison.outcomes.values()):
        floor, heights = row + 0.3, 0.85 * shares[row] / (shares[row].max() or 1)
        axes.stairs(floor - heights, edges, baseline=floor, fill=True, color=policy_colour(row))
        axes.plot(outcome.risk.var, floor, "^", color="black", markeredgecolor="white", ms=8)
    return figure, axes


@styled
def components(comparison: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's expected objective, stacked by component.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.components(comparison).axes[0].get_xlabel()
    'Expected cost a period'
    """
    require_result(comparison, "Comparison", "compare")
    outcomes = list(comparison.outcomes.values())
    figure, axes = _row_per_policy(comparison, ax)
    rightward, leftward = np.zeros(len(outcomes)), np.zeros(len(outcomes))
    is_known = comparison.reference.components.keys() <= MEANINGS.keys()
    for index, part in enumerate(comparison.reference.components):
        values = np.array([outcome.components.get(part, 0.0) for outcome in outcomes])
        if is_known and not values.any():
            continue
        starts = np.where(values < 0, leftward, rightward)
        name = part.replace("_", " ")
        tint = MEANINGS[part] if is_known else colour(index)
        axes.barh(range(len(outcomes)), values, 0.6, starts, color=tint, label=name)
        rightward, leftward = rightward + values.clip(0), leftward + values.clip(max=0)
    if leftward.any():
        totals = [outcome.value for outcome in outcomes]
        axes.plot(
            totals, range(len(outcomes)), "D", color="black", markeredgecolor="white", label="net"
        )
    axes.use_sticky_edges = not leftward.any()
    axes.set_xlabel(_in_money(comparison, f"Expected {_basis(comparison)}"))
    legend_below(figure, axes)
    return figure


@styled
def agreement(comparison: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot each policy's simulated mean less its exact value, with the 95% interval.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> comparison = sourcesim.compare("mid", ["optimal", "spot-only"], 100, seed=1)
    >>> sourcesim.plots.agreement(comparison).axes[0].get_xlabel()
    'Simulated less exact cost a period'
    """
    require_result(comparison, "Comparison", "compare")
    figure, axes = _row_per_policy(comparison, ax)
    axes.axvline(0, color="black", linewidth=1)
    for row, outcome in enumerate(comparison.outcomes.values()):
        if outcome.expected is None:
            axes.annotate(
                "no exact value", (0, row), (5, 0), textcoords="offset points", va="center"
            )
        else:
            difference, margin = outcome.runs.mean - outcome.expected, np.nan_to_num(outcome.margin)
            axes.errorbar(
                difference, row, xerr=margin, fmt="o", capsize=4, color=policy_colour(row)
            )
    axes.set_xlabel(_in_money(comparison, f"Simulated less exact {_basis(comparison)}"))
    return figure


def _row_per_policy(comparison: Comparison, ax: Axes | None) -> tuple[Figure, Axes]:
    names = [label(name) for name in comparison.outcomes]
    figure, axes = axes_for(ax, max(3.9, 1.5 + 0.3 * len(names)))
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    readable_ticks(axes.xaxis)
    return figure, axes


def _basis(comparison: Comparison) -> str:
    return view_for(comparison.scenario).basis(comparison.scenario)


def _in_money(comparison: Comparison, title: str) -> str:
    return view_for(comparison.scenario).units(comparison.scenario).of_money(title)
