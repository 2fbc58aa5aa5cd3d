"""Reading TOML and JSON documents, and finding the bundled ones."""

from __future__ import annotations

import codecs
import json
import tomllib
from pathlib import Path
from typing import Any

from sourcesim._shared import suggestion
from sourcesim.errors import ScenarioError

EXAMPLES = Path(__file__).parent / "examples"
MAX_DOCUMENT_BYTES = 50_000_000


def bundled(folder: Path = EXAMPLES) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(source: str | Path, folder: Path = EXAMPLES) -> Path:
    """The user's file, or else the bundled document of that name."""
    path, names = Path(source).expanduser(), bundled(folder)
    if str(source) in names and not path.is_file():
        return names[str(source)]
    if not path.suffix and not path.exists():
        raise ScenarioError(f"{source}: no such file or example; {suggestion(source, names)}")
    return path


def read_document(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        raise ScenarioError(f"{path}: not valid {kind}: {error}{_syntax_hint(text)}") from None
    if not isinstance(data, dict):
        raise ScenarioError(f"{path}: must hold a table of keys; see `sourcesim examples mid`")
    # Editors use this key to find the JSON Schema.
    data.pop("$schema", None)
    return data


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DOCUMENT_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise ScenarioError(f"{path}: over the limit of {MAX_DOCUMENT_BYTES // 10**6} MB")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ScenarioError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key '{key}' appears twice")
        table[key] = value
    return table


def _syntax_hint(text: str) -> str:
    if "“" in text or "”" in text:
        return '; use straight quotes (")'
    return "; write paths with / instead of \\" if ":\\" in text else ""
