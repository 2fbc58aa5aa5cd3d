"""The peers' side of the comparison. It runs in their environment, once for each line of input."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.metadata import version

import numpy as np

# Does the work, and returns the cost a period.
Run = Callable[[], float]


def stockpyl(mean: float, level: int, holding: float, shortage: float, periods: int) -> Run:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    def run() -> float:
        # stockpyl orders after demand, so its lead time of 1 is our lead time of 0.
        network = single_stage_system(
            holding_cost=holding,
            stockout_cost=shortage,
            demand_type="P",
            mean=mean,
            policy_type="BS",
            base_stock_level=level,
            shipment_lead_time=1,
        )
        return simulation(network, periods, 1, progress_bar=False, consistency_checks="N") / periods

    return run


def supplynetpy(mean: float, level: int, holding: float, shortage: float, periods: int) -> Run:
    """It prices no backlog, so the level must be high enough to leave none."""
    import SupplyNetPy.Components as scm

    def run() -> float:
        demands = iter(np.random.default_rng(1).poisson(mean, 2 * periods).clip(1).tolist())
        store = {"ID": "store", "name": "store", "node_type": "distributor", "capacity": level}
        store |= {"initial_level": level, "inventory_holding_cost": holding}
        store |= {"replenishment_policy": scm.SSReplenishment}
        store |= {"policy_param": {"s": level - 1, "S": level}}
        store |= {"product_buy_price": 1, "product_sell_price": 1}
        link = {"ID": "link", "source": "mill", "sink": "store", "cost": 0, "lead_time": lambda: 1}
        customers = {"ID": "customers", "name": "customers", "demand_node": "store"}
        customers |= {"order_arrival_model": lambda: 1, "tolerance": float("inf")}
        customers |= {"order_quantity_model": lambda: next(demands)}
        mill = {"ID": "mill", "name": "mill", "node_type": "infinite_supplier"}
        network = scm.create_sc_net(nodes=[mill, store], links=[link], demands=[customers])
        totals = scm.simulate_sc_net(network, periods, logging=False)
        return totals["inventory_carry_cost"] / periods

    return run


def quantecon(demand: list, spot: list, contract: list, holding: float, shortage: float) -> Run:
    """States are (stock, price), and actions the stock to order up to, on a tight range."""
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    (units, chances), (prices, odds) = np.array(demand), np.array(spot)
    price, fee, capacity = contract
    stocks, discount = np.arange(-20, 41), 0.999999

    def run() -> float:
        stock, quote, target = np.meshgrid(stocks, np.arange(prices.size), stocks, indexing="ij")
        allowed = (target >= stock) & (target - units.max() >= stocks[0])
        stock, quote, target = stock[allowed], quote[allowed], target[allowed] - stocks[0]
        closing = stocks[:, None] - units
        loss = (holding * closing.clip(0) - shortage * closing.clip(max=0)) @ chances
        bought = stocks[target] - stock
        paid = prices[quote] * bought - (prices[quote] - price).clip(0) * bought.clip(0, capacity)
        moves = np.zeros((stocks.size, stocks.size))
        rows = np.arange(stocks.size)[:, None]
        np.add.at(moves, (rows, (closing - stocks[0]).clip(0).astype(int)), chances)
        transitions = sparse.csr_matrix(np.kron(moves, odds))[target]
        states = (stock - stocks[0]) * prices.size + quote
        reward = -(fee * capacity + paid + loss[target])
        solved = DiscreteDP(reward, transitions, discount, states, target).solve("policy_iteration")
        return -(1 - discount) * solved.v.mean()

    return run


def newsvendors(means: list[float], sds: list[float], lead_time: int, **costs: float) -> Run:
    """It returns the sum of the items' costs."""
    from stockpyl.newsvendor import newsvendor_normal

    def run() -> float:
        return sum(
            newsvendor_normal(costs["holding"], costs["shortage"], mean, sd, lead_time)[1]
            for mean, sd in zip(means, sds, strict=True)
        )

    return run


if __name__ == "__main__":
    name, problem = sys.argv[1], json.loads(sys.argv[2])
    peers = {"stockpyl": stockpyl, "supplynetpy": supplynetpy, "quantecon": quantecon}
    work = (peers | {"stockpyl:newsvendor": newsvendors})[name](**problem)
    release = version(name.partition(":")[0])
    for _ in sys.stdin:
        with redirect_stdout(sys.stderr):
            cost = work()
        print(json.dumps({"cost": cost, "version": release}), flush=True)
