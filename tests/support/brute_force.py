"""A finite horizon solved by trying every order, straight from the model's definition."""

import itertools
from functools import cache

MOST_SPOT = 14


def optimal_total(scenario, capacities):
    contracts, spot, costs = scenario.contracts, scenario.spot, scenario.costs
    leads = [int(source.lead_time) for source in scenario.sources]
    prices = spot.law.values.tolist()
    moves = spot.markov[1].tolist() if spot.transitions else [spot.law.probabilities] * len(prices)
    fee = sum(c.reservation_price * size for c, size in zip(contracts, capacities, strict=True))

    def orders(position, up):
        room, ranges = scenario.inventory.capacity - position, []
        left = room
        for contract, size, is_up in zip(contracts, capacities, up, strict=True):
            owed = int(min(contract.minimum_take * size * is_up, left))
            left -= owed
            ranges.append(range(owed, int(size * is_up) + 1))
        ranges.append(range(int(min(spot.capacity, MOST_SPOT + max(-position, 0))) + 1))
        return [order for order in itertools.product(*ranges) if sum(order) <= room]

    def next_suppliers(up):
        choices = []
        for contract, is_up in zip(contracts, up, strict=True):
            outage = contract.outage
            stays = 1 if not outage else 1 - outage.start if is_up else outage.end
            choices.append([(True, stays), (False, 1 - stays)][: 2 if outage else 1])
        for combination in itertools.product(*choices):
            chance = 1.0
            for _, share in combination:
                chance *= share
            yield tuple(is_up for is_up, _ in combination), chance

    @cache
    def before_ordering(period, due, price, up):
        best = float("inf")
        for order in orders(sum(due), up):
            after = [*due, 0]
            for amount, lead in zip(order, leads, strict=True):
                after[lead] += amount
            paid = sum(c.price * q for c, q in zip(contracts, order, strict=False))
            paid += prices[price] * order[-1] + costs.order * any(order)
            best = min(best, paid + after_ordering(period, tuple(after), price, up))
        return fee + best

    @cache
    def after_ordering(period, due, price, up):
        demand, total = scenario.demand_over(period), 0.0
        for amount, chance in zip(demand.values.tolist(), demand.probabilities, strict=True):
            net = due[0] - int(amount)
            cost = costs.holding * max(net, 0) + costs.shortage * max(-net, 0)
            net = max(net, 0) if scenario.lost_sales else net
            if period < scenario.last_period:
                cost += scenario.discount * ahead(period + 1, (net + due[1], *due[2:]), price, up)
            total += chance * cost
        return total

    @cache
    def ahead(period, due, price, up):
        return sum(
            move * chance * before_ordering(period, due, later, suppliers)
            for later, move in enumerate(moves[price])
            for suppliers, chance in next_suppliers(up)
        )

    opening = (int(scenario.inventory.initial), *[0] * (max(leads) - 1))
    return sum(
        chance * before_ordering(1, opening, price, (True,) * len(contracts))
        for price, chance in enumerate(spot.law.probabilities)
    )
