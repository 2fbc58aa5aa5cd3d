"""The expected profit of buying cheapest first, for one or two outputs.

Between two neighbouring prices that matter, the sources keep their order and each case of
shortfall either pays for a source or does not. So each source takes a known interval of the volume.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sourcesim._shared import Array
from sourcesim.scenarios.distributions.families import RandomVariable
from sourcesim.scenarios.processor.scenario import Processor
from sourcesim.sim.processor.play import ProcessorPlay, worth_finishing
from sourcesim.sim.processor.shortfalls import SHORT, Shortfalls
from sourcesim.sim.processor.state import Purchase
from sourcesim.sim.two_stage.stages import Book


@dataclass(frozen=True)
class CheapestFirst:
    """A policy that promises to buy, cheapest first, all that pays in `scenario`."""

    scenario: Processor = field(repr=False)
    buys_spot: bool

    def is_right_in(self, played: Processor) -> bool:
        """Whether it would decide the same if it had been built for the scenario played."""
        return _margins(self.scenario) == _margins(played)


def _margins(scenario: Processor) -> list[object]:
    return [
        scenario.salvage_value,
        [(output.share, output.gain) for output in scenario.outputs],
        [contract.price for contract in scenario.contracts],
    ]


def expected_book(play: ProcessorPlay, spot_capacity: float) -> tuple[Book, float]:
    """The book of the average season, and the error in its profit."""
    scenario = play.scenario
    shortfalls = Shortfalls(play.scenario)
    contract_prices = [contract.price for contract in scenario.contracts]
    floor = scenario.price_floor
    bands = np.unique(np.maximum([floor, *contract_prices, *shortfalls.values], floor))
    chances, outlays = _price_bands(scenario.price_law, bands)
    # One row for each band, and one column for each source, with spot last.
    prices = np.array([[*contract_prices, band] for band in bands])
    intervals = _volume_intervals(prices, np.array([*play.reserved, spot_capacity]))
    accumulated, error = shortfalls.accumulated(intervals)
    taken = np.diff(accumulated)[..., 0] * (shortfalls.values[:, None, None] > prices)
    *drawn, spot = (chances @ taken.sum(axis=0)).tolist()
    spot_bill = float(outlays @ taken[:, :, -1].sum(axis=0))
    served = (taken.sum(axis=2) @ chances @ SHORT).tolist()
    book = _book(play, Purchase(drawn, spot), spot_bill / spot if spot else 0.0, served)
    return book, error * (scenario.full_value - scenario.salvage_value)


def _price_bands(law: RandomVariable, starts: Array) -> tuple[Array, Array]:
    """The chance of a price from each start up to the next, and its part of the mean price."""
    at_least = np.append(1, 1 - law.cdf(np.nextafter(starts[1:], -math.inf)))
    parts = law.loss(starts) + starts * at_least
    return -np.diff(at_least, append=0), -np.diff(parts, append=0)


def _volume_intervals(prices: Array, capacities: Array) -> Array:
    """Where in the volume each source starts and ends. At equal prices the earlier goes first."""
    order = np.argsort(prices, axis=1, kind="stable")
    ends = np.cumsum(capacities[order], axis=1)
    starts = np.column_stack([np.zeros(len(ends)), ends[:, :-1]])
    places = np.argsort(order, axis=1)
    return np.stack([np.take_along_axis(x, places, axis=1) for x in (starts, ends)], axis=-1)


def _book(play: ProcessorPlay, bought: Purchase, spot_price: float, served: list[float]) -> Book:
    """Every entry is linear in its quantity, so the mean quantities give the mean money."""
    outputs = play.scenario.outputs
    yields = play.yields(sum(bought.contracts, bought.spot))
    wanted = [output.share * served[index] for index, output in enumerate(outputs)]
    bought.finished = list(map(worth_finishing, play.finishing, yields, wanted))
    world = [*(output.demand.law.mean for output in outputs), spot_price]
    book = Book(play.accounts)
    play.commit(book)
    play.reveal(book, world)
    play.react(book, world, bought)
    play.book_sales(book, world, bought, list(map(worth_finishing, play.finishing, wanted, wanted)))
    return book
