"""A scenario and a rule that are small enough to work out on paper."""

import numpy as np

import sourcesim


def two_point(**changes):
    """Demand is 4 or 12, evenly. Spot costs 7 three times in five, and 15 otherwise."""
    keys = {
        "period": "month",
        "demand": {"distribution": "table", "values": [4, 12], "probabilities": [0.5, 0.5]},
        "spot": {"distribution": "table", "values": [7, 15], "probabilities": [0.6, 0.4]},
        "contracts": [{"price": 9, "reservation_price": 0.5}],
        "costs": {"holding": 2, "shortage": 11},
    }
    return sourcesim.load(keys, changes)


class UpToTen:
    """Fills the stock position to 10: from its 6 reserved units first, when spot is dear."""

    stationary = vectorized = True
    commitment = (6,)

    def __init__(self, scenario=None):
        pass

    def order(self, state):
        wanted = np.maximum(10 - state.position, 0)
        contract = np.minimum(wanted, 6) * (state.spot_price > 9)
        return sourcesim.Order((contract,), wanted - contract)


def worst_twentieth(totals, objective="cost"):
    """VaR and CVaR by sorting, for a number of runs that 20 divides."""
    best_first = sorted(totals, reverse=objective == "profit")
    tail = len(best_first) // 20
    return best_first[-tail - 1], sum(best_first[-tail:]) / tail
