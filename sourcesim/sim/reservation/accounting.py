"""From physical totals to costs and service ratios: the accounts of all three engines."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.reservation.supply_terms import Terms

# The components that stand for a burden, and are no payment to a supplier.
NOT_CASH = ("holding", "shortage", "overflow")


@dataclass(slots=True)
class Tally:
    """Sums over the recorded periods, each weighted by its discount.

    `bought` and `spend` run over the sources. Spend is summed each period where the price
    varies. At a fixed price, one product at the end gives the same and is quicker. `sums` has what
    only some terms call for, by name.
    """

    bought: list[Amount]
    spend: list[Amount]
    periods: Amount = 0.0
    orders: Amount = 0.0
    held: Amount = 0.0
    backlog: Amount = 0.0
    demand: Amount = 0.0
    unmet: Amount = 0.0
    sums: defaultdict[str, Amount] = field(default_factory=lambda: defaultdict(float))

    @classmethod
    def empty(cls, sources: int) -> Tally:
        return cls([0.0] * sources, [0.0] * sources)

    @classmethod
    def stacked(cls, tallies: Sequence[Tally]) -> Tally:
        """The tallies of single replications, as one of arrays."""
        names = [each.name for each in fields(cls)][:-1]
        columns: list[Any] = [np.array([getattr(t, name) for t in tallies]).T for name in names]
        bought, spend, *rest = columns
        stacked = cls(list(bought), list(spend), *rest)
        for name in {name for tally in tallies for name in tally.sums}:
            stacked.sums[name] = np.array([tally.sums[name] for tally in tallies])
        return stacked

    def costs(self, scenario: Reservation, terms: Terms) -> dict[str, Amount]:
        rates = scenario.costs
        contracts = scenario.contracts
        sums = self.sums
        paid = [
            self.spend[source] if varies else terms.prices[source] * self.bought[source]
            for source, varies in enumerate(terms.price_varies)
        ]
        short = self.unmet if scenario.lost_sales else self.backlog
        optional = {
            "order": (rates.order, rates.order * self.orders),
            "overflow": (rates.overflow, rates.overflow * sums["overflow"]),
            "resale": (scenario.spot.sell_share, sums["resale"]),
            "shortfall": (any(offer.total_minimum for offer in contracts), sums["shortfall"]),
            "rebate": (any(offer.rebates for offer in contracts), sums["rebate"]),
            "closing": (scenario.settles, sums["closing"]),
        }
        return {
            "reservation": sums["fees"] if terms.is_seasonal else terms.fee * self.periods,
            "contract": sum(paid[:-1]),
            "spot": paid[-1],
            "holding": rates.holding * self.held + rates.holding_share * sums["value_held"],
            "shortage": rates.shortage * short + rates.shortage_share * sums["value_short"],
            **{name: cost for name, (applies, cost) in optional.items() if applies},
        }

    def quantities(self, terms: Terms) -> dict[str, Amount]:
        reserved = sum(terms.capacities[:-1])
        quantities = {
            "demand": self.demand,
            "unmet": self.unmet,
            "contract_units": sum(self.bought[:-1]),
            "spot_units": self.bought[-1],
        }
        if 0 < reserved < math.inf:
            by_season = self.sums["reserved"]
            quantities["reserved_units"] = (
                by_season if terms.is_seasonal else reserved * self.periods
            )
        if unreachable_periods(terms.scenario):
            quantities["reachable_demand"] = self.demand - self.sums["early_demand"]
            quantities["reachable_unmet"] = self.unmet - self.sums["early_unmet"]
        return quantities


def unreachable_periods(scenario: Reservation) -> int:
    """The opening periods that a service target leaves out, since no order can arrive in time."""
    return scenario.shortest_lead if scenario.service and scenario.horizon else 0


def closing_cost(scenario: Reservation, position: Amount, spot_price: Amount) -> Amount:
    """A closing backlog is bought, and stock is credited up to ordinary cover."""
    return -larger(spot_price, 0.0) * smaller(position, scenario.closing_cover)


def cost_of_totals(
    terms: Terms, bought: Sequence[Amount], contract_prices: Sequence[Amount]
) -> dict[str, Amount]:
    """What the term's totals cost at its end. A contract with nothing reserved is not signed."""
    shortfall: Amount = 0.0
    rebate: Amount = 0.0
    for index, offer in enumerate(terms.scenario.contracts):
        if offer.total_minimum and terms.capacities[index]:
            price = (
                contract_prices[index] if offer.shortfall_price is None else offer.shortfall_price
            )
            shortfall = shortfall + price * larger(offer.total_minimum - bought[index], 0.0)
        if offer.rebates:
            rebate = rebate - offer.rebate_at(bought[index]) * bought[index]
    return {"shortfall": shortfall, "rebate": rebate}


def service_ratios(quantities: Mapping[str, float]) -> dict[str, float | None]:
    def ratio(part: float, whole: float) -> float | None:
        return min(max(part / whole, 0.0), 1.0) if whole > 0 else None

    contract = quantities["contract_units"]
    spot = quantities["spot_units"]
    ratios = {
        "fill_rate": ratio(quantities["demand"] - quantities["unmet"], quantities["demand"]),
        "capacity_use": ratio(contract, quantities.get("reserved_units", 0)),
        "spot_share": ratio(spot, contract + spot),
    }
    if (reachable := quantities.get("reachable_demand")) is not None:
        ratios["reachable_fill_rate"] = ratio(reachable - quantities["reachable_unmet"], reachable)
    return ratios
