"""The range of prices or demands to come, as a fan."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim.analysis.comparison import Comparison
from sourcesim.analysis.reporting.plot_style import (
    CONTRACT_COLOURS,
    MEANINGS,
    axes_for,
    draw_fan,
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
    for index, (offer, name) in enumerate(
        zip(scenario.contracts, scenario.source_names, strict=False)
    ):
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
