"""Random mixes of the buying terms with every kind of price and demand process."""

import numpy as np

import sourcesim
from tests.support.random_terms import keys_with_terms
from tests.support.series import dated, drifting_prices


def spot_process(rng):
    history = drifting_prices(36, 0.06, seed=int(rng.integers(1000)))
    history *= 10 / history.iloc[-1]
    return [
        {"history": history, "process": "drifting"},
        {"history": history, "process": "drifting", "forward": [10, 12, 9], "initial": 11},
        {"process": "drifting", "volatility": 0.1, "forward": [10, 11, 13]},
        {"history": history},
    ][rng.integers(4)]


def demand_process(rng):
    regular = dated(rng.gamma(20, 0.15, 36), "2000-01-01")
    lumpy = dated((rng.random(36) < 0.5) * rng.integers(1, 9, 36), "2000-01-01")
    steady = {"distribution": "gamma", "mean": 3, "sd": 1}
    return [
        {"history": regular, "process": "drifting"},
        {"history": lumpy, "process": "drifting"},
        {"forecast": [2, 4, 3], "sd": 1},
        {**steady, "autocorrelation": 0.5},
        {**steady, "price_correlation": 0.5},
        steady,
    ][rng.integers(6)]


def keys_with_markets(rng):
    keys = keys_with_terms(rng)
    delivery = ("lead_time", "minimum_order", "order_multiple")
    spot = {key: value for key, value in keys["spot"].items() if key in delivery}
    keys |= {"period": "month", "spot": spot | spot_process(rng), "demand": demand_process(rng)}
    for offer in keys["contracts"]:
        offer["capacity"] = 4
        if rng.random() < 0.3:
            offer["max_capacity"] = offer.pop("capacity")
        if rng.random() < 0.3:
            offer["reprice"] = "market"
        if "index" in offer and rng.random() < 0.4:
            offer["index"]["every"] = 2
    if rng.random() < 0.2:
        keys["service"] = {"fill_rate": 0.9}
        keys["costs"] = {"holding": 0.3, **({"overflow": 2} if "overflow" in keys["costs"] else {})}
    if rng.random() < 0.2:
        for source in (keys["spot"], *keys["contracts"]):
            source["lead_time"] = 0
        keys |= {"inventory": {"storable": False}, "costs": {"shortage": 30}, "service": None}
    return {key: value for key, value in keys.items() if value is not None}


def scenario_with_markets(seed):
    """A few draws contradict themselves, as a minimum take may with a lot size, and are redrawn."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            return sourcesim.load(keys_with_markets(rng))
        except sourcesim.ScenarioError as error:
            assert "minimum_take" in error.key or "order" in error.key, error
