"""Tables with a row for each item and a column for each period."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sourcesim._shared import Array
from sourcesim.errors import DataError, option
from sourcesim.scenarios.history.options import History, Kind
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, NUMBER, TEXT, cell_type, is_year
from sourcesim.scenarios.history.reader.columns import matching_columns, rows_where
from sourcesim.scenarios.history.reader.date_parser import counted_date, readings_of
from sourcesim.scenarios.history.reader.grid import Cell, Grid, Row, cell_at, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number, read_numbers
from sourcesim.scenarios.history.reader.period_labels import PERIOD, counts_on, numbered_period
from sourcesim.scenarios.history.reader.pivot_tables import TITLE_ROWS, part_of_year
from sourcesim.scenarios.history.reader.tables import Column, Layout

_FEWEST_PERIODS = 4
# Bare numbers need a longer run than dates do, since a row of data could hold them.
_FEWEST_NUMBERED = 6
# So few rows may be the measures of one item, such as its price and its quantity.
_MOST_MEASURES = 12
_WORD_BEFORE = re.compile(r"[^\W\d_]{3,}[ _:]+(.+)")


@dataclass(frozen=True)
class WideTable:
    """`items` has the rows, with the columns that describe them.

    `periods` has each period's heading by position. They are dates, unless `unit` says what they
    count.
    """

    items: Layout
    periods: dict[int, Cell]
    unit: str | None

    def amounts(self, kept: Sequence[int], decimal: str | None) -> tuple[Array, tuple[str, ...]]:
        """The numbers of some rows, with NaN where there is none, and notes on reading them."""
        body = self.items.body
        cells = [cell_at(body.rows[at], index) for at in kept for index in self.periods]
        lines = [body.lines[at] for at in kept for _ in self.periods]
        fix = f"give {option('decimal', '.')} or {option('decimal', ',')}"
        numbers = read_numbers(cells, lines, body, decimal, fix)
        return np.reshape(numbers.values, (len(kept), len(self.periods))), numbers.notes

    def without_totals(self, kept: Sequence[int]) -> list[int]:
        rows = self.items.body.rows
        labels = [column.index for column in self.items.columns if column.holds == TEXT][:3]
        plain = [at for at in kept if not any(_is_total(cell_at(rows[at], i)) for i in labels)]
        return plain or list(kept)


def _is_total(cell: Cell) -> bool:
    """A label such as "North total" marks a sum, but "Total Care Shampoo" is an item."""
    words = text_of(cell).split() or [""]
    opens = len(words) <= 2 and vocabulary.TOTAL.names(words[0])
    return opens or (len(words) <= 3 and vocabulary.TOTAL.names(words[-1]))


def find_wide(grid: Grid, date_format: str | None = None) -> WideTable | None:
    """The table, if periods run across the page."""
    for at, row in enumerate(grid.rows[:TITLE_ROWS]):
        if len(row) < _FEWEST_PERIODS:
            continue
        header = _with_years(row, grid.rows[at - 1] if at else [])
        periods, unit = _dates(header, date_format), None
        if not periods:
            periods, unit = _numbered(header)
        below = [cell_type(cell_at(r, i)) for r in grid.rows[at + 1 : at + 6] for i in periods]
        if NUMBER in below and DATE not in below:
            return _table(grid, at, periods, unit)
        if sum(map(is_number, row[:60])) > len(row[:60]) / 2 and not any(map(is_year, row)):
            return None
    return None


def _with_years(row: Row, over: Row) -> Row:
    """Months or quarters as whole dates, if the row above names each year once or throughout."""
    first = next((index for index, cell in enumerate(row[:60]) if part_of_year(cell)), 0)
    if not first or not is_year(cell_at(over, first)):
        return row
    year = ""
    dates: list[Cell] = []
    for index, cell in enumerate(row):
        year = text_of(cell_at(over, index)) if is_year(cell_at(over, index)) else year
        dates.append(year + part_of_year(cell) if part_of_year(cell) else cell)
    return dates


def _dates(header: Row, date_format: str | None) -> dict[int, Cell]:
    found = {i: cell for i, cell in enumerate(header) if cell_type(cell, date_format) == DATE}
    if not found:
        # As in "Sales Jan-21". With two such words, the columns are of two measures.
        rests = {i: m for i, cell in enumerate(header) if (m := _WORD_BEFORE.match(text_of(cell)))}
        rests = {i: m for i, m in rests.items() if readings_of(m[1])}
        if len({m[0][: m.start(1)] for m in rests.values()}) == 1:
            found = {index: match[1] for index, match in rests.items()}
    if not found:
        return _numeric_dates(header)
    is_dense = 2 * len(found) > max(found) - min(found) and len(set(found.values())) > 2
    return found if len(found) >= _FEWEST_PERIODS and is_dense else {}


def _numeric_dates(header: Row) -> dict[int, Cell]:
    """Headers such as 2021, 202101 or 44197 are dates if they step evenly."""
    found = {i: cell for i, cell in enumerate(header) if re.fullmatch(r"\d{4,8}", text_of(cell))}
    if len(found) < _FEWEST_PERIODS or len(found) < sum(map(is_number, header)) or 0 in found:
        return {}
    texts = [text_of(cell) for cell in found.values()]
    weeks = [int(text[4:]) for text in texts if len(text) == 6 and is_year(text[:4])]
    if len(weeks) == len(texts) and max(weeks) > 12 and counts_on(weeks):
        return {i: f"{text[:4]}w{text[4:]}" for i, text in zip(found, texts, strict=True)}
    moments = [next(iter(readings_of(text).values()), counted_date(text)) for text in texts]
    days = [moment.toordinal() for moment in moments if moment]
    steps = [later - earlier for earlier, later in pairwise(days)]
    is_even = len(days) == len(texts) and min(steps) > 0 and max(steps) - min(steps) <= 3
    return found if is_even else {}


def _numbered(header: Row) -> tuple[dict[int, Cell], str | None]:
    labels = {i: label for i, cell in enumerate(header) if (label := numbered_period(cell))}
    units = [unit for unit, _ in labels.values()]
    unit = max(dict.fromkeys(units), key=units.count, default="")
    numbers = {index: number for index, (each, number) in labels.items() if each == unit}
    is_long = len(numbers) >= (_FEWEST_PERIODS if unit else _FEWEST_NUMBERED)
    if unit and counts_on(list(numbers.values())[::-1]):
        numbers = dict(reversed(numbers.items()))
    if not is_long or not counts_on(list(numbers.values())):
        return {}, None
    if not unit and (0 in numbers or len(numbers) < sum(map(is_number, header))):
        return {}, None
    return {index: header[index] for index in numbers}, unit or PERIOD


def _table(grid: Grid, at: int, periods: dict[int, Cell], unit: str | None) -> WideTable:
    header = grid.rows[at]
    first = min(periods)
    label_positions = [i for i in range(len(header)) if i < first or header[i] != ""]
    label_positions = [index for index in label_positions if index not in periods]
    rows: list[Row] = []
    lines: list[int] = []
    for row, line in zip(grid.rows[at + 1 :], grid.lines[at + 1 :], strict=True):
        has_numbers = any(is_number(cell_at(row, index)) for index in periods)
        if has_numbers and row != header:
            rows.append(row)
            lines.append(line)
    body = replace(grid, rows=rows, lines=lines)
    columns = []
    for index in label_positions:
        cells = [cell for row in rows[:50] if (cell := cell_at(row, index)) != ""]
        holds = NUMBER if cells and all(map(is_number, cells)) else TEXT
        name = " ".join(text_of(header[index]).split())
        columns.append(Column(index, (name,) if name else (), holds, rows))
    titles = [text_of(row[0]) for row in grid.rows[:at]]
    return WideTable(Layout(body, columns, titles, None), periods, unit)


def turned(table: WideTable, options: History, kind: Kind | None) -> Layout:
    """The chosen items as columns, beside a column of their periods."""
    items = table.items
    conditions = {
        name: wanted
        for name, wanted in options.where.items()
        # Another name may be that of a row, which is about to become a column.
        if matching_columns(items.columns, name) or len(items.body.rows) > _MOST_MEASURES
    }
    kept = rows_where(items, conditions)
    notes = ["The periods run across the page, so rows and columns have changed places."]
    if not options.column:
        kept = table.without_totals(kept)
    names = [_names(items, at) for at in kept]
    series: list[Row] = [[cell_at(items.body.rows[at], i) for i in table.periods] for at in kept]
    if options.combine and not options.column and len(kept) > 1:
        amounts, remarks = table.amounts(kept, options.decimal)
        series = [_combined(amounts, kind, items.titles)]
        names = [(f"all {len(kept):,} rows",)]
        notes += remarks
        if unknown := int(np.isnan(amounts).sum()):
            notes.append(f"Cells with no number ({unknown:,}) add nothing to their period.")
    rows: list[Row] = list(zip(table.periods.values(), *series, strict=True))
    body = replace(
        items.body,
        rows=rows,
        lines=[index + 1 for index in table.periods],
        notes=(*items.body.notes, *notes),
    )
    heading = items.columns[0].headers if items.columns and not conditions else ()
    columns = [Column(0, heading or ("period",), TEXT if table.unit else DATE, rows)]
    columns += [Column(at + 1, headers, NUMBER, rows) for at, headers in enumerate(names)]
    several = _several(items, kept) if len(series) > 1 else None
    is_one_item = len(series) <= _MOST_MEASURES and not any(map(_names_items, items.columns))
    if several and not options.column and not is_one_item and not _has_measures(names):
        raise several
    return Layout(body, columns, items.titles, None, table.unit, tuple(conditions), several, True)


def _names_items(column: Column) -> bool:
    return vocabulary.ITEM.opens(column.name)


def _has_measures(names: Sequence[tuple[str, ...]]) -> bool:
    amounts = (any(map(vocabulary.names_an_amount, each)) for each in names)
    return len(names) <= _MOST_MEASURES and any(amounts)


def _names(items: Layout, at: int) -> tuple[str, ...]:
    """A row's labels: the first, and those in words, but not its price or its lead time."""
    columns = [each for each in items.columns if each.holds == TEXT or each is items.columns[0]]
    return tuple(filter(None, (" ".join(text_of(each.cells[at]).split()) for each in columns)))


def _combined(amounts: Array, kind: Kind | None, titles: Sequence[str]) -> Row:
    counts = np.isfinite(amounts).sum(axis=0)
    is_price = kind == "price" or (kind is None and vocabulary.PRICE.within(" ".join(titles)))
    totals = np.nansum(amounts, axis=0) / (np.maximum(counts, 1) if is_price else 1)
    return [float(total) if count else "" for total, count in zip(totals, counts, strict=True)]


def _several(items: Layout, kept: Sequence[int]) -> DataError:
    combine = f"or give {option('combine', True)}"
    for column in items.columns:
        values = list(dict.fromkeys(column.cells[at] for at in kept))
        if len(values) > 1:
            name = column.name if column.headers else column.index + 1
            choice = option("where", f"{name}={text_of(values[0])}")
            return DataError(
                f"holds {len(kept):,} series, told apart by {quoted([column.name])} "
                f"({quoted(values, 4)})",
                fix=f"choose one with {choice} or {option('column')}, {combine}",
                origin=items.body.origin,
            )
    fix = f"set {option('column')} to a number from 2, {combine}"
    return DataError(f"holds {len(kept):,} series", fix=fix, origin=items.body.origin)
