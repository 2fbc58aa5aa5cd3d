"""Reading a sheet of items: which column is which, and each row as scenario keys."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sourcesim.errors import DataError, LimitError, Note, SourcesimError, option
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.grid import Cell, Grid, Row, cell_at, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import (
    CURRENCY,
    is_number,
    parse_number,
    read_numbers,
)
from sourcesim.scenarios.items import headers as named
from sourcesim.scenarios.items.headers import Heading, headings_of, periods_in, time_unit_in
from sourcesim.scenarios.overrides import parse_assignment

MAX_ITEMS = 200_000
_TITLE_ROWS = 50
_FILE_KEYS = {"history", "forecast", "forward", "where"}
_SHARES = (named.FILL_RATE, named.HOLDING_SHARE, named.SHORTAGE_SHARE)
# The power of time in each field's unit: a lead time is a time, and a mean is per time.
_POWERS = {
    named.LEAD_TIME: 1.0,
    named.MEAN: -1.0,
    named.SD: -0.5,
    named.HOLDING: -1.0,
    named.HOLDING_SHARE: -1.0,
    named.SHORTAGE: -1.0,
}
_TOTALS = re.compile(r"(?:grand |sub ?)?totals?:?|sum|summe|gesamt", re.IGNORECASE)
# Such a column of stock has what is promised taken off already.
_FREE_STOCK = re.compile(r"available|free", re.IGNORECASE)
_CURRENCY_IN_HEADER = re.compile(r"[£€$¥₹]|\b(?:USD|EUR|GBP|CHF)\b")
_QUANTITY = re.compile(r"(?P<number>.*?[\d.])\s*(?P<unit>[^\W\d_][^\d]*)")


@dataclass
class SheetRow:
    """One item. `values` has its filled cells by field, and `error` why it cannot be planned."""

    line: int
    labels: dict[str, str]
    values: dict[str, Any] = field(default_factory=dict)
    error: str | None = None

    @property
    def code(self) -> str:
        return self.labels.get(named.ITEM, "")


@dataclass(frozen=True)
class SheetColumn:
    index: int
    header: str
    heading: Heading | None

    def account(self, period: str) -> str:
        """How the column was read."""
        if self.heading is None:
            return "not used"
        key = self.heading.field
        meaning = named.MEANINGS.get(key, f"the scenario key {key}")
        unit = self.heading.time_unit or period
        if key not in _POWERS:
            return meaning
        return f"{meaning}, in {unit}s" if key == named.LEAD_TIME else f"{meaning}, per {unit}"


@dataclass(frozen=True)
class ItemSheet:
    """The sheet before its numbers are read, which takes a period."""

    grid: Grid
    columns: list[SheetColumn]
    positions: list[int]

    def column(self, key: str) -> SheetColumn | None:
        return next((c for c in self.columns if c.heading and c.heading.field == key), None)

    def cells(self, column: SheetColumn) -> list[Cell]:
        grid = self.grid
        return [
            grid.merged.get((grid.lines[at], column.index), cell_at(grid.rows[at], column.index))
            for at in self.positions
        ]

    @property
    def codes(self) -> list[str]:
        column = self.column(named.ITEM)
        assert column is not None
        return [_label(cell) for cell in self.cells(column)]

    @property
    def currency(self) -> str | None:
        """The one that the header of the unit cost names."""
        column = self.column(named.PRICE)
        found = _CURRENCY_IN_HEADER.search(column.header) if column else None
        return found[0] if found else None

    def rows(self, period: str, decimal: str | None, notes: list[str]) -> list[SheetRow]:
        """The items, with times in periods. `notes` is extended with what had to be inferred."""
        rows = [SheetRow(self.grid.lines[at], {}) for at in self.positions]
        width = self.columns[-1].index + 1
        for row, at in zip(rows, self.positions, strict=True):
            if self.grid.separator == "," and any(map(is_number, self.grid.rows[at][width:])):
                row.error = "has more fields than the header; put quotes around commas"
        for column in self.columns:
            if column.heading is None:
                continue
            cells = self.cells(column)
            if column.heading.field in named.LABELS:
                for row, cell in zip(rows, cells, strict=True):
                    row.labels[column.heading.field] = _label(cell)
            else:
                _fill(rows, cells, column, self.grid, period, decimal, notes)
        for row in rows:
            if not row.code:
                row.error = "has no item code"
        return rows


def _label(cell: Cell) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return re.sub(r'^="([^"]*)"$', r"\1", text_of(cell))


def find_sheet(grids: Sequence[Grid]) -> ItemSheet:
    """The grid and the row whose headers name the most fields."""
    scored = [
        (_field_count(row), -at, -number)
        for number, grid in enumerate(grids)
        for at, row in enumerate(grid.rows[:_TITLE_ROWS])
    ]
    count, top, number = max(scored)
    grid = grids[-number]
    top = -top
    if rivals := {grids[-n].sheet or "" for c, _, n in scored if c == count and n != number}:
        raise DataError(
            "has several sheets of items",
            fix=f"set {option('sheet')} to one of {quoted([grid.sheet or '', *sorted(rivals)])}",
            origin=grid.origin,
        )
    if not count:
        raise DataError(
            "has no header that names a column of an item sheet",
            fix="head the columns SKU, On hand, On order, Lead time, Unit cost and so on",
            origin=grid.origin,
        )
    if grid.uncalculated:
        raise DataError(grid.uncalculated.problem, fix=grid.uncalculated.fix, origin=grid.origin)
    positions = [at for at in range(top + 1, len(grid.rows)) if grid.rows[at] != grid.rows[top]]
    header = grid.rows[top]
    if positions and _is_units_row(grid.rows[positions[0]], header):
        units = grid.rows[positions.pop(0)]
        header = [_with_unit(name, cell_at(units, index)) for index, name in enumerate(header)]
    columns = _columns(header, grid.lines[top], grid.origin)
    for column in columns:
        if column.heading and _names_a_file(column.heading.field):
            raise DataError(
                f"the column {column.header!r} would name a file for each item",
                fix=f"give one history for all items as {option('demand')}",
                origin=grid.origin,
            )
    positions = [at for at in positions if not _is_no_item(grid, at)]
    if not positions:
        raise DataError("has no rows under its header", fix="add the items", origin=grid.origin)
    if len(positions) > MAX_ITEMS:
        raise LimitError(
            f"over the limit of {MAX_ITEMS:,} items", fix="split the sheet", origin=grid.origin
        )
    return ItemSheet(grid, columns, positions)


def _field_count(row: Row) -> int:
    texts = [cell for cell in row[:200] if isinstance(cell, str) and cell]
    return len({heading.field for text in texts for heading in headings_of(text)[:1]})


def _with_unit(name: Cell, unit: Cell) -> Cell:
    return f"{text_of(name)} ({text_of(unit).strip('()[]')})" if name != "" and unit != "" else name


def _is_units_row(row: Row, header: Row) -> bool:
    texts = [text_of(cell) for cell in row if cell != ""]
    is_unit = rf"[(\[].*[)\]]|%|{CURRENCY}|units?|pcs|text|-|/.*|per .*"
    units = [text for text in texts if re.fullmatch(is_unit, text) or time_unit_in(text)]
    return not any(map(is_number, row)) and len(units) > len(texts) / 2 and len(header) > 2


def _is_no_item(grid: Grid, at: int) -> bool:
    """A total, or a remark that stands alone under the table."""
    first, *others = (cell for cell in grid.rows[at] if cell != "")
    is_apart = grid.lines[at] > grid.lines[at - 1] + 1 and at >= len(grid.rows) - 3
    is_sentence = len(text_of(first).split()) > 2 and is_apart
    is_remark = not others and (is_sentence or vocabulary.REMARK.opens(first))
    return is_remark or bool(_TOTALS.fullmatch(text_of(first)))


def _columns(header: Row, line: int, origin: str) -> list[SheetColumn]:
    """Give each field the column that names it most exactly."""
    names = {i: " ".join(text_of(cell).split()) for i, cell in enumerate(header) if cell != ""}
    options = [(heading, i) for i, name in names.items() for heading in headings_of(name)]
    options.sort(key=lambda each: (each[0].field != named.ITEM, each[0].rank, each[1]))
    chosen: dict[int, Heading] = {}
    owners: dict[str, int] = {}
    for heading, index in options:
        owner = owners.get(heading.field)
        if index in chosen:
            continue
        if owner is None:
            chosen[index] = heading
            owners[heading.field] = index
        elif chosen[owner].rank == heading.rank and heading.field not in named.LABELS:
            meaning = named.MEANINGS.get(heading.field, heading.field)
            raise DataError(
                f"line {line}: both {names[owner]!r} and {names[index]!r} could be the {meaning}",
                fix="rename or remove one",
                origin=origin,
            )
    if named.ITEM not in owners:
        spare = [index for index in names if index not in chosen]
        code = owners.get(named.NAME, spare[0] if spare and spare[0] == min(names) else None)
        if code is None:
            raise DataError("has no column of item codes", fix="head one SKU", origin=origin)
        chosen[code] = Heading(named.ITEM, 9)
    is_net = named.ON_HAND in owners and _FREE_STOCK.search(names[owners[named.ON_HAND]])
    if is_net and named.ALLOCATED in owners:
        del chosen[owners[named.ALLOCATED]]
    if named.SD in owners and named.MEAN in owners and not chosen[owners[named.SD]].time_unit:
        unit = chosen[owners[named.MEAN]].time_unit
        chosen[owners[named.SD]] = chosen[owners[named.SD]]._replace(time_unit=unit)
    return [SheetColumn(index, name, chosen.get(index)) for index, name in names.items()]


def near_misses(sheet: ItemSheet) -> list[str]:
    """A note for each unused column that resembles a field which the sheet lacks."""
    usual = {
        "on hand": named.ON_HAND,
        "on order": named.ON_ORDER,
        "lead time": named.LEAD_TIME,
        "unit cost": named.PRICE,
        "mean demand": named.MEAN,
        "sd demand": named.SD,
        "order multiple": named.MULTIPLE,
        "fill rate": named.FILL_RATE,
    }
    lacking = [name for name, key in usual.items() if not sheet.column(key)]
    return [
        Note(f"The column {column.header!r} is not used", fix=f"if it is {meant!r}, call it that.")
        for column in sheet.columns
        if column.heading is None
        for meant in difflib.get_close_matches(column.header.lower(), lacking, 1, 0.7)
    ]


def _fill(
    rows: list[SheetRow],
    cells: list[Cell],
    column: SheetColumn,
    grid: Grid,
    period: str,
    decimal: str | None,
    notes: list[str],
) -> None:
    """Put a column's numbers into the rows. A cell that is none spoils only its own row."""
    assert column.heading is not None
    key = column.heading.field
    split = [_number_and_unit(cell) for cell in cells]
    fix = f"give {option('decimal', '.')} or {option('decimal', ',')}"
    lines = [row.line for row in rows]
    figures = [number for number, _ in split]
    try:
        numbers = read_numbers(figures, lines, grid, decimal, fix)
    except DataError:
        # Nothing settles the decimal mark, so the rows that depend on it are left out.
        for at, figure in enumerate(figures):
            if (form := parse_number(figure)) and form.ambiguous:
                doubt = f"may be {form.with_point:g} or {form.with_comma:g}; {fix}"
                rows[at].error = rows[at].error or f"{column.header}: {quoted([figure])} {doubt}"
                figures[at] = ""
        numbers = read_numbers(figures, lines, grid, decimal, fix)
    notes += numbers.notes
    for row, cell, (_, unit), value in zip(rows, cells, split, numbers.values, strict=True):
        if cell in ("", "-"):
            continue
        try:
            if math.isnan(value):
                row.values[key] = _setting(key, cell)
            else:
                row.values[key] = _converted(value, unit, column.heading, period)
        except SourcesimError as error:
            row.error = row.error or f"{column.header}: {quoted([cell])} {error.problem}"


def _number_and_unit(cell: Cell) -> tuple[Cell, str]:
    """Each cell may have a unit of its own, as "10 days" and "3 weeks" do."""
    form = parse_number(cell)
    if form is None or not form.unit:
        return cell, ""
    text = text_of(cell)
    if form.unit.startswith("%"):
        return text.partition("%")[0].strip(), form.unit
    found = _QUANTITY.fullmatch(text)
    return (found["number"], form.unit) if found else (re.sub(CURRENCY, "", text).strip(), "")


def _setting(key: str, cell: Cell) -> Any:
    """A cell under a dotted key may hold anything that `--set` takes."""
    if key in named.MEANINGS or key == named.SHORTAGE_SHARE or vocabulary.is_blank(cell):
        raise DataError("is not a number")
    value = parse_assignment(f"{key}={text_of(cell)}")[1]
    if _names_a_file(key, value):
        raise DataError("names a file, which a sheet may not")
    return value


def _names_a_file(key: str, value: Any = None) -> bool:
    """A sheet may come from anyone, so it cannot have other files read."""
    if _FILE_KEYS & set(key.split(".")):
        return True
    if isinstance(value, dict):
        return any(_names_a_file(name, each) for name, each in value.items())
    return isinstance(value, list) and any(_names_a_file("", each) for each in value)


def _converted(value: float, unit: str, heading: Heading, period: str) -> float:
    key = heading.field
    is_percent = unit.startswith("%")
    if is_percent and key not in _SHARES:
        raise DataError("is a percentage, and this column holds amounts")
    # A sheet holds 25% as 25, or else as 0.25 with a format.
    if is_percent or (key in _SHARES and value > 1) or (heading.is_percent and value == 1):
        value /= 100
    time_unit = time_unit_in(unit)
    if key == named.LEAD_TIME and unit and not time_unit:
        raise DataError("has no unit of time that is known")
    time_unit = time_unit or heading.time_unit
    if time_unit and key in _POWERS:
        value *= periods_in(time_unit, period) ** _POWERS[key]
    return round(value, 12) if key == named.LEAD_TIME else value
