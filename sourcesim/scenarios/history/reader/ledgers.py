"""Rows of a stock ledger, an order book or a till roll that are not demand."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.observations import NOT_DEMAND
from sourcesim.scenarios.history.reader import vocabulary
from sourcesim.scenarios.history.reader.cell_types import DATE, NUMBER, TEXT
from sourcesim.scenarios.history.reader.grid import Cell, normalise_text, quoted, text_of
from sourcesim.scenarios.history.reader.number_parser import is_number, parse_number
from sourcesim.scenarios.history.reader.tables import Column
from sourcesim.scenarios.history.reader.vocabulary import Vocabulary

_ISSUED, _RETURNED, _RECEIVED, _MOVED, _VOID = "issued", "returned", "received", "moved", "void"
_MOST_TYPES = 40
_TYPE_HEADER = Vocabulary(
    "type typ tipo art kind status state transaction operation action vorgang"
)
_VOID_HEADER = Vocabulary("cancelled canceled void voided deleted storniert")
_UNIT_HEADER = Vocabulary("unit uom um bun eun meins me einheit mengeneinheit unite unidad")
_YES = Vocabulary("yes y true x ja oui si")
# The order matters: "Sales return" is a return, and "Transfer out" is a transfer.
_WORDS = (
    (_VOID, Vocabulary("cancel* void* storn* annul* anulad* deleted rejected")),
    (
        _MOVED,
        Vocabulary(
            "transfer* adjust* adjmt count stocktake opening closing balance scrap* umbuchung "
            "inventur"
        ),
    ),
    (_RECEIVED, Vocabulary("purchase* vendor supplier")),
    (_RETURNED, Vocabulary("return* refund* retour* gutschrift devolucion")),
    (_RECEIVED, vocabulary.RECEIPT),
    (_ISSUED, vocabulary.ISSUE),
)
_CREDIT_NOTE = re.compile(r"credit[ _-]?(?:note|memo)")
# SAP's standard movement types. Each is reversed by the number after it.
_SAP_ISSUES = {201, 221, 231, 241, 251, 261, 281, 291, 543, 601}
_SAP_CUSTOMER_RETURNS = {651, 653, 655}


def settle_movements(
    rows: pd.DataFrame, values: Column, labels: Sequence[Column], origin: str
) -> list[str]:
    """Skip the rows that are not demand and put signs right, in place; say what was done."""
    notes: list[str] = []
    _skip_receipt_lines(rows, values, labels)
    for column in labels:
        if column.holds == DATE or len(set(column.sample)) > _MOST_TYPES:
            continue
        if _VOID_HEADER.names(column.name):
            cells = _cells(column, rows)
            yes = [cell for cell in cells.unique() if _YES.names(cell) or text_of(cell) == "1"]
            notes += _drop_void(rows, cells.isin(yes), column)
        elif vocabulary.names_movements(column.name) or _may_hold_types(column):
            notes += _by_type(rows, column, origin)
        elif _UNIT_HEADER.names(column.name) or normalise_text(column.name) == "unit of measure":
            notes += _mixed_units(rows, column)
    return notes


def _leave_out(rows: pd.DataFrame, which: pd.Series[bool]) -> None:
    rows.loc[which & rows["skipped"].isin(["", "with no value"]), "skipped"] = NOT_DEMAND


def _cells(column: Column, rows: pd.DataFrame) -> pd.Series[str]:
    return pd.Series([text_of(column.cells[at]) for at in rows.index], rows.index, dtype=object)


def _may_hold_types(column: Column) -> bool:
    if column.holds != TEXT:
        return False
    kinds = {_movement(cell, False) for cell in set(column.sample)}
    return _TYPE_HEADER.within(column.name) or ({_ISSUED, _RECEIVED} <= kinds and None not in kinds)


def _movement(cell: Cell, may_be_code: bool) -> str | None:
    text = normalise_text(cell)
    if may_be_code and (form := parse_number(cell)) and 100 <= form.with_point < 800:
        code = round(form.with_point)
        if code in _SAP_ISSUES:
            return _ISSUED
        if code - 1 in _SAP_ISSUES or code in _SAP_CUSTOMER_RETURNS:
            return _RETURNED
        return _RECEIVED if code < 200 or code in (501, 521, 531, 561) else _MOVED
    if _CREDIT_NOTE.search(text):
        return _RETURNED
    # "In progress" is a status, and no receipt.
    if text.startswith(("in ", "out of")):
        return None
    return next((kind for kind, words in _WORDS if words.within(text)), None)


def _by_type(rows: pd.DataFrame, column: Column, origin: str) -> list[str]:
    is_ledger = bool(vocabulary.names_movements(column.name))
    cells = _cells(column, rows)
    # The whole file tells the types, though `where` may have kept rows of only one.
    last_rows = dict(zip(column.cells, column.rows, strict=True))
    types = [
        text_of(cell)
        for cell, row in last_rows.items()
        if not (vocabulary.is_blank(cell) or cell == column.name or vocabulary.TOTAL.names(row[0]))
    ]
    if not 1 < len(types) <= _MOST_TYPES:
        return []
    meanings = {cell: _movement(cell, is_ledger) for cell in types}
    kinds = cells.map(meanings)
    found = set(meanings.values())
    name = quoted([column.name])

    def of(*wanted: str | None) -> list[str]:
        return [cell for cell in types if meanings[cell] in wanted]

    example = option("where", f"{column.name}={(of(_ISSUED) or of(None) or types)[0]}")
    is_status = "stat" in normalise_text(column.name)
    notes: list[str] = []
    if not is_status and _RECEIVED in found and (is_ledger or _ISSUED in found):
        if None in found or _ISSUED not in found:
            raise DataError(
                f"{name} has receipts ({quoted(of(_RECEIVED), 3)}) among other movements "
                f"({quoted(of(None, _ISSUED, _MOVED, _RETURNED, _VOID), 4)})",
                fix=f"choose those that are demand, as with {example}",
                origin=origin,
            )
    elif is_ledger and None in found:
        problem = f"Rows of every {name} ({quoted(types, 4)}) count as demand"
        notes.append(Note(problem, fix=f"if some are not, choose with {example}."))
    is_signed = (rows.loc[kinds == _ISSUED, "value"] < 0).mean() > 0.5
    is_other = kinds.isin([_RECEIVED, _MOVED])
    if not is_status and _ISSUED in found and is_other.any():
        others = of(_RECEIVED, _MOVED)
        _leave_out(rows, is_other)
        problem = (
            f"Rows whose {name} is {quoted(others, 4)} ({int(is_other.sum()):,}) are not demand, "
            f"unlike {quoted(of(_ISSUED), 4)}"
        )
        notes.append(Note(problem, fix=f"{option('where')} chooses other rows."))
    if is_signed:
        rows["value"] = 0 - rows["value"]
    rows.attrs["has_returns"] = _RETURNED in found
    is_unsigned_return = (kinds == _RETURNED) & (rows["value"] > 0)
    if not is_status and is_unsigned_return.any():
        rows.loc[is_unsigned_return, "value"] *= -1
        notes.append(f"Rows whose {name} is {quoted(of(_RETURNED), 4)} are taken off demand.")
    return notes + _drop_void(rows, kinds == _VOID, column)


def _drop_void(rows: pd.DataFrame, is_void: pd.Series[bool], column: Column) -> list[str]:
    """A void row with a negative quantity reverses another row, and so stays."""
    if not is_void.any() or is_void.all() or (rows.loc[is_void, "value"] < 0).any():
        return []
    _leave_out(rows, is_void)
    return [
        Note(
            f"Rows that {quoted([column.name])} marks as cancelled ({int(is_void.sum()):,}) "
            "are not demand",
            fix=f"{option('where')} chooses other rows.",
        )
    ]


def _skip_receipt_lines(rows: pd.DataFrame, values: Column, labels: Sequence[Column]) -> None:
    """With a column for in and one for out, a line of receipt has no demand, which is known."""
    if not vocabulary.ISSUE.within(values.name):
        return
    for column in labels:
        if column.holds == NUMBER and vocabulary.RECEIPT.within(column.name):
            empty = rows.index[rows["skipped"] == "with no value"]
            received = [at for at in empty if is_number(column.cells[at])]
            rows.loc[received, "skipped"] = NOT_DEMAND


def _mixed_units(rows: pd.DataFrame, column: Column) -> list[str]:
    cells = _cells(column, rows)[rows["skipped"] == ""]
    units = list({cell.casefold(): cell for cell in cells.unique() if cell}.values())
    if len(units) < 2 or column.holds != TEXT:
        return []
    example = option("where", f"{column.name}={units[0]}")
    problem = f"Quantities in {quoted(units, 4)} were added as if their unit were the same"
    return [Note(problem, fix=f"convert them, or choose one with {example}.")]
