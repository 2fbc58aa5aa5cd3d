"""Seeded generators of valid scenarios, for property tests."""

import numpy as np

import sourcesim


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _table(rng, pool, count):
    values = sorted(rng.choice(pool, count, replace=False).tolist())
    weights = rng.integers(1, 6, count)
    return {"distribution": "table", "values": values, "probabilities": weights / weights.sum()}


def _any_demand(rng):
    mean = _pick(rng, 0.04, 3, 10, 40, 2e5)
    sd = mean * _pick(rng, 0, 0.05, 0.2, 0.5, 1.1)
    return _pick(
        rng,
        {"distribution": _pick(rng, "gamma", "normal", "lognormal"), "mean": mean, "sd": sd},
        {"distribution": "gamma", "mean": 10, "sd": _pick(rng, 1, 4), "discretize": True},
        {"distribution": "poisson", "mean": _pick(rng, 0.3, 4, 25)},
        {"distribution": "negative_binomial", "mean": 3, "sd": 3},
        {"distribution": "exponential", "mean": mean},
        {"distribution": "uniform", "low": mean / 2, "high": 2 * mean},
        _table(rng, np.arange(9) * _pick(rng, 1, 0.25, 1000, 1.37), 3),
    )


def _any_price(rng):
    sd = _pick(rng, 0, 1, 2, 5)
    return _pick(
        rng,
        {"distribution": _pick(rng, "gamma", "lognormal"), "mean": 12, "sd": sd},
        {"distribution": "normal", "mean": 12, "sd": 1.4 * sd},
        {"distribution": "uniform", "low": 7, "high": 16},
        _table(rng, np.arange(4, 20), 4),
    )


def _plain(rng):
    keys = {
        "demand": _any_demand(rng),
        "spot": _any_price(rng),
        "contracts": [
            {"price": _pick(rng, 6, 9.5, 12, 30), "reservation_price": _pick(rng, 0, 0.3, 1, 2)}
        ],
        "costs": {"holding": _pick(rng, 0.3, 1, 3), "shortage": _pick(rng, 2, 6, 40)},
    }
    if rng.random() < 0.1:
        keys["contracts"] = []
    if rng.random() < 0.3:
        keys["horizon"] = _pick(
            rng, {"periods": 8}, {"periods": 5, "discount": 0.9}, {"discount": 0.8}
        )
        keys["inventory"] = {"initial": sourcesim.load(keys).demand.mean * _pick(rng, -2, 0, 3)}
    return keys


def _with_terms(rng):
    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    def demand():
        return _table(rng, np.arange(5), 3)

    spot = _table(rng, np.arange(4, 15), 3)
    if rng.random() < 0.3:
        moves = rng.dirichlet(np.ones(3), 3) + np.eye(3)
        spot = {"distribution": "markov", "values": spot["values"], "transitions": moves / 2}
    shared_lead = _pick(rng, 0, 0, 1, 2)

    def lead():
        return shared_lead if rng.random() < 0.7 else _pick(rng, 0, 1, 2)

    def contract():
        return {
            "price": _pick(rng, 5, 7, 9),
            "reservation_price": _pick(rng, 0, 0.4, 1),
            "lead_time": lead(),
            **_pick(
                rng, {"capacity": 2}, {"capacity": 2, "minimum_take": 0.5}, {"max_capacity": 3}
            ),
            **sometimes(0.3, outage={"start": 0.2, "end": 0.5}),
        }

    return {
        "demand": demand() if rng.random() < 0.7 else {"seasons": [demand(), demand(), demand()]},
        "spot": {**spot, "lead_time": lead(), **sometimes(0.3, capacity=4)},
        "contracts": [contract() for _ in range(_pick(rng, 0, 1, 1, 2))],
        "costs": {"holding": 1, "shortage": _pick(rng, 5, 20), **sometimes(0.3, order=6)},
        "inventory": {**sometimes(0.3, capacity=_pick(rng, 5, 9)), **sometimes(0.3, unmet="lost")},
    }


def _mixed(rng):
    keys = _with_terms(rng)
    scale = _pick(rng, 1, 1, 500)
    family = _pick(rng, "gamma", "normal")
    laws = [
        {"distribution": family, "mean": scale * mean, "sd": scale * _pick(rng, 0.3, 1)}
        for mean in (2, 3)
    ]
    keys["demand"] = _pick(rng, laws[0], laws[1], {"seasons": laws})
    terms = {key: keys["spot"][key] for key in ("lead_time", "capacity") if key in keys["spot"]}
    keys["spot"] = {**_any_price(rng), **terms, "autocorrelation": _pick(rng, 0, 0, 0.8, 0.95)}
    for table in (keys["spot"], keys["inventory"], keys["costs"], *keys["contracts"]):
        table |= {
            key: table[key] * scale for key in {"capacity", "max_capacity", "order"} & set(table)
        }
    if keys["contracts"] and rng.random() < 0.3:
        keys["contracts"][0] |= {"capacity": None, "minimum_take": 0.4}
    return keys


def _first_valid(draw, seed):
    rng = np.random.default_rng(seed)
    while True:
        try:
            return sourcesim.load(draw(rng))
        except sourcesim.ScenarioError:
            continue


def plain_scenario(seed):
    """The papers' model, with any distribution, scale and horizon."""
    return _first_valid(_plain, seed)


def scenario_with_terms(seed):
    """Small whole numbers, with supply terms, seasons and markov prices freely combined."""
    return _first_valid(_with_terms, seed)


def continuous_scenario_with_terms(seed):
    return _first_valid(_mixed, seed)
