"""The plots of a study: box plots and maps of the gaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from sourcesim._shared import Array, suggestion
from sourcesim.analysis.reporting.formatting import amount
from sourcesim.analysis.reporting.plot_style import (
    LINE_STYLES,
    axes_for,
    colour,
    label,
    legend_below,
    readable_ticks,
    require_result,
    styled,
)
from sourcesim.analysis.stress import frames, tables
from sourcesim.analysis.stress.design import ACTUAL
from sourcesim.analysis.stress.summary import points
from sourcesim.errors import SourcesimError

if TYPE_CHECKING:
    from sourcesim.analysis.stress.result import StressTest


CAPTION = (
    "A box holds the middle half, its line is the median, and its dot the mean. "
    "Whiskers reach the least and the most."
)


class GapBox(NamedTuple):
    name: str
    sample: Array
    shade: int


@styled
def box_figure(boxes: Sequence[GapBox], axis_title: str, ax: Axes | None = None) -> Figure:
    figure, axes = axes_for(ax, max(2.2, 1.0 + 0.3 * len(boxes)))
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


_MOST_CELLS_A_SIDE = 60
# Past this, dots are drawn as an image, or the report would hold an element for each.
_MOST_VECTOR_DOTS = 2000


@styled
def gap_boxes(
    result: StressTest,
    by: str | Sequence[str] | None = None,
    policy: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Box plots of a study's gaps.

    Parameters
    ----------
    result
        What `stress` returned.
    by
        A varied key, or several, for a box at each level. By default, a box for each policy.
    policy
        Whose boxes those by level are; by default the first policy that has a gap.
    ax
        A Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> study = {"scenario": "offshore", "vary": {"costs.onshore": [20, 25]}}
    >>> result = sourcesim.stress(study, policies=["offshore-only"])
    >>> sourcesim.plots.gap_boxes(result).axes[0].get_xlabel()
    'Gap (%)'
    """
    require_result(result, "StressTest", "stress")
    table = result.table.dropna(subset=result.measure)
    chosen = _chosen(result, policy)
    samples = dict(iter(table.groupby("policy")[result.measure]))
    if not by:
        names = [chosen] if policy else result.contenders
        boxes = [GapBox(label(name), samples[name].to_numpy(), at) for at, name in enumerate(names)]
        return box_figure(boxes, _axis_title(result), ax)
    boxes = []
    for shade, key in enumerate([by] if isinstance(by, str) else by):
        levels = frames.levels(result.table[result.column(key)])
        for level, sample in samples[chosen].groupby(levels, observed=True):
            name = f"{label(key, 30)} = {label(str(level), 16)}"
            name = label(str(level), 34) if key == ACTUAL else name
            boxes.append(GapBox(name, sample.to_numpy(), shade))
    return box_figure(boxes, _axis_title(result, chosen), ax)


@styled
def gap_map(result: StressTest, policy: str | None = None, ax: Axes | None = None) -> Figure:
    """A line for each policy where a study varies one factor; a heat map where it varies two.

    Parameters
    ----------
    result
        What `stress` returned.
    policy
        Whose heat map it is; by default the first policy that has a gap.
    ax
        A Matplotlib Axes to draw on; by default those of a new figure.

    Returns
    -------
    Figure
        The figure that was drawn on.

    Examples
    --------
    >>> import sourcesim
    >>> study = {"scenario": "offshore", "vary": {"costs.onshore": [20, 25]}}
    >>> result = sourcesim.stress(study, policies=["offshore-only"])
    >>> sourcesim.plots.gap_map(result).axes[0].get_xlabel()
    'costs.onshore'
    """
    require_result(result, "StressTest", "stress")
    chosen = _chosen(result, policy)
    if len(result.factors) not in (1, 2):
        raise SourcesimError(
            f"a map needs one or two varied keys, not {len(result.factors)}", fix="use gap_boxes"
        )
    figure, axes = axes_for(ax)
    if len(result.factors) == 1:
        _lines(axes, result, [chosen] if policy else result.contenders)
        legend_below(figure, axes)
    else:
        columns = [result.table[key] for key in result.factors]
        sampled = all(map(frames.is_numeric, columns)) and _is_scattered(result)
        painted = (_dots if sampled else _cells)(axes, result, chosen)
        figure.colorbar(painted, ax=axes, label=_axis_title(result, chosen))
    return figure


def _is_scattered(result: StressTest) -> bool:
    counts = [result.table[key].nunique() for key in result.factors]
    return max(counts) > _MOST_CELLS_A_SIDE or counts[0] * counts[1] > 2 * len(result.scored)


def _lines(axes: Axes, result: StressTest, policies: Sequence[str]) -> None:
    (key,) = result.factors
    table = result.table
    numeric = frames.is_numeric(table[key])
    along = table[key] if numeric else frames.levels(table[key])
    for index, name in enumerate(policies):
        own = table["policy"] == name
        means = table.loc[own, result.measure].groupby(along[own], observed=False).mean()
        look: dict[str, Any] = {"color": colour(index), "label": label(name)}
        if numeric:
            marker = "o" if len(means) <= 40 else None
            axes.plot(means.index, means, LINE_STYLES[index % 4], marker=marker, ms=4, **look)
        else:
            height = 0.8 / len(policies)
            axes.barh(np.arange(len(means)) - 0.4 + (index + 0.5) * height, means, height, **look)
    if numeric:
        axes.set(xlabel=key, ylabel=_axis_title(result))
        readable_ticks(axes.xaxis, axes.yaxis)
    else:
        axes.set_yticks(range(len(means)), [label(level, 28) for level in means.index], fontsize=10)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.set_xlabel(_axis_title(result))
        readable_ticks(axes.xaxis)


def _colouring(values: Array) -> dict[str, Any]:
    if np.nanmin(values) < -0.05 * np.nanmax(np.abs(values)):
        return {"cmap": "RdBu_r", "norm": CenteredNorm()}
    return {"cmap": "YlOrRd", "norm": Normalize(0, max(float(np.nanmax(values)), 0.01))}


def _dots(axes: Axes, result: StressTest, policy: str) -> Any:
    own = result.table[result.table["policy"] == policy].dropna(subset=result.measure)
    own = own.sort_values(result.measure, kind="stable")
    up, across = result.factors
    axes.set(xlabel=across, ylabel=up)
    readable_ticks(axes.xaxis, axes.yaxis)
    return axes.scatter(
        own[across],
        own[up],
        c=own[result.measure],
        s=float(np.clip(12_000 / len(own), 4, 60)),
        edgecolors="#777777",
        linewidths=0.3,
        rasterized=len(own) > _MOST_VECTOR_DOTS,
        **_colouring(own[result.measure].to_numpy()),
    )


def _cells(axes: Axes, result: StressTest, policy: str) -> Any:
    grid = tables.two_way(result, policy, _MOST_CELLS_A_SIDE)
    # Long names read better down the side.
    grid = grid.T if max(map(len, grid.columns)) > max(6, *map(len, grid.index)) else grid
    values = grid.to_numpy()
    image = axes.imshow(values, origin="lower", aspect="auto", **_colouring(values))
    for axis, levels in ((axes.xaxis, grid.columns), (axes.yaxis, grid.index)):
        places = range(0, len(levels), 1 + (len(levels) - 1) // 10)
        axis.set_ticks(places, [label(levels[place], 20) for place in places], fontsize=10)
        axis.set_label_text(str(levels.name))
    if max(map(len, grid.columns)) * min(len(grid.columns), 10) > 36:
        for text in axes.get_xticklabels():
            text.set(rotation=35, ha="right")
    axes.grid(False)
    if values.shape[0] <= 12 and values.shape[1] <= 9:
        for (row, column), value in np.ndenumerate(values):
            dark = not np.isnan(value) and sum(image.to_rgba(np.array([value]))[0, :3]) < 1.3
            ink = "white" if dark else "black"
            axes.text(column, row, points(value), ha="center", va="center", color=ink, size=9)
    return image


def _chosen(result: StressTest, policy: str | None) -> str:
    if not result.contenders:
        raise SourcesimError("no policy in this study has a gap to plot")
    if policy is not None and policy not in result.contenders:
        raise SourcesimError(
            f"'{policy}' has no gap here", fix=suggestion(policy, result.contenders)
        )
    return policy or result.contenders[0]


def _axis_title(result: StressTest, policy: str | None = None) -> str:
    return f"{tables.noun(result.measure)}{f' of {label(policy)}' if policy else ''} (%)"
