"""How far a tuned rule can be from the optimum: its cost beside perfect foresight's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array
from sourcesim.analysis.outcome import Outcome
from sourcesim.analysis.reservation.foresight.known_future import KnownFuture, KnownOffer
from sourcesim.analysis.reservation.foresight.least_cost import least_cost
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.experiment import Experiment
from sourcesim.sim.reservation.market_watch import MarketWatch
from sourcesim.sim.reservation.sample_paths import PathSampler, SamplePath
from sourcesim.sim.reservation.state import Conditions
from sourcesim.sim.reservation.supply_terms import Terms
from sourcesim.sim.results import margin

# Periods over all the paths that are solved, which takes about a second.
_PERIODS_SOLVED = 1600
_MOST_PATHS = 100
_FEWEST_PATHS = 6
_LONG_RUN_PERIODS = 400
_LONGEST_HORIZON = 2000


@dataclass(frozen=True)
class ForesightBound:
    """No policy's expected cost is below `cost`.

    It is the rule's cost less `gap`, their mean difference over `paths` paths that both met.
    `margin` is half the width of the gap's 95% interval.
    """

    cost: float
    gap: float
    margin: float
    paths: int


def lower_bound(scenario: Reservation, outcome: Outcome) -> ForesightBound | None:
    """The perfect-foresight bound on a policy's own draws; None where the terms allow none."""
    periods = scenario.horizon.length if scenario.horizon else _LONG_RUN_PERIODS
    if scenario.timed_terms or periods > _LONGEST_HORIZON:
        return None
    count = min(max(_PERIODS_SOLVED // periods, _FEWEST_PATHS), _MOST_PATHS)
    seed = outcome.runs.seed
    (runs,) = Experiment(scenario, count, periods, seed).run([outcome.policy])
    paths = PathSampler(scenario, seed, range(count), periods).paths(0, 1)
    unmet = runs.quantities["unmet"] if scenario.service else np.full(count, math.inf)
    least = [
        least_cost(scenario, _known_future(scenario, path, allowed, outcome.commitment))
        for path, allowed in zip(paths, unmet.tolist(), strict=True)
    ]
    gaps = (runs.totals - least) / runs.basis
    if np.isnan(gaps).any():
        return None
    return ForesightBound(
        outcome.value - float(gaps.mean()), float(gaps.mean()), margin(gaps), count
    )


def contract_prices_along(scenario: Reservation, path: SamplePath) -> Array:
    """What a unit from each contract costs, with periods in rows."""
    terms = Terms(scenario, [0.0] * len(scenario.contracts))
    watch = MarketWatch.of(scenario) if scenario.index_memory else None
    rows = []
    for period, (price, season) in enumerate(zip(path.prices, path.seasons, strict=True), 1):
        conditions = Conditions(period, season, price, ())
        rows.append(terms.contract_prices(watch.see(conditions) if watch else conditions))
    return np.array(rows, dtype=float).reshape(len(rows), -1)


def _known_future(
    scenario: Reservation, path: SamplePath, unmet_allowed: float, commitment: Sequence[float]
) -> KnownFuture:
    prices = np.array(path.prices)
    demands = np.array(path.demands)
    contract_prices = contract_prices_along(scenario, path)
    offers = []
    for index, contract in enumerate(scenario.contracts):
        by_season = scenario.capacity_shape(index)
        shape = np.ones(prices.size) if by_season is None else by_season[list(path.seasons)]
        available = np.array([up[index] for up in path.available], dtype=float)
        fees = contract.reservation_price * shape
        least, most = contract.capacity_range
        # A policy may decline a stated capacity, as spot-only does, and then so may foresight.
        least = min(least, commitment[index])
        offers.append(KnownOffer(contract_prices[:, index], fees, shape, available, least, most))
    opening_stock = scenario.inventory.initial
    pipeline = scenario.opening_pipeline
    closing_price = max(prices[-1], 0) * scenario.settles
    if not scenario.horizon and scenario.inventory.storable:
        # A long path stands for the long run. It opens with just what the first periods need, and
        # closes as a term does, which leaves an error of a few periods in its hundreds.
        opening_stock = 0.0
        pipeline = demands[: scenario.longest_lead].tolist()
        closing_price = max(prices[-1], 0)
    return KnownFuture(
        prices,
        demands,
        tuple(offers),
        np.zeros(prices.size, dtype=np.int64),
        scenario.discount ** np.arange(prices.size),
        opening_stock,
        tuple(pipeline),
        closing_price,
        scenario.closing_cover if scenario.horizon else sum(pipeline),
        unmet_allowed=unmet_allowed,
    )
