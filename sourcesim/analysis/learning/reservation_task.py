"""The reservation model as a learning task."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any, cast

from sourcesim.analysis.learning.task import Episode, Task, Totals
from sourcesim.errors import ScenarioError
from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.policy import Policy
from sourcesim.sim.reservation.sample_paths import PathSampler
from sourcesim.sim.reservation.state import Conditions, Order, State
from sourcesim.sim.reservation.stock_point import StockPoint
from sourcesim.sim.reservation.supply_terms import Terms

# The action space spans this many periods of high demand, which leaves room to buy ahead.
PERIODS_OF_COVER = 4


def committed(commitment: Any) -> Policy:
    """A stand-in for a policy, so that a commitment gets the usual checks."""
    return cast(Policy, SimpleNamespace(name="in the environment", commitment=commitment))


def require_whole_periods(scenario: Reservation, origin: str) -> None:
    if scenario.timed_terms:
        raise ScenarioError(
            f"an environment moves in whole periods, so it cannot have {scenario.timed_terms[0]}",
            fix="train without that term, and then simulate the agent with it",
            origin=origin,
        )


def buying_features(scenario: Reservation, state: State) -> dict[str, Amount]:
    """What bears on a purchase. A field is read only where the scenario makes it matter."""
    features: dict[str, Amount] = {}
    if any(source.lead_periods for source in scenario.sources):
        features |= {f"due_{wait}": due for wait, due in enumerate(state.pipeline)}
    features["spot_price"] = state.spot_price
    if scenario.spot.fitted and state.price_forecast:
        features["price_forecast"] = state.price_forecast.mean(1)
    for index, offer in enumerate(scenario.contracts):
        if offer.outage:
            features[f"contract_{index}_available"] = state.available[index]
        if offer.index:
            features[f"contract_{index}_price"] = state.contract_prices[index]
        if offer.has_totals:
            features[f"contract_{index}_bought"] = state.bought[index]
    return features


def demand_features(scenario: Reservation, state: State) -> dict[str, Amount]:
    if not scenario.inventory.storable:
        return {"demand": state.demand}
    return {} if scenario.demand.is_independent else {"demand_forecast": state.forecast.mean(1)}


def calendar_features(state: Any, seasons: int, last_period: int | None) -> dict[str, Amount]:
    features = {"season": state.season} if seasons > 1 else {}
    if last_period:
        features["periods_left"] = last_period + 1 - state.period
    return features


def source_actions(terms: Terms, ample: float) -> dict[str, float]:
    """The name of each source's order, with the most that is worth exploring."""
    names = [*(f"contract_{index}" for index in range(len(terms.prices))), "spot"]
    peaks = [1.0 if shape is None else float(max(shape)) for shape in (*terms.shapes, None)]
    sources = zip(names, terms.capacities, peaks, terms.scenario.sources, strict=True)
    return {
        name: min(size * peak, float(source.rounded_up(ample)))
        for name, size, peak, source in sources
    }


class ReservationTask(Task):
    def __init__(self, scenario: Reservation, commitment: Any) -> None:
        require_whole_periods(scenario, scenario.origin)
        self.scenario = scenario
        self.terms = Terms.of(scenario, committed(commitment))
        self.commitment = tuple(self.terms.capacities[:-1])
        high = max(law.mean + 3 * law.sd for law in scenario.demand.season_laws)
        actions = source_actions(self.terms, PERIODS_OF_COVER * high)
        self.action_names = list(actions)
        self.scales = list(actions.values())

    def start(self, seed: int, width: int, periods: int) -> Episode:
        return _BuyerEpisode(self.terms, PathSampler(self.scenario, seed, range(width), periods))

    def features(self, state: State) -> dict[str, Amount]:
        scenario = self.scenario
        return {
            "inventory": state.inventory,
            **buying_features(scenario, state),
            **demand_features(scenario, state),
            **calendar_features(state, scenario.season_count, scenario.last_period),
        }

    def allowed(self, state: State, wanted: Sequence[Amount]) -> list[Amount]:
        return self.terms.nearest_allowed(state, wanted)

    def decision(self, amounts: Sequence[Amount]) -> Order:
        return Order(tuple(amounts[:-1]), amounts[-1])


class _BuyerEpisode(Episode):
    state: State
    conditions: Conditions

    def __init__(self, terms: Terms, sampler: PathSampler) -> None:
        self.terms = terms
        self.stock = StockPoint(terms.scenario, terms, len(sampler.span))
        self._periods = self._each_period(sampler)

    def _each_period(self, sampler: PathSampler) -> Iterator[Conditions]:
        for block in sampler.blocks(0, one_more=not self.terms.scenario.last_period):
            yield from map(block.conditions, range(len(block.prices)))

    def observe(self) -> State:
        following = next(self._periods, None)
        self.conditions = following or self.conditions
        self.state = self.stock.observe(self.conditions)
        self.state.period += following is None
        # Discounting is the learner's business.
        self.stock.weight = 1.0
        return self.state

    def step(self, amounts: Sequence[Amount]) -> None:
        self.stock.step(self.state, amounts, self.conditions.demand)

    def totals(self) -> Totals:
        tally = self.stock.tally
        return Totals(tally.costs(self.terms.scenario, self.terms), tally.demand, tally.unmet)
