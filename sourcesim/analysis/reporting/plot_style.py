"""One look for every figure, without touching the user's own Matplotlib settings."""

from __future__ import annotations

import functools
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

import sourcesim
from sourcesim._shared import Array
from sourcesim.analysis.reporting.formatting import amount
from sourcesim.errors import SourcesimError, option, printable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#333333", "#999999")
# A colour means one thing on a page. Sources and costs have those above, and policies these.
POLICY_COLOURS = (
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#8C510A",
    "#777777",
    "#AA4499",
    "#000000",
    "#DDCC77",
    "#6699CC",
)
MEANINGS = {
    "contract": COLOURS[0],
    "spot": COLOURS[1],
    "holding": COLOURS[2],
    "shortage": COLOURS[3],
    "order": COLOURS[4],
    "reservation": COLOURS[5],
    "overflow": "#A6DBA0",
    "shortfall": "#F4A582",
    "rebate": "#C6DBEF",
    "resale": "#FFE08A",
    "closing": "#F0E442",
}
CONTRACT_COLOURS = (COLOURS[0], "#08306B", "#3FC1E0", "#5A7D9A")
LINE_STYLES = ("-", "--", "-.", ":")
_SETTINGS: dict[Any, Any] = {
    "font.size": 11,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "text.parse_math": False,
    "svg.hashsalt": "sourcesim",
}

Arguments = ParamSpec("Arguments")


class Canvas(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Make a plot function draw in the house style."""

    @functools.wraps(plot)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS):
            return plot(*args, **kwargs)

    return in_style


def new_figure(height: float = 3.9, width: float = 6.0) -> Figure:
    """An empty figure, narrow enough that its text is legible when a phone scales it down."""
    return Canvas(figsize=(width, height), layout="constrained")


def axes_for(ax: Axes | None, height: float = 3.9, width: float = 6.0) -> tuple[Figure, Axes]:
    """The figure and axes of a plot with one panel: the user's `ax`, or new ones."""
    figure, panels = panels_for(None if ax is None else [ax], 1, height=height, width=width)
    return figure, panels[0]


def panels_for(
    ax: Sequence[Axes] | None,
    rows: int,
    columns: int = 1,
    *,
    height: float = 3.9,
    width: float = 6.0,
    **layout: Any,
) -> tuple[Figure, list[Axes]]:
    """The figure and axes of a plot with several panels, row by row: the user's, or new ones.

    `layout` is passed to `Figure.subplots` for a new figure.
    """
    if ax is None:
        figure = new_figure(height, width)
        return figure, list(figure.subplots(rows, columns, squeeze=False, **layout).flat)
    panels = list(np.ravel(np.asarray(ax, dtype=object)))
    count = rows * columns
    if len(panels) != count or not all(isinstance(panel, Axes) for panel in panels):
        wanted = "one Matplotlib Axes" if count == 1 else f"a sequence of {count} Matplotlib Axes"
        raise SourcesimError(f"{option('ax')} must be {wanted} for this plot")
    owner = panels[0].figure
    # The axes may sit in a subfigure, whose own `figure` is the whole one.
    return (owner if isinstance(owner, Figure) else owner.figure), panels


def require_result(value: object, class_name: str, made_by: str) -> None:
    """Refuse anything but the public class `class_name`, which the function `made_by` returns.

    The class is named, not imported, because result classes import the plots for their reports.
    """
    if not isinstance(value, getattr(sourcesim, class_name)):
        raise SourcesimError(
            f"this plot takes a {class_name}, not a {type(value).__name__}",
            fix=f"pass what sourcesim.{made_by}(...) returns",
        )


def rendered(figure: Figure, file_format: str) -> bytes:
    """The figure as the bytes of a PNG or SVG file."""
    buffer = io.BytesIO()
    for text in _texts(figure):
        text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        if file_format != "svg":
            figure.savefig(buffer, format=file_format, dpi=130)
            return buffer.getvalue()
        canvas = figure.canvas
        dpi = figure.dpi
        figure.dpi = 130
        # `savefig` would draw it all twice, the first time only to lay it out.
        svg: Any = FigureCanvasSVG(figure)
        svg.print_svg(buffer, metadata={"Date": None})
        figure.set_canvas(canvas)
        figure.dpi = dpi
    # Tick labels are made as the figure is drawn, and XML has no way to write these bytes.
    return re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]", b" ", buffer.getvalue())


def _texts(artist: Artist) -> Iterator[Text]:
    """All but the tick labels. Looking for those would make ticks that are never drawn."""
    if isinstance(artist, Text):
        yield artist
    for child in [artist.label] if isinstance(artist, Axis) else artist.get_children():
        yield from _texts(child)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def policy_colour(index: int) -> str:
    return POLICY_COLOURS[index % len(POLICY_COLOURS)]


def label(text: str, width: int = 24) -> str:
    """A user's text, cut to fit. A leading underscore would hide it from a legend."""
    text = printable(f" {text}" if text.startswith("_") else text)
    return text if len(text) <= width else text[: width - 1] + "…"


def legend_below(figure: Figure, *axes: Axes) -> None:
    """One legend for all the axes: below a figure of our own, or inside the user's last axes."""
    entries: dict[str, Any] = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    if not isinstance(figure, Canvas):
        axes[-1].legend(entries.values(), entries.keys())
    else:
        columns = min(len(entries), 3 if max(map(len, entries)) <= 17 else 2)
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def readable_ticks(*axes: Axis) -> None:
    """Give each axis a few ticks, with separators and suffixes instead of exponents."""
    for axis in axes:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: amount(value, 5)))


def draw_fan(axes: Axes, times: Array, paths: Array, tint: str) -> None:
    """`paths` has periods in rows. The bands hold 90% and 50% of them."""
    lowest, low, median, high, highest = np.quantile(paths, [0.05, 0.25, 0.5, 0.75, 0.95], axis=1)
    axes.fill_between(times, lowest, highest, color=tint, alpha=0.2, lw=0, label="9 in 10")
    axes.fill_between(times, low, high, color=tint, alpha=0.35, lw=0, label="half")
    axes.plot(times, median, color=tint, label="median")
