"""Changing scenario data by dotted keys such as `contracts.0.price`."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np

from sourcesim.errors import ScenarioError, UnknownKeyError
from sourcesim.scenarios.syntax import MAX_DEPTH, require_shallow_keys, too_deep

# Keys whose words are read before validation, which forgives the case of all others.
_WORDS = ("model", "period", "distribution", "fit")


def overridden(data: Mapping[str, Any], changes: Mapping[str, Any], origin: str) -> dict[str, Any]:
    """A copy of `data` with the changes made; None removes a key."""
    result: dict[str, Any] = copied(data, origin)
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
        if len(parts) > MAX_DEPTH:
            raise too_deep(origin, f"{key[:30]}...")
        if parts[0] == "contract":
            parts[:1] = ["contracts", "0"]
        _assign(result, parts, copied(value, origin), key, origin)
    _lower_words(result)
    return result


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read KEY=VALUE, where the value is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise ScenarioError(f"'{text}' is not KEY=VALUE", fix="write for example costs.holding=2")
    # Plain text, such as a path, may hold any number of dots.
    if value.startswith(("[", "{")) or "\n" in value:
        require_shallow_keys(value, f"--set {key[:30]}")
    try:
        return key, copied(tomllib.loads(f"value = {value}")["value"], f"--set {key[:30]}")
    except RecursionError:
        raise too_deep(f"--set {key[:30]}") from None
    except ValueError:
        try:
            return key, float(value)
        except ValueError:
            return key, value or None


def _assign(node: Any, parts: list[str], value: Any, key: str, origin: str) -> None:
    head: str | int = parts[0]
    empty: Any = [] if parts[1:] and parts[1].isdecimal() else {}
    if isinstance(node, list):
        if not parts[0].isdecimal() or len(parts[0]) > 9 or int(head) > len(node):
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


def _lower_words(node: Any) -> None:
    if isinstance(node, list):
        for item in node:
            if isinstance(item, dict):
                _lower_words(item)
    elif isinstance(node, dict):
        for key, item in node.items():
            if key in _WORDS and isinstance(item, str):
                node[key] = as_word(item)
            elif key != "where":
                _lower_words(item)


def as_word(text: str) -> str:
    """A keyword as it is spelt, from a form such as `Negative Binomial`."""
    return "_".join(text.lower().replace("-", " ").split())


def copied(value: Any, origin: str, depth: int = 0) -> Any:
    """A copy as plain dicts and lists, which is known to be within the limit on nesting."""
    if depth > MAX_DEPTH:
        raise too_deep(origin)
    if isinstance(value, float | int | str) and not isinstance(value, np.generic):
        return value
    if isinstance(value, Mapping):
        return {key: copied(item, origin, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [copied(item, origin, depth + 1) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
