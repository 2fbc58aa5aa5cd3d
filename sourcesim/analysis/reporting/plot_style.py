"""One look for every figure, without touching the user's own Matplotlib settings."""

from __future__ import annotations

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sourcesim.analysis.reporting.formatting import amount

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#333333", "#999999")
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
    @functools.wraps(plot)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_SETTINGS):
            return plot(*args, **kwargs)

    return in_style


def new_figure(height: float = 3.9, width: float = 6.0) -> Figure:
    """Narrow enough that its text is still legible when a phone scales it down."""
    return Canvas(figsize=(width, height), layout="constrained")


def rendered(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        undated = {"Date": None} if file_format == "svg" else None
        figure.savefig(buffer, format=file_format, dpi=130, metadata=undated)
    return buffer.getvalue()


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def label(text: str, width: int = 24) -> str:
    """A user's text, cut to fit. A leading underscore would hide it from a legend."""
    text = f" {text}" if text.startswith("_") else text
    return text if len(text) <= width else text[: width - 1] + "…"


def legend_below(figure: Figure, *axes: Axes) -> None:
    entries: dict[str, Any] = {}
    for each in axes:
        handles, labels = each.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), 3 if max(map(len, entries)) <= 17 else 2)
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def readable_ticks(*axes: Axis) -> None:
    """Few ticks, with separators and suffixes instead of exponents."""
    for axis in axes:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: amount(value, 5)))
