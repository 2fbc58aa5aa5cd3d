"""Which column and rows are meant. Where a person would have to ask, so does this."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.options import Kind
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import BLANK, NUMBER
from sourcesim.scenarios.history.reader.grid import Cell, bare_code, normalise_text, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number
from sourcesim.scenarios.history.reader.tables import Column, Layout


def matching_columns(columns: Sequence[Column], wanted: str) -> list[Column]:
    name = normalise_text(wanted)
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.name == wanted,
        lambda column: name in map(normalise_text, (column.name, *column.headers)),
        lambda column: name == str(column.index + 1),
        lambda column: name in normalise_text(" ".join(column.headers)),
    ]
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def named_column(layout: Layout, wanted: str, key: str) -> Column:
    origin = layout.body.origin
    found = matching_columns(layout.columns, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        names = quoted(f"{column.index + 1}: {column.name}" for column in found)
        raise DataError(
            f"{wanted!r} fits {names}",
            fix=f"give {option(key)} in full or by number",
            origin=origin,
        )
    names = _nearest(wanted, [column.name for column in layout.columns if column.holds != BLANK])
    raise DataError(f"has no column {wanted!r}", fix=f"for {option(key)}, {names}", origin=origin)


def _nearest(wanted: str, choices: Sequence[str]) -> str:
    near = difflib.get_close_matches(wanted, choices[:5000], n=1)
    return f"did you mean {quoted(near)}?" if near else f"choose from {quoted(choices, 10)}"


def rows_where(layout: Layout, conditions: dict[str, str]) -> list[int]:
    """The positions of the rows that meet every condition."""
    kept = list(range(len(layout.body.rows)))
    for name, wanted in conditions.items():
        column = named_column(layout, name, "where")
        cells = column.cells
        present = dict.fromkeys(cells[at] for at in kept)
        matching = {cell for cell in present if text_of(cell) == wanted}
        matching = matching or {
            cell for cell in present if normalise_text(cell) == normalise_text(wanted)
        }
        # A spreadsheet drops the zeros that lead a code, and a data frame adds ".0".
        matching = matching or {cell for cell in present if bare_code(cell) == bare_code(wanted)}
        if not matching:
            fix = _nearest(wanted, [text_of(cell) for cell in present])
            raise DataError(
                f"no row has {column.name!r} = {wanted!r}", fix=f"{fix}", origin=layout.body.origin
            )
        kept = [at for at in kept if cells[at] in matching]
    return kept


def value_column(
    layout: Layout, taken: Sequence[Column], kept: list[int], kind: Kind | None
) -> tuple[Column, list[str]]:
    """The one column of numbers that can be meant, and a note if there were others."""
    origin = layout.body.origin
    numeric = [c for c in layout.columns if c.holds == NUMBER and c not in taken]
    if not numeric or (len(numeric) == 1 and normalise_text(numeric[0].name) in ("date", "datum")):
        raise DataError(
            "has no column of numbers beside its dates", fix="check the export", origin=origin
        )
    wording = {"price": vocabulary.PRICE, "demand": vocabulary.DEMAND}.get(
        kind or "", vocabulary.VALUE
    )
    preferences: list[Callable[[Column], bool]] = [
        lambda column: not _is_bookkeeping(column, [column.cells[at] for at in kept]),
        lambda column: bool(column.headers),
    ]
    candidates = numeric
    for prefer in preferences:
        if len(candidates) > 1:
            candidates = list(filter(prefer, candidates)) or candidates
    rivals = candidates
    if len(candidates) > 1:
        amounts = [column for column in candidates if not vocabulary.names_a_code(column.name)]
        named = [column for column in amounts if wording.within(column.name) and kind]
        named = named or [column for column in candidates if vocabulary.VALUE.names(column.name)]
        if kind != "price" and any(vocabulary.RECEIPT.within(c.name) for c in candidates):
            named = [c for c in amounts if vocabulary.ISSUE.within(c.name)] or named
        if len(named) != 1:
            if layout.several:
                raise layout.several
            fix = f"set {option('column')} to one of {quoted((c.name for c in candidates), 8)}"
            if layout.body.separator == "," and len(layout.columns) == 2 and not layout.width:
                fix += f"; or give {option('decimal', ',')} if each line is one number"
            raise DataError(f"has {len(candidates)} columns of numbers", fix=fix, origin=origin)
        candidates = named
    others = quoted((column.name for column in rivals if column is not candidates[0]), 3)
    note = Note(f"Also numeric: {others}", fix=f"see {option('column')}.")
    return candidates[0], [note] if others else []


def _is_bookkeeping(column: Column, cells: list[Cell]) -> bool:
    """A code, a count of rows, a part of the date, or one value throughout."""
    name = column.name
    if vocabulary.names_movements(name):
        return True
    texts = [text_of(cell).removesuffix(".0") for cell in cells[:1000] if is_number(cell)]
    is_whole = all(map(str.isdecimal, texts))
    if vocabulary.names_a_code(name) and is_whole and len(lengths := set(map(len, texts))) == 1:
        return lengths.pop() > 3 or vocabulary.IDENTIFIER.within(name)
    if vocabulary.names_an_amount(name):
        return False
    counts_up = is_whole and texts[:-1] in (
        [str(start + step) for step in range(len(texts) - 1)] for start in (0, 1)
    )
    parts = (vocabulary.YEAR, vocabulary.QUARTER, vocabulary.MONTH, vocabulary.WEEK, vocabulary.DAY)
    is_named = vocabulary.IDENTIFIER.within(name) or any(part.names(name) for part in parts)
    return len(set(texts)) <= 1 or counts_up or (is_whole and is_named)
