"""How the outputs' demands move together: the correlation of their normal scores."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from sourcesim._shared import Array
from sourcesim.scenarios.validation import KeyProblem, Number

_KEY = "demand_correlation"
_Coefficient = Annotated[Number, Field(ge=-1, le=1)]
_Matrix = tuple[tuple[_Coefficient, ...], ...]


def _number_or_matrix(value: Any, _handler: ValidatorFunctionWrapHandler) -> Any:
    # Choosing the branch here keeps the union's own names out of error messages.
    kind: Any = _Matrix if isinstance(value, list | tuple) else _Coefficient
    return TypeAdapter(kind).validate_python(value)


Correlation = Annotated[_Coefficient | _Matrix, WrapValidator(_number_or_matrix)]


def correlation_matrix(given: float | tuple[tuple[float, ...], ...], count: int) -> Array:
    """The checked matrix; a single number stands for every pair."""
    if not isinstance(given, tuple):
        if given * (count - 1) < -1 - 1e-12:
            raise KeyProblem(
                _KEY,
                f"must be at least {-1 / (count - 1):.3g} for every pair of {count} outputs",
                "raise it, or give a matrix",
            )
        return np.where(np.eye(count, dtype=bool), 1.0, given)
    if [len(row) for row in given] != [count] * count:
        raise KeyProblem(_KEY, f"must be one number, or {count} rows of {count}: one per output")
    matrix = np.array(given, dtype=float)
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise KeyProblem(_KEY, "must be symmetric, with 1 on the diagonal")
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise KeyProblem(
            _KEY, "holds correlations that cannot occur together", "move them towards 0"
        )
    return matrix


def mixing_matrix(correlations: Array) -> Array:
    """The symmetric root, which turns independent scores into correlated ones even at ±1."""
    values, vectors = np.linalg.eigh(correlations)
    root: Array = vectors * np.sqrt(np.where(values > 1e-14, values, 0)) @ vectors.T
    return root
