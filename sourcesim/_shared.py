"""Small things that every layer needs."""

from __future__ import annotations

import difflib
import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]

# Each layer holds one module or package per model, under the model's name.
MODELS = ("reservation", "offshore", "processor", "postponement", "network")


def model_part(layer: str, model: str, name: str) -> Any:
    """Import on demand what a model contributes to a layer."""
    return getattr(importlib.import_module(f"sourcesim.{layer}.{model}"), name)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest choice, or all of them."""
    options = list(choices)
    spellings = {option.lower(): option for option in options}
    if nearest := difflib.get_close_matches(str(word).lower(), spellings, n=1):
        return f"did you mean '{spellings[nearest[0]]}'?"
    return f"choose from {', '.join(options)}"
