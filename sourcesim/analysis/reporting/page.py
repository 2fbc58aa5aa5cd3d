"""A self-contained HTML page of sentences, tables and figures."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import sourcesim
from sourcesim.errors import printable, spelled

if TYPE_CHECKING:
    import jinja2
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first `labels` columns are text, and the rest numbers.

    A table that `stacks` shows each row as a card at phone width, so that no column is hidden.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    stacks: bool = False

    def text(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        sides = ["<" if index < self.labels else ">" for index in range(len(widths))]
        return "\n".join(
            "  ".join(f"{c:{s}{w}}" for c, s, w in zip(line, sides, widths, strict=True)).rstrip()
            for line in lines
        )


@dataclass(frozen=True)
class Picture:
    title: str
    figure: Figure
    caption: str = ""

    @property
    def address(self) -> str:
        from sourcesim.analysis.reporting.plot_style import rendered

        return (
            "data:image/svg+xml;base64," + base64.b64encode(rendered(self.figure, "svg")).decode()
        )


Block = Table | Picture


@dataclass(frozen=True)
class Page:
    """`lead` is the answer, and comes first. `inputs` is shown verbatim at the foot."""

    title: str
    lead: Sequence[str]
    blocks: Sequence[Block]
    notes: Sequence[str] = ()
    inputs: str = ""

    def html(self) -> str:
        return (
            _templates().get_template("page.html").render(page=self, version=sourcesim.__version__)
        )

    def fragment(self) -> str:
        """The same without a head or styles, for a notebook."""
        return _templates().get_template("body.html").render(page=self)


def _shown(value: object) -> object:
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return "\n".join(map(printable, spelled(value).split("\n")))


@cache
def _templates() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sourcesim.analysis"),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment
