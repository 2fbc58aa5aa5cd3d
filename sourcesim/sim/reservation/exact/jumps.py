"""Finding the prices at which a policy's orders jump, so that no price cell straddles one."""

from __future__ import annotations

import numpy as np

from sourcesim._shared import Array
from sourcesim.sim.reservation.exact.market import SCORE_REACH, has_few_prices
from sourcesim.sim.reservation.exact.questioning import Questioner, Situations

_MOST_JUMPS = 32


def price_breaks(questioner: Questioner, stocks: Array) -> Array:
    """The contract prices, and the largest jumps seen at the given stock levels."""
    scenario = questioner.scenario
    known = np.array(questioner.terms.prices)
    if has_few_prices(scenario.spot.law):
        return known
    scores = np.linspace(-SCORE_REACH, SCORE_REACH, 385)
    prices = scenario.spot.law.at_score(scores)
    orders = _orders_by_price(questioner, stocks, prices)
    change = np.abs(np.diff(orders, axis=0)).sum(axis=1)
    beside = np.minimum(np.append(change[1:], np.inf), np.insert(change[:-1], 0, np.inf))
    weight = np.maximum(change - 3 * beside - questioner.terms.slack, 0) * np.exp(
        -(scores[1:] ** 2) / 2
    )
    found = np.argsort(-weight)[: min(_MOST_JUMPS, np.count_nonzero(weight))]
    if not found.size:
        return known
    low, high = prices[found], prices[found + 1]
    for _ in range(8):
        middle = (low + high) / 2
        there = _orders_by_price(questioner, stocks, middle)
        from_low, from_high = (np.abs(there - orders[found + end]).sum(axis=1) for end in (0, 1))
        passed = from_low > from_high
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.concatenate([known, (low + high) / 2])


def _orders_by_price(questioner: Questioner, stocks: Array, prices: Array) -> Array:
    count = prices.size * stocks.size
    situations = Situations(
        [np.tile(stocks, prices.size), *[np.zeros(count)] * (questioner.axes - 1)],
        np.repeat(prices, stocks.size),
        np.ones((count, len(questioner.terms.prices)), dtype=bool),
    )
    seasons = questioner.scenario.season_count
    periods = range(1, seasons + 1, max(1, seasons // 4))
    asked = [questioner.orders(period, situations)[0] for period in periods]
    return np.concatenate(asked).T.reshape(prices.size, -1)
