"""A user's policies. Stored studies are found by this file's bytes, so never edit it."""

from pathlib import Path

import numpy as np

import sourcesim


class BuyTheDip:
    stationary = True

    def __init__(self, scenario):
        self.commitment = (12,)

    def order(self, state):
        if state.spot_price < 8:
            return sourcesim.Order(contracts=(0,), spot=max(25 - state.inventory, 0))
        return sourcesim.Order(contracts=(min(max(13 - state.inventory, 0), 12),), spot=0)


class Watched(BuyTheDip):
    """Logs each instance that it is built for."""

    def __init__(self, scenario):
        super().__init__(scenario)
        with Path("built.txt").open("a") as log:
            print(scenario.costs.holding, file=log)


class Remembering:
    """Has a memory, and reads all that a state holds."""

    name = "remembering"

    def __init__(self, scenario):
        self.commitment = (6,) * len(scenario.contracts)
        self.parameters = {"cover": 3}
        self.usual_price = scenario.spot.mean

    def order(self, state):
        self.usual_price = 0.8 * self.usual_price + 0.2 * state.spot_price
        level = 12 + state.season + state.period % 3 + 4 * (state.spot_price < self.usual_price)
        wanted = min(max(level + sum(state.pipeline[:1]) - state.position, 0), 6)
        spot = min(max(level - state.stock_within(1), 0), 10) + (state.inventory < 0)
        return sourcesim.Order([wanted * up for up in state.available], spot)


class TwoLevels:
    stationary = vectorized = True

    def __init__(self, scenario, usual):
        self.usual = usual
        self.commitment = (11,)
        self.price = scenario.contracts[0].price

    @staticmethod
    def search_space(scenario):
        return {"usual": (10, 14)}

    def order(self, state):
        cheap = state.spot_price < self.price
        wanted = np.maximum(np.where(cheap, 20, self.usual) - state.position, 0)
        contract = np.where(cheap, 0, np.minimum(wanted, self.commitment[0]))
        return sourcesim.Order(contracts=(contract,), spot=wanted - contract)


class OneLorry:
    stationary = True

    def __init__(self, scenario):
        self.commitment = (scenario.demand.initial,)

    def order(self, state):
        return 3000 if state.demand > 1.15 * state.stock else 0


class FollowButter:
    stationary = vectorized = True

    def __init__(self, scenario):
        self.commitment = (400, 0)
        self.share = scenario.outputs[0].share

    def order(self, state):
        missing = (state.demands[0] / self.share - 400) * (state.spot_price < 4000)
        return sourcesim.Purchase(contracts=(400, 0), spot=np.clip(missing, 0, state.spot_capacity))


class Markdown:
    stationary = vectorized = True

    def __init__(self, scenario):
        self.made = (800, 600)
        self.commitment = (1400,)
        self.products = scenario.products

    def order(self, state):
        prices = [
            np.where(size < product.market_size.mean, 0.7, 1) * product.price
            for product, size in zip(self.products, state.market_sizes, strict=True)
        ]
        return sourcesim.Offer(now=self.made, prices=prices)
