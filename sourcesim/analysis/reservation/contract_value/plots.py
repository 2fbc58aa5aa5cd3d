"""Plots of what a contract is worth."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.formatting import amount, number
from sourcesim.analysis.reporting.plot_style import (
    axes_for,
    label,
    legend_below,
    policy_colour,
    readable_ticks,
    require_result,
    styled,
)

if TYPE_CHECKING:
    from sourcesim.analysis.reservation.contract_value.offers_result import OfferComparison
    from sourcesim.analysis.reservation.contract_value.result import ContractValue

_MOST_LABELS = 7


@styled
def contract_savings(value: ContractValue, *, ax: Axes | None = None) -> Figure:
    """Plot the saving over the grid of contract and reservation prices.

    Parameters
    ----------
    value : ContractValue
        The result of `value_contract`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> value = sourcesim.value_contract(
    ...     "mid", prices=[8], reservation_prices=[1, 2], replications=50, periods=4, seed=1
    ... )
    >>> sourcesim.plots.contract_savings(value).axes[0].get_ylabel()
    'Contract price'
    """
    require_result(value, "ContractValue", "value_contract")
    scenario = value.experiment.scenario
    cells = value.table.pivot(index="price", columns="reservation_price", values=value.compared)
    grid = cells.to_numpy(dtype=float)
    figure, axes = axes_for(ax)
    image = axes.imshow(grid, cmap="Blues", origin="lower", aspect="auto")
    for axis, terms in ((axes.xaxis, cells.columns), (axes.yaxis, cells.index)):
        shown = range(0, len(terms), -(-len(terms) // _MOST_LABELS))
        axis.set_ticks(shown, [amount(float(terms[place]), 6) for place in shown])
    for (row, column), cell in np.ndenumerate(grid):
        if max(grid.shape) <= _MOST_LABELS:
            shade = "white" if cell > 0.6 * np.nanmax(grid) + 0.4 * np.nanmin(grid) else "black"
            text = number(cell, 3, like=float(np.nanmax(np.abs(grid))))
            axes.text(column, row, text, ha="center", va="center", color=shade, fontsize=9)
        offered = value.as_offered.price, value.as_offered.reservation_price
        if np.allclose((cells.index[row], cells.columns[column]), offered):
            axes.add_patch(
                Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, lw=2.5, ec="#E69F00")
            )
    axes.grid(False)
    axes.set(xlabel="Reservation price", ylabel=f"Contract {value.price_name.lower()}")
    basis = view_for(scenario).basis(scenario)
    title = f"Saving in {basis}" if value.compared == "saving" else basis
    bar = figure.colorbar(image, ax=axes, label=view_for(scenario).units(scenario).of_money(title))
    readable_ticks(bar.ax.yaxis)
    return figure


@styled
def risk_trade_off(value: ContractValue, *, ax: Axes | None = None) -> Figure:
    """Plot the mean cost, the CVaR and their blend against capacity.

    Parameters
    ----------
    value : ContractValue
        The result of `value_contract`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> value = sourcesim.value_contract(
    ...     "mid", prices=[8], reservation_prices=[1, 2], replications=50, periods=4, seed=1
    ... )
    >>> sourcesim.plots.risk_trade_off(value).axes[0].get_ylabel()
    'Total cost of a run'
    """
    require_result(value, "ContractValue", "value_contract")
    table = value.capacities
    experiment = value.experiment
    figure, axes = axes_for(ax)
    lines = (("mean", "mean", "o-"), ("cvar", "CVaR (worst 5%)", "s--"), ("blend", "blend", ".:"))
    for column, name, style in lines:
        axes.plot(table["capacity"], table[column], style, ms=4, color=policy_colour(0), label=name)
    axes.axvline(value.risk_averse_capacity, color="#777777", linewidth=1, label="best blend")
    run = view_for(experiment.scenario).run_name(experiment.scenario, experiment.periods)
    units = view_for(experiment.scenario).units(experiment.scenario)
    axes.set_xlabel(units.of_quantity("Reserved capacity"))
    axes.set_ylabel(units.of_money(f"Total cost of a {run}"))
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure


@styled
def offer_ranges(offers: OfferComparison, *, ax: Axes | None = None) -> Figure:
    """Plot the range from 5% to 95% of each choice's total cost, with its mean.

    Parameters
    ----------
    offers : OfferComparison
        The result of `compare_offers`.
    ax : Axes, optional
        Where to draw; by default, on a new figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> offers = sourcesim.compare_offers("mid", term=4, start={"price": 15}, seed=1)
    >>> sourcesim.plots.offer_ranges(offers).axes[0].get_xlabel()
    'Total cost of a run'
    """
    require_result(offers, "OfferComparison", "compare_offers")
    risks = {choice.name: choice.outcome.risk for choice in offers.choices if choice.outcome}
    figure, axes = axes_for(ax, height=1.4 + 0.5 * len(risks))
    for row, (name, risk) in enumerate(risks.items()):
        low = risk.quantiles["0.05"]
        tint = policy_colour(0) if name == offers.best.name else "#b8c0c8"
        axes.barh(row, risk.var - low, 0.5, low, color=tint)
        axes.plot(risk.mean, row, "o", color="black", markeredgecolor="white")
    axes.set_yticks(range(len(risks)), [label(name) for name in risks])
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.autoscale_view(scaley=False)
    axes.grid(False, axis="y")
    view = view_for(offers.scenario)
    run = view.run_name(offers.scenario, offers.experiment.periods)
    axes.set_xlabel(view.units(offers.scenario).of_money(f"Total cost of a {run}"))
    readable_ticks(axes.xaxis)
    return figure
