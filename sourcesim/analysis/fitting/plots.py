"""Diagnostics of a fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim._shared import Array
from sourcesim.analysis.fitting.calibration import PROCESSES, as_process, paths_after, usual_span
from sourcesim.analysis.fitting.summary import season_names
from sourcesim.analysis.reporting.page import Picture
from sourcesim.analysis.reporting.plot_style import (
    colour,
    draw_fan,
    legend_below,
    panels_for,
    readable_ticks,
    require_result,
    styled,
)
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.distributions.transforms import pooled
from sourcesim.scenarios.history.fit.distribution_fit import law_of
from sourcesim.scenarios.history.fit.fitted_history import Fitted

if TYPE_CHECKING:
    from sourcesim.analysis.fitting.fit import Fit

Panel = Callable[[Axes, Fitted], None]
_MOST_POINTS = 4000


def pictures(fitted: Fitted) -> list[Picture]:
    captions: dict[Panel, tuple[str, str]] = {
        _history: ("The history", "About 9 values in 10 should lie in the band, at all times."),
        _quantiles: ("The distribution", "The nearer the dots are to the line, the better."),
        _autocorrelation: (
            "Persistence",
            "How much a period says about later ones, beyond its season.",
        ),
        _seasons: ("Seasons", "Each dot is one period of the history."),
    }
    found = [
        Picture(captions[panel][0], _figure(fitted, [panel]), captions[panel][1])
        for panel in ([] if fitted.drifts else _panels(fitted))
    ]
    caption = "The end of the history, and what each process expects to follow."
    return [Picture("What may come next", _fans(fitted, None), caption), *found]


def fit_fan(fit: Fit, ax: Sequence[Axes] | None = None) -> Figure:
    """The end of a history, with a fan of what may follow under each process.

    Parameters
    ----------
    fit
        What `fit` returned.
    ax
        Two Matplotlib Axes, for the steady and the drifting process; by default a new figure's.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> import pandas as pd
    >>> result = sourcesim.fit(pd.Series([4, 6, 5, 7, 3, 5] * 6), kind="demand")
    >>> [axes.get_title() for axes in sourcesim.plots.fit_fan(result).axes]
    ['Steady', 'Drifting']
    """
    require_result(fit, "Fit", "fit")
    return _fans(fit._fitted, ax)


@styled
def _fans(fitted: Fitted, ax: Sequence[Axes] | None) -> Figure:
    figure, panels = panels_for(ax, len(PROCESSES), height=5.4, sharex=True, sharey=True)
    values = fitted.periods.values
    span = max(usual_span(fitted), 4)
    shown = values.iloc[-4 * span :]
    index = shown.index.append(pd.Index([shown.index[-1] + step + 1 for step in range(span)]))
    for process, axes in zip(PROCESSES, panels, strict=True):
        times = time_axis(axes, index)
        axes.plot(times[: len(shown)], shown.to_numpy(), color=colour(0), lw=1.2, label="history")
        axes.set_title(process.capitalize())
        try:
            paths = paths_after(as_process(fitted, process), values, span)
        except SourcesimError:
            axes.set_title(f"{process.capitalize()}: does not suit this history")
        else:
            draw_fan(axes, times[len(shown) :], paths, colour(1))
        _label_values(axes, fitted)
    legend_below(figure, *panels)
    return figure


def fit_diagnostics(fit: Fit, ax: Sequence[Axes] | None = None) -> Figure:
    """A fit against its history: over time, by quantile, in persistence, and by season.

    Parameters
    ----------
    fit
        What `fit` returned.
    ax
        Matplotlib Axes to draw on, one for each panel; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> import pandas as pd
    >>> result = sourcesim.fit(pd.Series([4, 6, 5, 7, 3, 5] * 6), kind="demand")
    >>> len(sourcesim.plots.fit_diagnostics(result).axes)
    3
    """
    require_result(fit, "Fit", "fit")
    return _figure(fit._fitted, _panels(fit._fitted), ax)


def time_axis(axes: Axes, index: pd.Index) -> Array:
    """Label the x axis for periods or positions, and return where each one goes on it."""
    if not isinstance(index, pd.PeriodIndex):
        axes.set_xlabel("Period")
        return np.asarray(index + 1)
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return np.asarray(index.start_time)


def _panels(fitted: Fitted) -> list[Panel]:
    model = fitted.estimate
    panels: list[Panel] = [_history, _quantiles]
    if model.best.family != "constant" and model.sample.values.size > 7:
        panels.append(_autocorrelation)
    if model.season_count > 1:
        panels.append(_seasons)
    return panels


@styled
def _figure(fitted: Fitted, panels: list[Panel], ax: Sequence[Axes] | None = None) -> Figure:
    height = 3.9 if len(panels) == 1 else 2.7 * len(panels)
    figure, all_axes = panels_for(ax, len(panels), height=height)
    for panel, axes in zip(panels, all_axes, strict=True):
        panel(axes, fitted)
    legend_below(figure, *all_axes)
    figure.align_ylabels(all_axes)
    return figure


def _history(axes: Axes, fitted: Fitted) -> None:
    series = fitted.periods.values.dropna()
    model = fitted.estimate
    every = slice(None, None, max(len(series) // _MOST_POINTS, 1))
    times = time_axis(axes, series.index)[every]
    limits = np.array([law_of(table).quantile([0.05, 0.95]) for table in model.best.tables])
    low, high = limits[model.sample.seasons[every]].T
    axes.fill_between(times, low, high, color=colour(1), alpha=0.25, lw=0, label="fit, 90% band")
    name = "history, at the recent level" if fitted.options.level == "recent" else "history"
    axes.plot(times, model.sample.values[every], lw=1.1, color=colour(0), label=name)
    _label_values(axes, fitted)


def _quantiles(axes: Axes, fitted: Fitted) -> None:
    values = np.sort(fitted.estimate.sample.values)
    ranks = np.unique(np.linspace(0, values.size - 1, 400).round().astype(int))
    law = pooled([law_of(table) for table in fitted.estimate.best.tables])
    expected = law.quantile((ranks + 0.5) / values.size)
    axes.plot(expected, expected, color=colour(1), label="fit")
    axes.plot(expected, values[ranks], ".", color=colour(0), markersize=5)
    axes.set(xlabel="Quantiles of the fit", ylabel="Quantiles of the history")
    readable_ticks(axes.xaxis, axes.yaxis)


def _autocorrelation(axes: Axes, fitted: Fitted) -> None:
    model = fitted.estimate
    scores = pd.Series(model.best.scores - model.best.scores.mean(), model.sample.times)
    lags = np.arange(1, min(24, len(scores) // 3) + 1)
    products = [(scores * scores.set_axis(scores.index + lag)).mean() for lag in lags]
    axes.bar(lags, np.array(products) / (scores**2).mean(), color=colour(0))
    axes.plot(lags, model.best.autocorrelation**lags, color=colour(1), lw=2, label="fit")
    axes.set(xlabel=f"{(fitted.periods.period or 'period').capitalize()}s apart")
    axes.set(ylabel="Autocorrelation", ylim=(min(axes.get_ylim()[0], -0.1), 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))


def _seasons(axes: Axes, fitted: Fitted) -> None:
    model = fitted.estimate
    names = season_names(fitted)
    sample = model.sample
    places = range(model.season_count)
    every = slice(None, None, sample.values.size // _MOST_POINTS * model.season_count + 1)
    axes.plot(sample.seasons[every], sample.values[every], ".", color=colour(0), alpha=0.45)
    means = [law_of(table).mean for table in model.best.tables]
    axes.plot(places, means, color=colour(1), lw=2, label="fit")
    shown = places[:: max(len(places) // 12, 1)]
    axes.set_xticks(shown, [names[at].split()[-1][:3] for at in shown])
    axes.set_xlabel(str(fitted.periods.period).capitalize())
    _label_values(axes, fitted)


def _label_values(axes: Axes, fitted: Fitted) -> None:
    axes.set_ylabel(str(fitted.kind).capitalize())
    readable_ticks(axes.yaxis)
