"""How scenarios, policies and tunings show themselves in a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sourcesim.errors import printable

_MOST_ROWS = 80
_MOST_ITEMS = 12


def keys_as_html(title: str, keys: Mapping[Any, Any], notes: Iterable[str] = ()) -> str:
    """A titled table of dotted keys and their values, with any notes below it."""
    rows = list(_flattened(keys, ""))
    if (hidden := len(rows) - _MOST_ROWS) > 0:
        rows[_MOST_ROWS:] = [("…", f"and {hidden:,} more keys")]
    cell = '<td style="text-align: left">{}</td>'.format
    body = "".join(f"<tr>{cell(_safe(key))}{cell(_safe(value))}</tr>" for key, value in rows)
    remarks = "".join(f"<p>{_safe(note)}</p>" for note in notes)
    return f"<p><strong>{_safe(title)}</strong></p><table>{body}</table>{remarks}"


class DisplayedPolicy:
    """Shows a policy as its commitment and its parameters."""

    def _repr_html_(self) -> str:
        name = getattr(self, "name", type(self).__name__)
        keys = {"commitment": getattr(self, "commitment", ()), **getattr(self, "parameters", {})}
        return keys_as_html(f"The {name} policy", keys)


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else str(name))
    else:
        yield key, _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        more = [f"… ({len(value):,} in all)"] if len(value) > _MOST_ITEMS else []
        items = [
            f"[{_shown(item)}]" if isinstance(item, list | tuple) else _shown(item)
            for item in value[:_MOST_ITEMS]
        ]
        return "; ".join(items + more) or "none"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "none" if value is None else str(value)
    if value == math.inf:
        return "unlimited"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _safe(text: str) -> str:
    # A notebook would set whatever stands between two dollar signs as a formula.
    return html.escape(printable(text)).replace("$", "<span>$</span>")
