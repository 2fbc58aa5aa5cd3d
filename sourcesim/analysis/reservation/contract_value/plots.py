"""Plots of what a contract is worth."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.reporting.formatting import amount, number
from sourcesim.analysis.reporting.plot_style import legend_below, new_figure, readable_ticks, styled
from sourcesim.analysis.reservation.contract_value.result import ContractValue

_MOST_LABELS = 7


@styled
def contract_savings(value: ContractValue) -> Figure:
    """The saving over the grid of contract and reservation prices."""
    scenario = value.experiment.scenario
    cells = value.table.pivot(index="price", columns="reservation_price", values=value.compared)
    grid, figure = cells.to_numpy(dtype=float), new_figure()
    axes = figure.subplots()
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
        image, label=f"Saving in {basis}" if value.compared == "saving" else basis
    )
    readable_ticks(bar.ax.yaxis)
    return figure


@styled
def risk_trade_off(value: ContractValue) -> Figure:
    """The mean, the CVaR and their blend against capacity."""
    table, experiment, figure = value.capacities, value.experiment, new_figure()
    axes = figure.subplots()
    for column, name in (("mean", "mean"), ("cvar", "CVaR (worst 5%)"), ("blend", "blend")):
        axes.plot(table["capacity"], table[column], ".-", label=name)
    axes.axvline(value.risk_averse_capacity, color="#777777", linewidth=1, label="best blend")
    run = view_for(experiment.scenario).run_name(experiment.scenario, experiment.periods)
    axes.set(xlabel="Reserved capacity (units)", ylabel=f"Total cost of a {run}")
    readable_ticks(axes.xaxis, axes.yaxis)
    legend_below(figure, axes)
    return figure
