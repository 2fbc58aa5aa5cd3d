"""The postponement model's plot."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sourcesim.analysis.reporting.plot_style import (
    colour,
    legend_below,
    panels_for,
    readable_ticks,
    styled,
)
from sourcesim.analysis.two_stage.common import load_as
from sourcesim.policies.postponement import CATALOGUE
from sourcesim.policies.postponement.planning import best_plan
from sourcesim.policies.postponement.strategies import STRATEGIES
from sourcesim.scenarios.loading import ScenarioLike
from sourcesim.scenarios.postponement.scenario import Postponement
from sourcesim.sim.postponement import ENGINES

# Profit with postponed prices grows without end as substitution nears the price sensitivity.
_SHARES = (0, 0.15, 0.3, 0.45, 0.6, 0.75)


@styled
def postponement_by_substitution(
    scenario: ScenarioLike,
    substitutions: Sequence[float] | None = None,
    ax: Sequence[Axes] | None = None,
) -> Figure:
    """Each strategy's best capacity and its profit, against substitution.

    Parameters
    ----------
    scenario
        A scenario of the postponement model, as for `load`.
    substitutions
        The values to solve at; by default six, from 0 to three quarters of `price_sensitivity`.
    ax
        Two Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> figure = sourcesim.plots.postponement_by_substitution("postponement", [0])
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['Best capacity', 'Expected profit']
    """
    scenario = load_as(Postponement, scenario)
    if substitutions is None:
        substitutions = [share * scenario.price_sensitivity for share in _SHARES]
    variants = [scenario.updated({"substitution": value}) for value in substitutions]
    figure, (upper, lower) = panels_for(ax, 2, height=6.2, sharex=True)
    for index, strategy in enumerate(STRATEGIES):
        if strategy.name in CATALOGUE.suitable(scenario):
            plans = [best_plan(strategy, each) for each in variants]
            profits = [ENGINES.exact(*pair).total for pair in zip(variants, plans, strict=True)]
            # Late delivery often changes little, so its dashes lie over the line without it.
            style = "--" if strategy.demand else "-"
            for axes, values in ((upper, [plan.commitment[0] for plan in plans]), (lower, profits)):
                axes.plot(substitutions, values, style, color=colour(index), label=strategy.name)
    upper.set(ylabel="Best capacity")
    lower.set(xlabel="Substitution", ylabel="Expected profit")
    readable_ticks(lower.xaxis, upper.yaxis, lower.yaxis)
    legend_below(figure, upper)
    return figure
