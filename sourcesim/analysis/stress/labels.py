"""Levels and instances in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from sourcesim.analysis.reporting.export import to_jsonable


def format_value(value: Any) -> str:
    """A value much as a study file writes it."""
    if isinstance(value, float) and math.isnan(value):
        return "-"
    value = to_jsonable(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}={format_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(format_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return "-" if value in (None, "") else str(value)


def described(values: Mapping[str, Any]) -> str:
    """Keys with their values, in the form that --set takes."""
    texts = {key: format_value(value) for key, value in values.items()}
    return ", ".join(f"{key}={text}" for key, text in texts.items() if text != "-")
