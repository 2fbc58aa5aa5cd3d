"""The files that the page works on. The browser knows them only by a token, never by a path."""

from __future__ import annotations

import base64
import re
import secrets
import shutil
from collections import OrderedDict
from pathlib import Path
from typing import Any

from sourcesim.errors import SourcesimError
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader.cell_types import BLANK, DATE, NUMBER
from sourcesim.scenarios.history.reader.formats.files import open_grids
from sourcesim.scenarios.history.reader.grid import text_of
from sourcesim.scenarios.history.reader.sheet_choice import choose_table
from sourcesim.scenarios.history.reader.wide_tables import WideTable

MAX_UPLOAD_BYTES = 50_000_000
TOO_LARGE = f"The file is over the limit of {MAX_UPLOAD_BYTES // 10**6} MB"
_UPLOADS_KEPT = 40
_MOST_CHOICES = 2000
_MOST_CODES = 40


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths: dict[str, Path] = {}
        self._uploaded: OrderedDict[str, Path] = OrderedDict()

    def path(self, token: Any) -> Path | None:
        return self._paths.get(str(token)) or self._uploaded.get(str(token))

    def offer(self, path: Path) -> str:
        """A token for a file of an example, or of the scenario that the command was given."""
        token = next((each for each, known in self._paths.items() if known == path), None)
        self._paths[token := token or secrets.token_hex(8)] = path
        return token

    def keep(self, name: str, address: str) -> str:
        """Store what the browser sent as a data address. Its name only labels it."""
        try:
            content = base64.b64decode(address.partition(",")[2])
        except ValueError:
            raise SourcesimError("The file did not arrive whole", fix="drop it again") from None
        if len(content) > MAX_UPLOAD_BYTES:
            raise SourcesimError(TOO_LARGE)
        token = secrets.token_hex(8)
        plain = re.sub(r"[^\w. ()-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". -")
        path = self._folder / token / (plain or "upload")
        path.parent.mkdir()
        path.write_bytes(content)
        self._uploaded[token] = path
        while len(self._uploaded) > _UPLOADS_KEPT:
            shutil.rmtree(self._uploaded.popitem(last=False)[1].parent, ignore_errors=True)
        return token


def choices_in(path: Path) -> dict[str, list[str]]:
    """What a file's controls can offer: sheets, columns, and values to keep rows by."""
    options = History(history=str(path))
    found: dict[str, list[str]] = {"sheet": [], "column": [], "date_column": [], "where": []}
    try:
        grids = open_grids(options)
    except SourcesimError:
        return {}
    found["sheet"] = [*filter(None, (grid.sheet for grid in grids)), *grids[0].hidden_sheets]
    found["item_column"] = []
    for grid in grids:
        try:
            table = choose_table([grid], options)[0]
        except SourcesimError:
            continue
        is_wide = isinstance(table, WideTable)
        columns = (table.items if isinstance(table, WideTable) else table).columns
        names = [column.name for column in columns]
        for column in (each for each in columns if each.holds != BLANK):
            is_named = column.headers and names.count(column.name) == 1
            name = column.name if is_named else str(column.index + 1)
            found["item_column"].append(name)
            found["date_column"] += [name] * (not is_wide)
            found["column"] += [name] * (column.holds == NUMBER and not is_wide)
            values = list(dict.fromkeys(column.cells))
            is_code = len(values) <= min(_MOST_CODES, len(column.cells) / 3) or is_wide
            if column.holds != DATE and (column.holds != NUMBER or is_code):
                found["where"] += [
                    f"{name}={text_of(v)}" for v in values[:_MOST_CHOICES] if v != ""
                ]
    found["date_column"].append("none")
    return {name: list(dict.fromkeys(each))[: 2 * _MOST_CHOICES] for name, each in found.items()}
