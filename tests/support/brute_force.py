"""A finite horizon solved by trying every order, straight from the model's definition.

It reads only the scenario's keys, and none of the engines' or the solvers' helpers.
"""

import itertools
import math
from functools import cache

# No spot order takes the position above this, plus a little for each period of lead time.
MOST_SPOT = 14


def allowed(source, low, high):
    """The whole orders from low to high that the source's lot sizes allow."""
    lot = source.order_multiple or 1
    return [
        amount
        for amount in range(math.ceil(low - 1e-9), math.floor(high + 1e-9) + 1)
        if amount == 0 or (amount >= source.minimum_order and amount % lot == 0)
    ]


def optimal_total(scenario, capacities):
    contracts, spot, costs = scenario.contracts, scenario.spot, scenario.costs
    inventory, last = scenario.inventory, scenario.last_period
    leads = [int(source.lead_time) for source in scenario.sources]
    prices = spot.law.values.tolist()
    moves = spot.markov[1].tolist() if spot.transitions else [spot.law.probabilities] * len(prices)
    laws = scenario.demand.season_laws
    cover = sum(law.mean for law in laws) / len(laws) * (max(leads) + 1)
    lagged = any(c.index and c.index.lag for c in contracts)

    def sizes(period):
        season = (scenario.demand.initial_season + period - 1) % len(laws)
        return [
            c.capacity[season] if isinstance(c.capacity, tuple) else size
            for c, size in zip(contracts, capacities, strict=True)
        ]

    def unit_price(contract, price, previous):
        if not (index := contract.index):
            return contract.price
        linked = index.share * prices[previous if index.lag else price] + index.premium
        return min(max(linked, index.floor or -math.inf), index.cap or math.inf)

    @cache
    def orders(period, position, up, bought):
        room, ranges = inventory.capacity - position, []
        left = room
        for contract, size, is_up, total in zip(contracts, sizes(period), up, bought, strict=True):
            choices = allowed(contract, 0, min(size * is_up, contract.total_maximum - total))
            take = min([q for q in choices if q >= contract.minimum_take * size] or choices[-1:])
            owed = max(q for q in choices if q <= min(take, max(left, 0)))
            left -= owed
            ranges.append([q for q in choices if q >= owed])
        top = MOST_SPOT + 3 * max(leads) - position
        ranges.append(allowed(spot, 0, min(spot.capacity, max(top, 0))))
        return [
            order
            for order in itertools.product(*ranges)
            if sum(order) <= room and (not order[-1] or sum(order) <= top)
        ]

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

    def totals_cost(bought, unit_prices):
        cost = 0.0
        for contract, size, total, price in zip(
            contracts, capacities, bought, unit_prices, strict=True
        ):
            rate = price if contract.shortfall_price is None else contract.shortfall_price
            cost += rate * max(contract.total_minimum - total, 0) * (size > 0)
            reached = [(t.threshold, t.per_unit) for t in contract.rebates if total >= t.threshold]
            cost -= max(reached, default=(0, 0))[1] * total
        return cost

    @cache
    def before_ordering(period, due, price, previous, up, bought):
        best = math.inf
        unit_prices = [unit_price(contract, price, previous) for contract in contracts]
        for order in orders(period, sum(due), up, bought):
            after = [*due, 0]
            for amount, lead in zip(order, leads, strict=True):
                after[lead] += amount
            paid = sum(c * q for c, q in zip(unit_prices, order, strict=False))
            paid += prices[price] * order[-1] + costs.order * any(order)
            totals = tuple(
                total + amount * contract.has_totals
                for contract, total, amount in zip(contracts, bought, order, strict=False)
            )
            paid += totals_cost(totals, unit_prices) if period == last else 0
            best = min(best, paid + after_ordering(period, tuple(after), price, up, totals))
        offers = zip(contracts, sizes(period), strict=True)
        return best + sum(c.reservation_price * size for c, size in offers)

    @cache
    def after_ordering(period, due, price, up, bought):
        demand, total = scenario.demand_over(period), 0.0
        value = max(prices[price], 0)
        for amount, chance in zip(demand.values.tolist(), demand.probabilities, strict=True):
            net = due[0] - int(amount)
            cost = (costs.holding + costs.holding_share * value) * max(net, 0)
            cost += (costs.shortage + costs.shortage_share * value) * max(-net, 0)
            cost += costs.overflow * max(net - inventory.storage, 0)
            net = max(net, 0) if scenario.lost_sales else net
            if period < last:
                later = ahead(period + 1, (net + due[1], *due[2:]), price, up, bought)
                cost += scenario.discount * later
            elif scenario.horizon.closing == "spot":
                cost -= value * min(net + sum(due[1:]), cover)
            total += chance * cost
        return total

    @cache
    def ahead(period, due, price, up, bought):
        return sum(
            move * chance * before_ordering(period, due, later, price * lagged, suppliers, bought)
            for later, move in enumerate(moves[price])
            for suppliers, chance in next_suppliers(up)
            if move * chance
        )

    opening = [int(due) for due in (*inventory.pipeline, *[0] * (max(leads) + 1))]
    opening[0] += int(inventory.initial)
    due = tuple(opening[: max(max(leads), 1)])
    up = tuple(not (contract.outage and contract.outage.down) for contract in contracts)
    chances = (
        spot.law.probabilities if spot.initial is None else [p == spot.initial for p in prices]
    )
    return sum(
        chance * before_ordering(1, due, price, price * lagged, up, (0,) * len(contracts))
        for price, chance in enumerate(chances)
        if chance
    )
