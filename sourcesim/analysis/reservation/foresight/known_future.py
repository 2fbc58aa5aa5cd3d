"""What a buyer with perfect foresight knows: every price, demand and outage of one path."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sourcesim._shared import Array


@dataclass(frozen=True)
class KnownOffer:
    """One contract along the path. Each array has an entry for every period.

    A commitment of 1 gives `shape` units of capacity and costs `fees`. The buyer may commit
    anything from `least` to `most`, anew in each term.
    """

    prices: Array
    fees: Array
    shape: Array
    available: Array
    least: float
    most: float


@dataclass(frozen=True)
class KnownFuture:
    """One path, with its start and the accounts that close it.

    `terms` numbers each period's term from 0, and `weights` discounts it. `pipeline` is what was
    ordered before the path began. Each unit of the closing position, up to `most_credited`, is
    worth `closing_price`; it may not pass `most_closing`. Under a service target, at most
    `unmet_allowed` may go unserved. `term_shares` scales the totals of a term that is cut short.
    """

    prices: Array
    demands: Array
    offers: tuple[KnownOffer, ...]
    terms: NDArray[np.int64]
    weights: Array
    opening_stock: float = 0.0
    pipeline: tuple[float, ...] = ()
    closing_price: float = 0.0
    most_credited: float = math.inf
    most_closing: float = math.inf
    unmet_allowed: float = math.inf
    term_shares: tuple[float, ...] = (1.0,)
