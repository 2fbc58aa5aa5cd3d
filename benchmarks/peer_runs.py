"""The peers' side of the comparison. It runs in their environment, once for each line of input."""

import json
import sys
import time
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


def stockpyl_serial_optimum(
    mean: float, sd: float, holding: list, shortage: float, leads: list
) -> Run:
    """Lists run from the top site down, and `holding` has local rates."""
    from stockpyl.ssm_serial import optimize_base_stock_levels

    def run() -> float:
        order = list(range(len(holding), 0, -1))
        return optimize_base_stock_levels(
            num_nodes=len(holding),
            node_order_in_system=order,
            node_order_in_lists=order,
            echelon_holding_cost=np.diff(holding, prepend=0).tolist(),
            lead_time=leads,
            stockout_cost=shortage,
            demand_mean=mean,
            demand_standard_deviation=sd,
        )[1]

    return run


def stockpyl_guaranteed_service(
    edges: list, holding: list, times: list, sds: list, z: float
) -> Run:
    from stockpyl.demand_source import DemandSource
    from stockpyl.gsm_tree import optimize_committed_service_times
    from stockpyl.supply_chain_network import network_from_edges

    tree = network_from_edges([tuple(edge) for edge in edges])
    for node in tree.nodes:
        node.local_holding_cost = holding[node.index]
        node.processing_time = times[node.index]
        node.demand_bound_constant = z
        if not node.predecessors():
            node.external_inbound_cst = 0
        if not node.successors():
            node.external_outbound_cst = 0
            node.demand_source = DemandSource(
                type="N", mean=100, standard_deviation=sds[node.index]
            )
    return lambda: optimize_committed_service_times(tree)[1]


def stockpyl_serial_simulation(
    mean: float, levels: list, holding: list, shortage: float, leads: list, periods: int
) -> Run:
    """`levels` are echelon levels, from the top site down."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import serial_system

    def run() -> float:
        network = serial_system(
            len(levels),
            local_holding_cost=holding,
            stockout_cost=[0] * (len(levels) - 1) + [shortage],
            shipment_lead_time=leads,
            demand_type="P",
            mean=mean,
            policy_type="BS",
            base_stock_level=(-np.diff(levels, append=0)).tolist(),
        )
        return simulation(network, periods, 1, progress_bar=False, consistency_checks="N") / periods

    return run


def supplynetpy_warehouse(mean: float, stores: int, levels: list, periods: int) -> Run:
    """A warehouse and its stores, each holding at a rate of 1. `levels` are their local ones."""
    import SupplyNetPy.Components as scm

    def site(name: str, level: int) -> dict:
        keys = {"ID": name, "name": name, "node_type": "distributor", "capacity": level}
        keys |= {"initial_level": level, "inventory_holding_cost": 1}
        keys |= {"replenishment_policy": scm.SSReplenishment}
        keys |= {"policy_param": {"s": level - 1, "S": level}}
        return {**keys, "product_buy_price": 1, "product_sell_price": 1}

    def link(source: str, sink: str) -> dict:
        return {
            "ID": f"to {sink}",
            "source": source,
            "sink": sink,
            "cost": 0,
            "lead_time": lambda: 1,
        }

    def run() -> float:
        draws = np.random.default_rng(1).poisson(mean, 2 * periods * stores)
        demands = iter(draws.clip(1).tolist())
        names = [f"store {number}" for number in range(stores)]
        customers = [
            {
                "ID": f"at {name}",
                "name": f"at {name}",
                "demand_node": name,
                "tolerance": float("inf"),
            }
            | {"order_arrival_model": lambda: 1, "order_quantity_model": lambda: next(demands)}
            for name in names
        ]
        mill = {"ID": "mill", "name": "mill", "node_type": "infinite_supplier"}
        network = scm.create_sc_net(
            nodes=[mill, site("warehouse", levels[0]), *(site(name, levels[1]) for name in names)],
            links=[link("mill", "warehouse"), *(link("warehouse", name) for name in names)],
            demands=customers,
        )
        totals = scm.simulate_sc_net(network, periods, logging=False)
        return totals["inventory_carry_cost"] / periods

    return run


def idinn(lead_time: int, premium: float, holding: float, shortage: float, most: int) -> Run:
    """Demand is uniform on 0 to `most`. The far supplier is free, and the near one prompt."""
    from idinn.demand import UniformDemand
    from idinn.dual_controller import DynamicProgrammingController
    from idinn.sourcing_model import DualSourcingModel

    def run() -> float:
        demand = UniformDemand(0, most)
        model = DualSourcingModel(lead_time, 0, 0, premium, holding, shortage, 0, demand)
        controller = DynamicProgrammingController()
        controller.fit(model, tolerance=1e-6)
        return controller.vf

    return run


if __name__ == "__main__":
    name, problem = sys.argv[1], json.loads(sys.argv[2])
    peers = {
        "stockpyl": stockpyl,
        "stockpyl:newsvendor": newsvendors,
        "stockpyl:serial_optimum": stockpyl_serial_optimum,
        "stockpyl:guaranteed_service": stockpyl_guaranteed_service,
        "stockpyl:serial_simulation": stockpyl_serial_simulation,
        "supplynetpy": supplynetpy,
        "supplynetpy:warehouse": supplynetpy_warehouse,
        "quantecon": quantecon,
        "idinn": idinn,
    }
    work = peers[name](**problem)
    release = version(name.partition(":")[0])
    for _ in sys.stdin:
        started = time.process_time()
        with redirect_stdout(sys.stderr):
            cost = work()
        answer = {"cost": cost, "version": release, "seconds": time.process_time() - started}
        print(json.dumps(answer), flush=True)
