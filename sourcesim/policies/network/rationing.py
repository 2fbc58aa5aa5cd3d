"""Sharing a site's stock among requests that exceed it. Amounts are numbers or arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sourcesim._shared import Array
from sourcesim.sim.elementwise import Amount, larger, where


def cut_by_weight(
    requests: Sequence[Amount], weights: Sequence[Amount], short: Amount
) -> list[Amount]:
    """Cut request k by λ·w_k, never below zero, so that the cuts add up to `short`."""
    pairs = list(zip(requests, weights, strict=True))
    rate = short / sum(weights)
    # Newton's method on a concave sum: each round settles at least one more request at zero.
    for _ in pairs:
        missing = short
        free: Amount = 0.0
        for request, weight in pairs:
            cut = rate * weight
            is_free = cut < request
            missing = missing - where(is_free, cut, request)
            free = free + weight * is_free
        is_open = (missing > 1e-12 * short) & (free > 0)
        if not (is_open.any() if type(is_open) is np.ndarray else is_open):
            break
        rate = rate + missing * is_open / where(is_open, free, 1.0)
    return [larger(request - rate * weight, 0.0) for request, weight in pairs]


def cut_by_table(requests: Sequence[Amount], table: Array, short: Amount) -> list[Amount]:
    """Cut each request by its entry in the first row of `table` at which the cuts reach `short`.

    No request goes below zero. Each row adds one step to one column, so whole amounts stay whole.
    """
    *wanted, shortfall = np.broadcast_arrays(*requests, short)
    kept = np.stack(wanted, axis=-1).reshape(-1, len(wanted)).astype(float)
    places = np.flatnonzero(shortfall > 0)
    asked = kept[places]
    goal = shortfall.ravel()[places]
    step = table[1].sum()

    def cuts(rows: Array) -> Array:
        return np.asarray(np.minimum(table[rows.astype(np.intp)], asked))

    # Bisect for the last row whose cuts fall short.
    last = len(table) - 2
    rows = np.zeros(places.size)
    for power in reversed(range(last.bit_length())):
        further = np.minimum(rows + 2**power, last)
        rows = np.where(cuts(further).sum(axis=1) < goal - 1e-9 * step, further, rows)
    before = cuts(rows)
    added = cuts(rows + 1) - before
    share = (goal - before.sum(axis=1)) / np.maximum(added.sum(axis=1), 1e-300)
    kept[places] = asked - before - added * share.clip(0, 1)[:, None]
    return list(kept.T) if shortfall.ndim else list(kept[0].tolist())
