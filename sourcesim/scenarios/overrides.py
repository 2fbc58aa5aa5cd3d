"""Changing scenario data by dotted keys such as `contracts.0.price`."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sourcesim.errors import ScenarioError, UnknownKeyError


def overridden(data: Mapping[str, Any], changes: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """A copy of `data` with the changes made; None removes a key."""
    result: dict[str, Any] = _copied(data)
    if "contract" in result:
        if "contracts" in result:
            raise ScenarioError(
                "use [contract] or [[contracts]], not both", key="contract", origin=origin
            )
        result["contracts"] = result.pop("contract")
    if isinstance(result.get("contracts"), dict):
        result["contracts"] = [result["contracts"]]
    for key, value in changes.items():
        parts = key.split(".")
        if parts[0] == "contract":
            parts[:1] = ["contracts", "0"]
        _assign(result, parts, _copied(value), key, origin)
    return result


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read KEY=VALUE, where the value is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise ScenarioError(f"'{text}' is not KEY=VALUE", fix="write for example costs.holding=2")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return key, float(value)
        except ValueError:
            return key, value or None


def _assign(node: Any, parts: list[str], value: Any, key: str, origin: str) -> None:
    head: str | int = parts[0]
    empty: Any = [] if parts[1:] and parts[1].isdecimal() else {}
    if isinstance(node, list):
        if not parts[0].isdecimal() or int(head) > len(node):
            raise UnknownKeyError(
                f"'{head}' is no position in a list of {len(node)}",
                key=key,
                fix="count from 0",
                origin=origin,
            )
        head = int(head)
        if head == len(node):
            node.append(empty)
    elif not isinstance(node, dict):
        raise UnknownKeyError(
            f"'{head}' is under a value, not a table", key=key, fix="shorten the key", origin=origin
        )
    elif head not in node:
        if value is None:
            return
        node[head] = empty
    if parts[1:]:
        _assign(node[head], parts[1:], value, key, origin)
    elif value is None:
        del node[head]
    else:
        node[head] = value


def _copied(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
