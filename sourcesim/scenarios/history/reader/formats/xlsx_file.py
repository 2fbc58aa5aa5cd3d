"""XLSX workbooks, transitional or strict, as one grid for each sheet.

The sheets' XML is read here and not by openpyxl, which fills in every empty row and cell, does not
read strict workbooks, and cannot tell a formula with no saved value from an empty cell.
"""

from __future__ import annotations

import math
import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import column_index_from_string, get_column_letter

from sourcesim.errors import DataError, LimitError, Note
from sourcesim.scenarios.history.reader.formats.sheets import (
    DAYS_FROM_1900_TO_1904,
    MergedRange,
    SheetEntry,
    chosen_grids,
    place_of,
    shown_date,
    shown_number,
    unmerged,
)
from sourcesim.scenarios.history.reader.grid import (
    LONGEST_CELL,
    Cell,
    Grid,
    Row,
    check_cell_count,
    collect_rows,
)

MAX_EMPTY_CELLS = 5_000_000
MAX_COLUMNS = 16_384
MAX_SHEETS = 1_000

Attributes = dict[str, str]
# The last of a run stays, since a cell with no address follows the one before it.
_EMPTY_CELLS = re.compile(rb'(?:<c r="[^<>]*+(?<=/)>(?=<c r="))++')
_RANGE = re.compile(r"([A-Z]{1,3})(\d+):[A-Z]+(\d+)")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
# Built-in formats of dates in East Asian and Thai locales, which a workbook does not spell out.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}
# A cell with a value has at most this many tags, counting its share of the row's.
_TAGS_OF_A_VALUE = 8


class _Package:
    """The parts of a workbook, with a running count of the tags that hold nothing."""

    def __init__(self, archive: zipfile.ZipFile, origin: str) -> None:
        self.origin = origin
        self._archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        self._empty = 0

    def read(self, name: str) -> bytes:
        xml = self._archive.read(self._names[name.lower()])
        tags = xml.count(b"<")
        if tags > MAX_EMPTY_CELLS / 100:
            values = (xml.count(b"v>") + xml.count(b"t>")) // 2
            self._empty += max(tags - _TAGS_OF_A_VALUE * values, 0)
        if self._empty > MAX_EMPTY_CELLS:
            raise LimitError(
                f"over the limit of {MAX_EMPTY_CELLS:,} empty cells and rows",
                fix="copy the table to a new workbook, or save it as CSV",
                origin=self.origin,
            )
        return xml

    def elements(self, name: str, *wanted: str) -> list[tuple[str, Attributes]]:
        """The elements of a small part that have one of these names, in order."""
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if (local := _local(tag)) in wanted:
                found.append((local, {_local(key): value for key, value in attributes.items()}))

        _parse(self.read(name), start)
        return found

    def links(self, name: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, file = posixpath.split(name)
        listing = self.elements(posixpath.join(folder, "_rels", f"{file}.rels"), "Relationship")
        return {
            link["Id"]: (
                posixpath.basename(link["Type"]),
                posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/"),
            )
            for _, link in listing
        }

    def has(self, name: str) -> bool:
        return name.lower() in self._names


@dataclass(frozen=True)
class _Book:
    """What the sheets refer to. `formats` has the number format of each style, by its index."""

    package: _Package
    strings: list[str]
    formats: dict[str, str]
    date_styles: frozenset[str]
    day_offset: int


def workbook_grids(archive: zipfile.ZipFile, origin: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    package = _Package(archive, origin)
    main = dict(package.links("").values())["officeDocument"]
    if main.endswith(".bin"):
        raise DataError("is a binary XLSB workbook", fix="save it as XLSX or CSV", origin=origin)
    links = package.links(main)
    parts = {kind: name for kind, name in links.values() if package.has(name)}
    elements = package.elements(main, "workbookPr", "sheet")
    if len(elements) > MAX_SHEETS + 2:
        raise LimitError(
            f"over the limit of {MAX_SHEETS:,} sheets",
            fix="save the sheet that you need on its own",
            origin=origin,
        )
    is_1904 = any(each.get("date1904") in ("1", "true") for _, each in elements)
    formats = _number_formats(package, parts["styles"]) if "styles" in parts else {}
    date_formats = set(filter(is_date_format, set(formats.values())))
    book = _Book(
        package,
        _shared_strings(package.read(parts["sharedStrings"])) if "sharedStrings" in parts else [],
        formats,
        frozenset(style for style, code in formats.items() if code in date_formats),
        DAYS_FROM_1900_TO_1904 * is_1904,
    )
    # Each part is read once, however many sheets claim it.
    entries = {
        links[each["id"]][1]: each
        for tag, each in elements
        if tag == "sheet" and links.get(each.get("id", ""), ("",))[0] == "worksheet"
    }
    sheets = [
        SheetEntry(
            each["name"],
            each.get("state", "visible") != "visible",
            partial(_grid, book, part, each["name"]),
        )
        for part, each in entries.items()
    ]
    return chosen_grids(sheets, sheet, origin)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _parse(
    xml: bytes,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type, whose entities could expand")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.Parse(xml, True)


def _number_formats(package: _Package, part: str) -> dict[str, str]:
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    codes |= {str(number): "yyyy-mm-dd" for number in _LOCAL_DATES}
    styles: list[str] = []
    section = ""
    for tag, each in package.elements(part, "numFmt", "cellStyleXfs", "cellXfs", "dxfs", "xf"):
        if tag == "numFmt":
            if section != "dxfs":
                codes[each.get("numFmtId", "")] = each.get("formatCode", "")[:255]
        elif tag != "xf":
            section = tag
        elif section == "cellXfs":
            styles.append(each.get("numFmtId", "0"))
    return {str(index): codes.get(number, "") for index, number in enumerate(styles)}


def _tidied(text: str) -> str:
    if "_x00" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return text.strip()[:LONGEST_CELL]


def _shared_strings(xml: bytes) -> list[str]:
    strings: list[str] = []
    heard: list[str] = []
    runs: list[str] = []

    def end(tag: str) -> None:
        tag = _local(tag)
        if tag == "t":
            runs.append("".join(heard))
        elif tag == "rPh" and runs:
            # A phonetic guide is not part of the text.
            runs.pop()
        elif tag == "si":
            strings.append(_tidied("".join(runs)))
            runs.clear()

    _parse(xml, lambda *_: heard.clear(), end, heard.append)
    return strings


class _SheetReader:
    """Collects the cells that hold something, as the XML parser meets them."""

    def __init__(self, book: _Book, place: str) -> None:
        self.book = book
        self.place = place
        self.rows: list[tuple[int, Row]] = []
        self.ranges: list[MergedRange] = []
        self.uncalculated: list[str] = []
        self.heard: list[str] = []
        self._row: list[Cell] = []
        self._line = 0
        self._column = 0
        self._width = 0
        self._cell: Attributes = {}
        self._value = ""
        self._has_formula = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self.heard.clear()
        if ":" in tag:
            tag = _local(tag)
        if tag == "c":
            self._cell = attributes
            self._value = ""
            self._has_formula = False
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            if self._column > MAX_COLUMNS:
                raise LimitError(
                    f"row {self._line}: over the limit of {MAX_COLUMNS:,} columns",
                    fix="copy the table to a new workbook, or save it as CSV",
                    origin=self.place,
                )
        elif tag == "row":
            self._line = int(float(attributes.get("r", self._line + 1)))
            self._column = 0
            self._row = []
        elif tag == "f":
            self._has_formula = True
        elif tag == "mergeCell" and (found := _RANGE.fullmatch(attributes.get("ref", ""))):
            column = column_index_from_string(found[1]) - 1
            self.ranges.append(MergedRange(column, int(found[2]), int(found[3])))

    def end(self, tag: str) -> None:
        if ":" in tag:
            tag = _local(tag)
        if tag == "v" or tag == "t":
            self._value += "".join(self.heard)
        elif tag == "c":
            if self._value:
                self._keep(self._typed())
            elif self._has_formula and self._cell.get("t") != "str":
                self.uncalculated.append(f"{get_column_letter(self._column)}{self._line}")
        elif tag == "row" and self._row:
            self.rows.append((self._line, self._row))
            self._width = max(self._width, len(self._row))
            check_cell_count(self._width * len(self.rows), self.place)

    def _keep(self, cell: Cell) -> None:
        if cell != "":
            self._row += [""] * (self._column - len(self._row))
            self._row[self._column - 1] = cell

    def _typed(self) -> Cell:
        kind = self._cell.get("t", "n")
        if kind == "s":
            return self.book.strings[int(self._value)]
        if kind == "b":
            return str(self._value.strip() in ("1", "true"))
        if kind != "n":
            return _tidied(self._value)
        try:
            value = float(self._value)
        except ValueError:
            return _tidied(self._value)
        if not math.isfinite(value):
            return "#NUM!"
        style = self._cell.get("s", "0")
        if style in self.book.date_styles:
            return shown_date(value, self.book.day_offset)
        return shown_number(value, self.book.formats.get(style, ""))


def _grid(book: _Book, part: str, title: str) -> Grid:
    place = place_of(book.package.origin, title)
    reader = _SheetReader(book, place)
    xml = _EMPTY_CELLS.sub(b"", book.package.read(part))
    _parse(xml, reader.start, reader.end, reader.heard.append)
    merged: dict[tuple[int, int], float] = {}
    rows, lines = collect_rows(place, unmerged(reader.rows, reader.ranges, merged))
    note = None
    if cells := reader.uncalculated:
        note = Note(
            f"formulas with no saved value ({len(cells):,}, from cell {cells[0]}) look empty",
            fix="open the workbook in a spreadsheet program and save it",
        )
    return Grid(
        place,
        rows,
        lines,
        sheet=title,
        merged=merged,
        uncalculated=note,
        day_offset=book.day_offset,
    )
