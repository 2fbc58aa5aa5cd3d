"""A table once it has been found in a grid: its body and its columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sourcesim.errors import DataError
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.grid import Cell, Grid, Row, cell_at


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    `headers` has all that is written above it, its name first. A column that `is_added` is not in
    the file, and has `rows` of its own.
    """

    index: int
    headers: tuple[str, ...]
    holds: str
    rows: Sequence[Row]
    is_added: bool = False

    @property
    def name(self) -> str:
        return self.headers[0] if self.headers else f"column {self.index + 1}"

    @cached_property
    def cells(self) -> list[Cell]:
        return [cell_at(row, 0 if self.is_added else self.index) for row in self.rows]

    @cached_property
    def sample(self) -> list[Cell]:
        """Some sixty cells from all through the column, without those that are blank."""
        cells = (cell_at(row, self.index) for row in self.rows[:: max(len(self.rows) // 60, 1)])
        return [cell for cell in cells if not vocabulary.is_blank(cell)]


@dataclass(frozen=True)
class Layout:
    """A table: `body` is the grid from its first row of data, `width` the fields in the header.

    The rest concerns a table that `is_turned`, because its periods ran across the page. `unit` is
    what the periods count, if they have no dates. `conditions_met` are the keys of `where` that
    chose its columns, and `several` is the error to raise if no one column stands out.
    """

    body: Grid
    columns: list[Column]
    titles: list[str]
    width: int | None
    unit: str | None = None
    conditions_met: tuple[str, ...] = ()
    several: DataError | None = None
    is_turned: bool = False
