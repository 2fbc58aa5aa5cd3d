"""Keys that have no meaning together are refused, and the error names both."""

import pytest

import sourcesim

BASE = {
    "demand": {"distribution": "gamma", "mean": 10, "sd": 2},
    "spot": {"distribution": "lognormal", "mean": 12, "sd": 2},
    "contracts": [{"price": 8, "reservation_price": 1}],
    "costs": {"holding": 1, "shortage": 4},
}
NO_STORAGE = {"inventory.storable": False}
DRIFTING = {"process": "drifting", "volatility": 0.1, "initial": 10}
CASES = [
    ({**NO_STORAGE, "spot.lead_time": 1}, "spot.lead_time", "inventory.storable"),
    ({**NO_STORAGE, "inventory.initial": 3}, "inventory.initial", "inventory.storable"),
    ({**NO_STORAGE, "inventory.storage": 3}, "inventory.storage", "inventory.storable"),
    (
        {**NO_STORAGE, "costs": None, "spot.capacity": 2, "contracts.0.capacity": 3},
        "costs.shortage",
        "spot.capacity",
    ),
    ({"spot.sell_share": 0.5}, "spot.sell_share", "inventory.storable"),
    ({"inventory.storage": 30}, "costs.overflow", "inventory.storage"),
    ({"costs.overflow": 3}, "costs.overflow", "inventory.storage"),
    ({"service.fill_rate": 0.9}, "service.fill_rate", "costs.shortage"),
    ({"contracts.0.index": {"share": 1}}, "contracts.0.index", "price"),
    ({"contracts.0": {"index": {"floor": 9, "cap": 8}}}, "index.floor", "index.cap"),
    ({"contracts.0.volume": 9, "contracts.0.capacity": 9}, "contracts.0.capacity", "volume"),
    ({"contracts.0.swing": 0.1, "contracts.0.minimum_take": 0.5}, "minimum_take", "swing"),
    ({"contracts.0.capacity": [9, 9]}, "contracts.0.capacity", "demand.seasons"),
    ({"contracts.0.total_minimum": 90}, "contracts.0.total_minimum", "horizon.periods"),
    (
        {"contracts.0.total_minimum": 90, "contracts.0.total_maximum": 80},
        "total_minimum",
        "total_maximum",
    ),
    ({"contracts.0.shortfall_price": 3}, "shortfall_price", "total_minimum"),
    ({"contracts.0.capacity": 5, "contracts.0.minimum_order": 6}, "minimum_order", "capacity"),
    ({"contracts.0.markup": 0.1}, "markup", "reprice"),
    ({"horizon": {"discount": 0.9, "closing": "spot"}}, "horizon.closing", "horizon.periods"),
    ({"inventory.pipeline": [5], "horizon.periods": 3}, "inventory.pipeline", "lead_time"),
    ({"spot.volatility": 0.1}, "spot.volatility", "process"),
    ({"spot": {**DRIFTING, "autocorrelation": 0.5}}, "spot.autocorrelation", "process"),
    ({"spot": DRIFTING, "horizon.discount": 0.9}, "horizon.periods", "spot.process"),
    ({"demand.forecast": [9, 10]}, "demand.distribution", "forecast"),
]


@pytest.mark.parametrize(("changes", "key", "other"), CASES, ids=[case[1] for case in CASES])
def test_the_error_names_both_keys(changes, key, other):
    with pytest.raises(sourcesim.ScenarioError) as refusal:
        sourcesim.load(BASE, changes)
    assert refusal.value.key.endswith(key)
    assert other in str(refusal.value).replace(refusal.value.key, "", 1)


def test_a_term_is_added_before_the_scenario_is_checked():
    keys = {**BASE, "contracts": [{"price": 8, "capacity": 10, "total_maximum": 15}]}
    policy = sourcesim.solve(keys, "base-stock", term=3)
    assert policy.commitment == (10,)


def test_a_drifting_scenario_runs_for_a_settled_year():
    horizon = sourcesim.load(BASE, {"spot": DRIFTING, "period": "month"}).horizon
    assert (horizon.periods, horizon.closing) == (12, "spot")
