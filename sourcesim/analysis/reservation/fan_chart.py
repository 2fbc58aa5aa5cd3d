"""The range of prices or demands to come, as a fan."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim._shared import Array
from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.reporting.plot_style import (
    CONTRACT_COLOURS,
    MEANINGS,
    axes_for,
    label,
    legend_below,
    readable_ticks,
    styled,
)
from sourcesim.analysis.reservation.plots import reservation_of
from sourcesim.analysis.reservation.wording import units_of
from sourcesim.sim.reservation.sample_paths import PathSampler

_PATHS = 2000
_MOST_PERIODS = 400


def draw_fan(axes: Axes, times: Array, paths: Array, tint: str) -> None:
    """`paths` has periods in rows. The bands hold 90% and 50% of them."""
    lowest, low, median, high, highest = np.quantile(paths, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    axes.fill_between(times, lowest, highest, color=tint, alpha=0.2, lw=0, label="9 in 10")
    axes.fill_between(times, low, high, color=tint, alpha=0.35, lw=0, label="half")
    axes.plot(times, median, color=tint, label="median")


@styled
def price_fan(comparison: Comparison, *, ax: Axes | None = None) -> Figure:
    """Plot the range of the spot price in each period, beside the fixed contract prices.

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
    >>> comparison = sourcesim.compare("mid", ["optimal"], 100, term=6, start={"price": 15}, seed=1)
    >>> sourcesim.plots.price_fan(comparison).axes[0].get_ylabel()
    'Spot price'
    """
    scenario = reservation_of(comparison)
    periods = min(comparison.experiment.periods, _MOST_PERIODS)
    sampler = PathSampler(scenario, comparison.seed, range(_PATHS), periods)
    prices = np.vstack([block.prices for block in sampler.blocks(0)])
    figure, axes = axes_for(ax)
    draw_fan(axes, np.arange(1.0, periods + 1), prices, MEANINGS["spot"])
    for index, (offer, name) in enumerate(zip(scenario.contracts, scenario.source_names, strict=False)):
        tint = CONTRACT_COLOURS[index % len(CONTRACT_COLOURS)]
        if offer.price is not None:
            axes.axhline(offer.price, color=tint, linestyle="--", label=label(name))
        elif offer.index and offer.index.cap is not None:
            axes.axhline(offer.index.cap, color=tint, linestyle=":", label=f"cap of {label(name)}")
    axes.set_xlabel((scenario.period or "period").capitalize())
    axes.set_ylabel(units_of(scenario).of_price("Spot price"))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    readable_ticks(axes.yaxis)
    legend_below(figure, axes)
    return figure
