"""A linear programme that is written a block of variables and a block of rows at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, sparse

from sourcesim._shared import Array

Indices = NDArray[np.int64]
# A search that stops here still gives a valid bound, and unlike a time limit it is repeatable.
_MAX_NODES = 200


class Entries(NamedTuple):
    """Variable `columns[i]` counts `weights[i]` times in row `rows[i]`, or else in row i."""

    columns: Indices
    weights: ArrayLike = 1.0
    rows: Indices | None = None


def lagged(columns: Indices, lag: int, weights: float = 1.0) -> Entries:
    """Entries that put each period's variable in the row of `lag` periods later."""
    rows = np.arange(lag, len(columns))
    return Entries(columns[: len(rows)], weights, rows)


def summed(columns: Indices, weights: ArrayLike = 1.0) -> Entries:
    """Entries that put all the variables in the first row."""
    return Entries(columns, weights, np.zeros(len(columns), dtype=np.int64))


class LinearProgramme:
    """A cost to minimise. `amount` is the size of a typical quantity, which sets the scale."""

    def __init__(self, amount: float) -> None:
        self._amount = amount or 1.0
        self._variables: list[Array] = []
        self._entries: list[Array] = []
        self._limits: list[Array] = []
        self._width = 0
        self._height = 0

    def variables(
        self, costs: ArrayLike, low: ArrayLike = 0.0, high: ArrayLike = math.inf
    ) -> Indices:
        """Add one quantity for each cost."""
        return self._add(costs, low, high, is_switch=False)

    def switches(self, count: int) -> Indices:
        """Add variables that are 0 or 1, and cost nothing."""
        return self._add(np.zeros(count), 0.0, 1.0, is_switch=True)

    def require(self, count: int, low: ArrayLike, high: ArrayLike, *parts: Entries) -> None:
        """Add `count` rows, in each of which the entries sum to between `low` and `high`."""
        for columns, weights, rows in parts:
            places = np.arange(len(columns)) if rows is None else rows
            entries = np.broadcast_arrays(places + self._height, columns, weights)
            self._entries.append(np.array(entries, dtype=float))
        self._limits.append(np.array([np.broadcast_to(limit, count) for limit in (low, high)]))
        self._height += count

    def minimum(self) -> float:
        """The least cost, or a bound below it. NaN where there is none."""
        costs, low, high, is_switch = np.hstack(self._variables)
        rows, columns, weights = np.hstack(self._entries)
        # The solver's tolerances are absolute, so quantities and prices are brought near 1.
        scales = np.where(is_switch, 1.0, self._amount)
        price = float(np.median(np.abs(costs[costs != 0]))) if costs.any() else 1.0
        weights = weights * scales[columns.astype(int)] / self._amount
        places = (rows.astype(np.int32), columns.astype(np.int32))
        matrix = sparse.csc_array((weights, places), shape=(self._height, self._width))
        solution = optimize.milp(
            costs / price,
            integrality=is_switch,
            bounds=optimize.Bounds(low / scales, high / scales),
            constraints=optimize.LinearConstraint(matrix, *np.hstack(self._limits) / self._amount),
            options={"node_limit": _MAX_NODES, "mip_rel_gap": 1e-7},
        )
        least = solution.mip_dual_bound if is_switch.any() else solution.fun
        if least is None or not math.isfinite(least):
            return math.nan
        return float(least) * self._amount * price

    def _add(self, costs: ArrayLike, low: ArrayLike, high: ArrayLike, is_switch: bool) -> Indices:
        block = np.array(np.broadcast_arrays(costs, low, high, is_switch), dtype=float)
        self._variables.append(block)
        self._width += block.shape[1]
        return np.arange(self._width - block.shape[1], self._width)
