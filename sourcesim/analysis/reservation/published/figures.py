"""The figures of Inderfurth, Kelle and Kleber (2011), drawn from our values."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sourcesim.analysis.comparison import compare
from sourcesim.analysis.reporting.page import Picture
from sourcesim.analysis.reporting.plot_style import new_figure, styled
from sourcesim.analysis.reservation.plots import levels
from sourcesim.analysis.stress.plots import CAPTION, GapBox, box_figure
from sourcesim.scenarios.base import Scenario

_AXIS = "Extra cost of the heuristic (%)"


def levels_on(mid: Scenario) -> dict[str, Picture]:
    comparison = compare(mid, ["optimal", "heuristic"], replications=2, seed=0)
    caption = "A line ends at the price above which the policy buys nothing spot."
    return {"levels": Picture("Optimal against heuristic levels", levels(comparison), caption)}


def gaps(solved: pd.DataFrame) -> dict[str, Picture]:
    overall = [
        GapBox("own R", solved["gap"].to_numpy(), 0),
        GapBox("optimal R", solved["gap_given_capacity"].to_numpy(), 1),
    ]
    by_spread = [
        GapBox(f"{key} = {level}", sample.to_numpy(), shade)
        for shade, key in enumerate(("demand.sd", "spot.sd"))
        for level, sample in solved.groupby(key)["gap"]
    ]
    return {
        "gaps": Picture("Extra cost of the heuristic", box_figure(overall, _AXIS), CAPTION),
        "gaps-by-sd": Picture("The same by standard deviation", box_figure(by_spread, _AXIS)),
    }


def errors(solved: pd.DataFrame) -> dict[str, Picture]:
    return {
        "capacity-errors": Picture("Errors in R", _shares(solved["capacity_error"], "R")),
        "level-errors": Picture("Errors in S_L", _shares(solved["level_error"], "S_L")),
    }


@styled
def _shares(differences: pd.Series, name: str) -> Figure:
    shares = 100 * differences.value_counts(normalize=True)
    figure = new_figure(3.2)
    axes = figure.subplots()
    axes.bar(shares.index, shares)
    axes.set(xlabel=f"Heuristic less optimal {name} (units)", ylabel="Share of instances (%)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
