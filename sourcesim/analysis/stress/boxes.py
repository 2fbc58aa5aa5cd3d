"""Box plots, one above another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from sourcesim._shared import Array
from sourcesim.analysis.style import colour, new_figure, readable_ticks, styled
from sourcesim.analysis.wording import amount

CAPTION = (
    "A box holds the middle half, its line is the median, and its dot the mean. "
    "Whiskers reach the least and the most."
)


class Box(NamedTuple):
    name: str
    sample: Array
    shade: int


@styled
def box_figure(boxes: Sequence[Box], axis_title: str) -> Figure:
    figure = new_figure(max(2.2, 1.0 + 0.3 * len(boxes)))
    axes = figure.subplots()
    names, samples, shades = zip(*boxes, strict=True)
    drawn = axes.boxplot(
        samples,
        orientation="horizontal",
        whis=(0, 100),
        widths=0.6,
        patch_artist=True,
        showmeans=True,
        medianprops={"color": "black", "linewidth": 1.5},
        meanprops={"marker": "o", "mfc": "white", "mec": "black", "markersize": 4},
    )
    for box, shade in zip(drawn["boxes"], shades, strict=True):
        box.set_facecolor((colour(shade), 0.65))
    axes.set_yticks(range(1, len(boxes) + 1), names, fontsize=10)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    readable_ticks(axes.xaxis)
    tops = [float(np.abs(sample).max()) for sample in samples]
    if max(tops) > max(8 * min(tops), 30):
        axes.set_xscale("symlog", linthresh=1, linscale=0.5)
        axes.set_xlim(left=min(1.3 * min(map(np.min, samples)), -0.1), right=1.3 * max(tops))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
        axis_title += ", log scale past 1"
    axes.set_xlabel(axis_title, loc="right")
    return figure
