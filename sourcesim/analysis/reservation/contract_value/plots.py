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
    legend_below,
    readable_ticks,
    require_result,
    styled,
)

if TYPE_CHECKING:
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
    axes.set(xlabel="Reservation price", ylabel="Contract price")
    basis = view_for(scenario).basis(scenario)
    bar = figure.colorbar(
        image, ax=axes, label=f"Saving in {basis}" if value.compared == "saving" else basis
    )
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
    for column, name in (("mean", "mean"), ("cvar", "CVaR (worst 5%)"), ("blend", "blend")):
        axes.plot(table["capacity"], table[column], ".-", label=name)
    axes.axvline(value.risk_averse_capacity, color="#777777", linewidth=1, label="best blend")
    run = view_for(experiment.scenario).run_name(experiment.scenario, experiment.periods)
    axes.set(xlabel="Reserved capacity (units)", ylabel=f"Total cost of a {run}")
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure
