"""The order of events, and what happens within a period."""

import numpy as np
import pytest
from scipy import integrate, stats

import sourcesim
from sourcesim.sim.reservation.event_engine import Replication


class Steady:
    stationary, commitment = True, (4,)

    def order(self, state):
        return sourcesim.Order((4,), 3)


class UpTo:
    stationary, commitment = True, ()

    def __init__(self, level):
        self.level = level

    def order(self, state):
        return sourcesim.Order(spot=max(self.level - state.position, 0))


def timed(demand, **spot):
    return sourcesim.load(
        {
            "demand": demand,
            "spot": {"distribution": "constant", "value": 2, **spot},
            "costs": {"holding": 1, "shortage": 5, "accrual": "continuous"},
        }
    )


def test_simultaneous_events_keep_their_stated_order(monkeypatch):
    scenario = sourcesim.load("mid", {"horizon.periods": 3, "demand.sd": 0})
    events = sourcesim.trace(scenario, Steady()).events
    happened = list(zip(events["event"], events["source"].fillna(""), strict=True))
    assert happened == 3 * [
        ("open", ""),
        ("price", ""),
        ("order", "contract"),
        ("order", "spot"),
        ("delivery", "contract"),
        ("delivery", "spot"),
        ("demand", ""),
        ("unmet", ""),
        ("close", ""),
    ]
    started = Replication.processes
    monkeypatch.setattr(Replication, "processes", lambda self: started(self)[::-1])
    assert sourcesim.trace(scenario, Steady()).events.equals(events)


def test_an_order_serves_the_demand_of_its_lead_time_later():
    changes = {"horizon.periods": 5, "contracts.0.lead_time": 3, "spot.lead_time": 1}
    table = sourcesim.trace(sourcesim.load("mid", changes), Steady()).table
    assert table["delivered"].tolist() == [0, 3, 3, 7, 7]
    assert table["in_transit"].tolist() == [7, 11, 15, 15, 15]


@pytest.mark.parametrize("lead_time", [0, 1.4])
def test_poisson_arrivals_match_the_base_stock_closed_form(lead_time):
    """At time u after an order lands, net stock is the level less Poisson(rate·(lead + u))."""
    rate, level, units = 4, 9, np.arange(100)
    runs = sourcesim.simulate(
        timed({"arrivals": rate}, lead_time=lead_time), UpTo(level), 500, 52, 1
    )
    assert runs.engine == "events"
    for part, price, sign in (("holding", 1, 1), ("shortage", 5, -1)):

        def expected(u, sign=sign):
            chances = stats.poisson.pmf(units, rate * (lead_time + u))
            return np.maximum(sign * (level - units), 0) @ chances

        costs = runs.components[part] / 52
        exact = price * integrate.quad(expected, 0, 1)[0]
        assert costs.mean() == pytest.approx(exact, abs=4 * stats.sem(costs))


def test_order_sizes_make_compound_poisson_demand():
    sizes = {"distribution": "table", "values": [1, 6], "probabilities": [0.6, 0.4]}
    runs = sourcesim.simulate(timed({"arrivals": 2, "order_size": sizes}), UpTo(9), 1500, 4, 1)
    demand = runs.quantities["demand"]
    assert demand.mean() == pytest.approx(4 * 2 * 3, abs=4 * stats.sem(demand))
    assert demand.var() == pytest.approx(4 * 2 * 15, rel=0.15)


def test_orders_with_random_lead_times_overtake_each_other_and_all_arrive():
    demand = {"distribution": "gamma", "mean": 10, "sd": 3}
    scenario = timed(demand, lead_time={"distribution": "uniform", "low": 0, "high": 4})
    traced = sourcesim.trace(scenario.updated({"horizon.periods": 200}), UpTo(40))
    ordered, arrived = (
        traced.events.query(f"event == '{event}'")["quantity"].tolist()
        for event in ("order", "delivery")
    )
    sequence = [ordered.index(quantity) for quantity in arrived]
    assert sequence != sorted(sequence)
    assert sum(ordered) == pytest.approx(sum(arrived) + traced.table["in_transit"].iloc[-1])


def test_a_poor_yield_is_paid_for_in_full():
    demand = {"distribution": "constant", "value": 10}
    scenario = timed(demand, delivery_yield={"distribution": "uniform", "low": 0.6, "high": 1})
    comparison = sourcesim.compare(scenario, [UpTo(14)], 200, seed=1)
    outcome = comparison.reference
    assert outcome.expected is None
    assert "delivery yield" in outcome.no_exact_reason
    assert outcome.components["spot"] == pytest.approx(2 * 10 / 0.8, rel=0.01)


def test_stock_is_charged_for_the_time_it_is_held():
    scenario = timed({"distribution": "constant", "value": 10}, lead_time=0.25)
    parts = sourcesim.simulate(scenario, UpTo(16), 1, 8, seed=1).components
    # Each period opens with 6, falls to −4 at once, and is back at 6 a quarter of the way through.
    assert parts["shortage"] / 8 == pytest.approx(5 * 4 * 0.25)
    assert parts["holding"] / 8 == pytest.approx(6 * 0.75)
