"""The plot of an order list."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sourcesim.analysis.reporting.plot_style import (
    axes_for,
    colour,
    label,
    legend_below,
    readable_ticks,
    require_result,
    styled,
)

if TYPE_CHECKING:
    from sourcesim.analysis.replenishment.result import OrderList

_MOST_ITEMS = 20


@styled
def stock_positions(orders: OrderList, ax: Axes | None = None) -> Figure:
    """Stock on hand, on order and to order of the items that run out first, beside their levels.

    Parameters
    ----------
    orders : OrderList
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import sourcesim
    >>> orders = sourcesim.replenish([{"SKU": "A", "On hand": 3, "Mean demand": 4}])
    >>> figure = sourcesim.plots.stock_positions(orders)
    """
    require_result(orders, "OrderList", "replenish")
    table = orders.table[orders.table["mean_demand"] > 0]
    slack = table["periods_of_cover"] - table["lead_time"]
    table = table.loc[slack.nsmallest(_MOST_ITEMS).index]
    figure, axes = axes_for(ax, height=1.7 + 0.25 * len(table))
    rows = np.arange(len(table))
    left = np.zeros(len(table))
    for index, name in enumerate(("on_hand", "on_order", "order")):
        width = (table[name] / table["mean_demand"]).to_numpy()
        words = ("On hand", "On order", "Order now")[index]
        axes.barh(rows, width, 0.7, left, color=colour((0, 5, 1)[index]), label=words)
        left = left + width
    levels = table["order_up_to"] / table["mean_demand"]
    axes.scatter(levels, rows, marker="|", s=170, color=colour(6), label="Level", zorder=3)
    axes.scatter(
        table["lead_time"], rows, marker="d", s=22, color=colour(6), label="Lead time", zorder=3
    )
    axes.set_yticks(rows, [label(item, 18) for item in table["item"]])
    axes.set(xlabel=f"{orders.period.capitalize()}s of demand", ylim=(len(table) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    readable_ticks(axes.xaxis)
    legend_below(figure, axes)
    return figure
