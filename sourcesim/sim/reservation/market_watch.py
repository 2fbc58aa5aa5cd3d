"""What a buyer remembers of earlier periods: the prices that indices rest on, and forecasts.

It sees nothing but the prices and demands that have come, so it serves a backtest as it serves
a simulation.
"""

from __future__ import annotations

from collections import deque

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.models.selection import demand_model, price_model
from sourcesim.sim.reservation.state import Conditions


class MarketWatch:
    def __init__(self, scenario: Reservation, from_today: bool) -> None:
        self.scenario = scenario
        self.forecast = demand_model(scenario).opening_forecast()
        self.price_forecast = price_model(scenario).opening_forecast()
        reach = max((offer.index.lag for offer in scenario.contracts if offer.index), default=0)
        known = scenario.previous_prices if scenario.horizon or from_today else ()
        self._prices: deque[Amount] = deque(known, maxlen=reach + 1)
        self._index_prices: list[Amount] = [None] * len(scenario.contracts)

    @classmethod
    def of(cls, scenario: Reservation, from_today: bool = False) -> MarketWatch | None:
        """None where this period's conditions say all that there is to know."""
        remembers = scenario.index_memory or scenario.spot.fitted
        return (
            cls(scenario, from_today) if remembers or not scenario.demand.is_independent else None
        )

    def see(self, now: Conditions) -> Conditions:
        """Take in a period's price, and give its conditions in full."""
        prices = self._prices
        prices.append(now.spot_price)
        for number, offer in enumerate(self.scenario.contracts):
            index = offer.index
            is_unset = self._index_prices[number] is None
            if index and (is_unset or (now.period - 1) % index.every == 0):
                # Before the oldest price that is known, prices are taken to have equalled it.
                self._index_prices[number] = prices[max(len(prices) - 1 - index.lag, 0)]
        if self.price_forecast:
            self.price_forecast = self.price_forecast.after(now.spot_price)
        if self.forecast:
            self.forecast = self.forecast.placed(now.period, now.season)
        return Conditions(
            now.period,
            now.season,
            now.spot_price,
            now.available,
            now.demand,
            tuple(self._index_prices),
            self.forecast,
            self.price_forecast,
        )

    def learn(self, demand: Amount) -> None:
        """Take in the period's demand."""
        if self.forecast:
            self.forecast = self.forecast.after(demand)


class WatchReplay:
    """Stands in for a watch over many runs on the same draws. What it sees, no policy changes."""

    def __init__(self, watch: MarketWatch) -> None:
        self._watch = watch
        self._seen: dict[int, Conditions] = {}
        self._is_new = True

    def see(self, now: Conditions) -> Conditions:
        self._is_new = now.period not in self._seen
        if self._is_new:
            self._seen[now.period] = self._watch.see(now)
        return self._seen[now.period]

    def learn(self, demand: Amount) -> None:
        if self._is_new:
            self._watch.learn(demand)
