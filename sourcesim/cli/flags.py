"""Spelling the options that errors and notes name as command-line flags."""

from __future__ import annotations

import json
import shlex

# The keywords whose flag is not simply the keyword with hyphens.
_FLAGS = {"policies": "--policy", "changes": "--set"}
_SWITCHES = {("day_first", "False"): "--month-first"}


def as_flag(keyword: str, value: str) -> str:
    """The flag for a Python keyword, followed by its value as a shell takes it."""
    flag = _FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
    if (keyword, value) in _SWITCHES:
        return _SWITCHES[keyword, value]
    if value in ("", "True"):
        return flag
    try:
        return f"{flag} {shlex.quote(str(json.loads(value)))}"
    except ValueError:
        return f"{flag} {value}"
