"""From physical totals to costs and service ratios: the accounts of all three engines."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from sourcesim.scenarios.reservation.scenario import Reservation
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.reservation.supply_terms import Terms


@dataclass(slots=True)
class Tally:
    """Sums over the recorded periods, each weighted by its discount.

    `bought` and `spend` run over the sources. Spend is summed each period where the price
    varies. At a fixed price, one product at the end gives the same and is quicker.
    """

    bought: list[Amount]
    spend: list[Amount]
    periods: Amount = 0.0
    orders: Amount = 0.0
    held: Amount = 0.0
    backlog: Amount = 0.0
    demand: Amount = 0.0
    unmet: Amount = 0.0

    @classmethod
    def empty(cls, sources: int) -> Tally:
        return cls([0.0] * sources, [0.0] * sources)

    def costs(self, scenario: Reservation, terms: Terms) -> dict[str, Amount]:
        rates = scenario.costs
        paid = [
            self.spend[source] if varies else terms.prices[source] * self.bought[source]
            for source, varies in enumerate(terms.price_varies)
        ]
        return {
            "reservation": terms.fee * self.periods,
            "contract": sum(paid[:-1]),
            "spot": paid[-1],
            "holding": rates.holding * self.held,
            "shortage": rates.shortage * (self.unmet if scenario.lost_sales else self.backlog),
            **({"order": rates.order * self.orders} if rates.order else {}),
        }

    def quantities(self, terms: Terms) -> dict[str, Amount]:
        reserved = sum(terms.capacities[:-1])
        return {
            "demand": self.demand,
            "unmet": self.unmet,
            "contract_units": sum(self.bought[:-1]),
            "spot_units": self.bought[-1],
            **({"reserved_units": reserved * self.periods} if 0 < reserved < math.inf else {}),
        }


def service_ratios(quantities: Mapping[str, float]) -> dict[str, float | None]:
    def ratio(part: float, whole: float) -> float | None:
        return min(max(part / whole, 0.0), 1.0) if whole > 0 else None

    contract = quantities["contract_units"]
    spot = quantities["spot_units"]
    return {
        "fill_rate": ratio(quantities["demand"] - quantities["unmet"], quantities["demand"]),
        "capacity_use": ratio(contract, quantities.get("reserved_units", 0)),
        "spot_share": ratio(spot, contract + spot),
    }
