"""The peers' side of the comparison. It runs in their environment: a task in, JSON out."""

import json
import sys
from importlib.metadata import version

import numpy as np

from benchmarks.measuring import seconds


def stockpyl(mean: float, level: int, holding: float, shortage: float, periods: int) -> dict:
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    totals = []

    def run() -> None:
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
        totals.append(simulation(network, periods, 1, progress_bar=False, consistency_checks="N"))

    return {"seconds": seconds(run, 3), "cost": totals[-1] / periods}


def supplynetpy(mean: float, level: int, holding: float, shortage: float, periods: int) -> dict:
    """It prices no backlog, so the level must be high enough to leave none."""
    import SupplyNetPy.Components as scm

    totals = []

    def run() -> None:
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
        totals.append(scm.simulate_sc_net(network, periods, logging=False)["inventory_carry_cost"])

    return {"seconds": seconds(run, 3), "cost": totals[-1] / periods}


def quantecon(demand: list, spot: list, contract: list, holding: float, shortage: float) -> dict:
    """States are (stock, price), and actions the stock to order up to, on a tight range."""
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    (units, chances), (prices, odds) = np.array(demand), np.array(spot)
    price, fee, capacity = contract
    stocks, discount, costs = np.arange(-20, 41), 0.999999, []

    def run() -> None:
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
        costs.append(-(1 - discount) * solved.v.mean())

    return {"seconds": seconds(run), "cost": costs[-1]}


if __name__ == "__main__":
    name, problem = sys.argv[1], json.loads(sys.argv[2])
    result = {"stockpyl": stockpyl, "supplynetpy": supplynetpy, "quantecon": quantecon}[name](
        **problem
    )
    print(json.dumps({**result, "version": version(name)}))
