"""Small random scenarios that mix the commercial terms with the supply terms."""

import numpy as np

import sourcesim


def table(rng, low):
    chances = rng.dirichlet(np.ones(4) * 2).round(2)
    chances[np.argmax(chances)] += 1 - chances.sum()
    values = list(range(low, low + 4))
    return {"distribution": "table", "values": values, "probabilities": chances.tolist()}


def sometimes(rng, chance, **keys):
    return keys if rng.random() < chance else {}


def lots(rng):
    return {
        **sometimes(rng, 0.2, minimum_order=int(rng.integers(2, 4))),
        **sometimes(rng, 0.2, order_multiple=2),
    }


def contract(rng, seasons, periods, leads):
    index = {
        "share": float(rng.choice([0.9, 1.0])),
        "premium": float(rng.choice([-1, 0.5])),
        **sometimes(rng, 0.4, lag=1),
        **sometimes(rng, 0.4, floor=8.5),
        **sometimes(rng, 0.4, cap=11),
    }
    rebates = [{"from": periods, "per_unit": 0.5}, {"from": 2 * periods + 1, "per_unit": 1.5}]
    return {
        **({"index": index} if rng.random() < 0.4 else {"price": float(rng.choice([8, 9.5, 11]))}),
        "reservation_price": float(rng.choice([0, 0.5])),
        "capacity": [4, 2 + 2 * int(rng.integers(3))] if seasons and rng.random() < 0.6 else 4,
        "lead_time": int(rng.choice(leads)),
        **lots(rng),
        **sometimes(rng, 0.3, minimum_take=0.5),
        **sometimes(rng, 0.2, total_minimum=2 * periods, **sometimes(rng, 0.5, shortfall_price=3)),
        **sometimes(rng, 0.2, total_maximum=2 * periods + int(rng.integers(3))),
        **sometimes(rng, 0.2, rebates=rebates),
        **sometimes(rng, 0.15, outage={"start": 0.2, "end": 0.5, "down": rng.random() < 0.5}),
    }


def keys_with_terms(rng):
    seasons = rng.random() < 0.3
    leads = [[0], [0], [1], [0, 1], [1, 2], [2]][rng.integers(6)]
    count = 2 if leads == [0] and rng.random() < 0.4 else 1
    # Trying every order takes seconds, unless the larger states come with fewer periods.
    periods = 3 if count == 2 or 2 in leads else 4
    spot = {"distribution": "table", "values": [7, 10, 15], "probabilities": [0.3, 0.5, 0.2]}
    if rng.random() < 0.6:
        moves = [[0.6, 0.4, 0], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]]
        spot = {"distribution": "markov", "values": [7, 10, 15], "transitions": moves}
    spot |= {"lead_time": int(rng.choice(leads)), **lots(rng)}
    spot |= sometimes(rng, 0.6, initial=int(rng.choice(spot["values"])))
    contracts = [contract(rng, seasons, periods, leads) for _ in range(count)]
    longest = max(source["lead_time"] for source in (spot, *contracts))
    is_lost = rng.random() < 0.25
    has_silo = rng.random() < 0.25
    return {
        "demand": {"seasons": [table(rng, 0), table(rng, 2)]} if seasons else table(rng, 1),
        "spot": spot,
        "contracts": contracts,
        "costs": {
            "holding": float(rng.choice([0.3, 1])),
            "shortage": 20 if is_lost else float(rng.choice([4, 9])),
            **sometimes(rng, 0.25, holding_share=0.05, shortage_share=0.3),
            **sometimes(rng, 0.15, order=3),
            **({"overflow": 2} if has_silo else {}),
        },
        "inventory": {
            "initial": int(rng.integers(0 if is_lost else -2, 4)),
            "unmet": "lost" if is_lost else "backordered",
            **sometimes(rng, 0.5, pipeline=rng.integers(0, 4, longest).tolist()),
            **({"storage": 2} if has_silo else sometimes(rng, 0.15, capacity=12)),
        },
        "horizon": {
            "periods": periods,
            **sometimes(rng, 0.7, closing="spot"),
            **sometimes(rng, 0.2, discount=0.9),
        },
    }


def scenario_with_terms(seed):
    """A few draws contradict themselves, as a minimum take may with a lot size, and are redrawn."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            return sourcesim.load(keys_with_terms(rng))
        except sourcesim.ScenarioError as error:
            assert "minimum_take" in error.key or "order" in error.key, error
