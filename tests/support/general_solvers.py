"""The second-stage problems as they are stated, handed to solvers that know nothing about them."""

import numpy as np
from scipy import optimize


def processor_profit(scenario, worlds, reserved=None):
    """The best mean profit over equally likely worlds; it chooses the reservations if not given.

    Each world has the draws, the spot purchase, and for each output the units finished and sold.
    """
    contracts, outputs = scenario.contracts, scenario.outputs
    m, n, count = len(contracts), len(outputs), len(worlds)
    shares, width = np.array([o.share for o in outputs]), m + 1 + 2 * n
    per_input = sum(o.share * o.intermediate_salvage for o in outputs) - scenario.processing_cost
    gains = [-contract.reservation_price for contract in contracts]
    bounds = (
        [(0, c.max_capacity) for c in contracts] if reserved is None else [(q, q) for q in reserved]
    )
    rows, penalties = [], 0
    for index, (*demands, price) in enumerate(worlds):
        own = [
            *(per_input - cost for cost in (*(c.price for c in contracts), price)),
            *(o.salvage - o.finishing_cost - o.intermediate_salvage for o in outputs),
            *(o.price + o.shortage_cost - o.salvage for o in outputs),
        ]
        gains += [gain / count for gain in own]
        # At exactly the salvage value more spot earns nothing, so a far limit changes nothing.
        bounds += [(0, None)] * m + [(0, min(scenario.spot.capacity, 1e6))] + [(0, None)] * n
        bounds += [(0, demand) for demand in demands]
        penalties += np.dot([o.shortage_cost for o in outputs], demands) / count
        block = np.zeros((m + 2 * n, m + count * width))
        local = block[:, m + index * width :][:, :width]
        block[:m, :m], local[:m, :m] = -np.eye(m), np.eye(m)
        local[m : m + n, : m + 1], local[m : m + n, m + 1 : m + 1 + n] = -shares[:, None], np.eye(n)
        local[m + n :, m + 1 :] = np.hstack([-np.eye(n), np.eye(n)])
        rows.append(block)
    rows = np.vstack(rows)
    result = optimize.linprog(-np.array(gains), rows, np.zeros(len(rows)), bounds=bounds)
    assert result.success
    return -result.fun - penalties


def postponement_earnings(scenario, plan, sizes):
    """The best revenue less the costs still to pay, over sales now, sales late and prices."""
    strategy, costs = plan.recourse.strategy, scenario.costs
    waiting = scenario.waiting_share if strategy.demand else 0
    unit_costs = np.repeat([costs.production if strategy.quantity else 0, costs.postponed], 2)
    own, cross = scenario.price_sensitivity, scenario.substitution
    response, eye = np.array([[own, -cross], [-cross, own]]), np.eye(2)
    # Over (now, late): within demand, within those who wait, and each run within capacity.
    pool = np.ones((1, 2)) if strategy.quantity else eye
    rows = np.vstack([np.kron([[1, 0], [waiting, 1]], eye), np.kron(eye, pool)])
    on_demand = np.vstack([eye, waiting * eye, np.zeros((2 * len(pool), 2))])
    room = np.concatenate([np.zeros(4), plan.capacities, plan.capacities])
    if not strategy.price:
        demands = np.maximum(sizes - response @ scenario.list_prices, 0)
        margins = np.tile(scenario.list_prices, 2) - unit_costs
        return -optimize.linprog(-margins, rows, room + on_demand @ demands).fun

    def loss(x):
        margins = np.tile(x[4:], 2) - unit_costs
        return -margins @ x[:4], -np.append(margins, x[:2] + x[2:4])

    rows, room = np.hstack([rows, on_demand @ response]), room + on_demand @ sizes
    limits = {"type": "ineq", "fun": lambda x: room - rows @ x, "jac": lambda x: -rows}
    # It is not concave, so the search starts from many places.
    starts = np.random.default_rng(1).random((10, 6)) * [
        *[sizes.mean()] * 4,
        *sizes / (own - cross),
    ]
    results = [
        optimize.minimize(
            loss, start, jac=True, bounds=[(0, None)] * 6, constraints=limits, tol=1e-11
        )
        for start in starts
    ]
    return max(-result.fun for result in results if (rows @ result.x <= room + 1e-8).all())
