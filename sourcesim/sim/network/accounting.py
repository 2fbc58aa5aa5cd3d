"""From a network's physical totals to costs by site and in all.

A link's costs go to the site that it supplies: goods in transit, the price of shipping, and the
parts that wait there.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.elementwise import Amount, larger, smaller
from sourcesim.sim.network.supply_chain import Facility, SupplyChain
from sourcesim.sim.results import Evaluation, Ledger

COMPONENTS = ("reservation", "contract", "spot", "holding", "shortage")
QUANTITIES = ("demand", "unmet", "contract_units", "spot_units", "reserved_units")
# What a site's accounts hold besides money.
PHYSICAL = frozenset({*QUANTITIES, "stock", "backlog", "reachable_demand", "reachable_unmet"})
_PURCHASES = ("reservation", "contract", "spot")

Accounts = dict[str, Amount]


@dataclass(frozen=True)
class NetworkEvaluation(Evaluation):
    """An exact value. `sites` has each site's own components and quantities."""

    sites: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


def site_accounts(chain: SupplyChain) -> dict[str, Accounts]:
    """Each site's costs and physical totals so far, by name."""
    return {facility.name: _accounts(chain, facility) for facility in chain.facilities}


def costs_of(chain: SupplyChain) -> dict[str, Amount]:
    """The network's costs so far, by component."""
    return totals(site_accounts(chain))[0]


def totals(sites: Mapping[str, Mapping[str, Amount]]) -> tuple[Accounts, Accounts]:
    """The costs and the quantities, summed over the sites."""
    costs: Accounts = dict.fromkeys(COMPONENTS, 0.0)
    quantities: Accounts = dict.fromkeys(QUANTITIES[:-1], 0.0)
    for accounts in sites.values():
        for key, amount in accounts.items():
            if key not in PHYSICAL:
                costs[key] = costs.get(key, 0.0) + amount
            elif key in QUANTITIES:
                quantities[key] = quantities.get(key, 0.0) + amount
    if any("reachable_demand" in accounts for accounts in sites.values()):
        for key in ("demand", "unmet"):
            counted = (each.get(f"reachable_{key}", each.get(key, 0.0)) for each in sites.values())
            quantities[f"reachable_{key}"] = sum(counted)
    return costs, quantities


def ledger_of(sites: Mapping[str, Mapping[str, Amount]], width: int) -> Ledger:
    """The totals, with each site's own figures among the quantities as `NAME: KEY`."""
    costs, quantities = totals(sites)
    for name, accounts in sites.items():
        quantities |= {f"{name}: {key}": amount for key, amount in accounts.items()}
    zeros = np.zeros(width)
    return Ledger(
        {key: zeros + amount for key, amount in costs.items()},
        {key: zeros + amount for key, amount in quantities.items()},
    )


def stacked(replications: Sequence[Mapping[str, Accounts]]) -> dict[str, Accounts]:
    """The accounts of single replications, as arrays over them."""
    return {
        name: {key: np.array([each[name][key] for each in replications]) for key in accounts}
        for name, accounts in replications[0].items()
    }


def by_site(quantities: Mapping[str, Amount]) -> dict[str, Accounts]:
    """Each site's figures, read back from a ledger's quantities."""
    sites: dict[str, Accounts] = {}
    for label, amount in quantities.items():
        name, separator, key = label.rpartition(": ")
        if separator:
            sites.setdefault(name, {})[key] = amount
    return sites


def link_components(scenario: Network, site: int) -> list[str]:
    """Which of `transit` and `shipping` can arise on the links into a site."""
    links = scenario.graph.inbound[site]
    present = {
        "transit": any(scenario.links[k].lead_time and scenario.transit_rate(k) for k in links),
        "shipping": any(scenario.links[k].price for k in links),
    }
    return [key for key, arises in present.items() if arises]


def _accounts(chain: SupplyChain, facility: Facility) -> Accounts:
    scenario = chain.scenario
    stock = facility.stock
    tally = stock.tally
    accounts: Accounts = tally.costs(scenario.problems[facility.index], stock.terms)
    accounts |= tally.quantities(stock.terms)
    accounts |= {"stock": tally.held, "backlog": tally.backlog}
    if facility.buys and scenario.settles and not scenario.is_lone:
        accounts["closing"] = _closing_cost(chain, facility)
    accounts |= dict.fromkeys(link_components(scenario, facility.index), 0.0)
    for lane in facility.inbound:
        sender = scenario.sites[scenario.graph.senders[lane.index]]
        if facility.parts_can_wait:
            accounts["holding"] = accounts["holding"] + sender.holding_rate * lane.waited
        if "transit" in accounts:
            accounts["transit"] += scenario.transit_rate(lane.index) * lane.carried
        if "shipping" in accounts:
            accounts["shipping"] += scenario.links[lane.index].price * lane.shipped
    return without_idle_keys(scenario, facility.index, accounts)


def _closing_cost(chain: SupplyChain, facility: Facility) -> Amount:
    """A buyer's closing backlog is bought, and its echelon is credited up to ordinary cover."""
    scenario = chain.scenario
    if chain.period != scenario.last_period:
        return 0.0
    graph = scenario.graph
    index = facility.index
    means = np.array([scenario.problems[store].mean_demand for store in graph.stores])
    periods = graph.delays[index].clip(0) + scenario.problems[index].longest_lead + 1
    cover = float(graph.usage[index] @ (means * periods))
    credited = smaller(chain.closing_echelons[index], cover)
    return -facility.stock.weight * larger(facility.own.spot_price, 0.0) * credited


def without_idle_keys(scenario: Network, index: int, accounts: Accounts) -> Accounts:
    """A site's accounts without the entries that its role leaves at zero."""
    site = scenario.sites[index]
    idle: list[str] = []
    if not site.spot:
        idle += [*_PURCHASES, "spot_units"]
    if not site.contracts:
        idle += ["reservation", "contract", "contract_units"]
    if not site.demand:
        idle += ["shortage", "demand", "unmet", "backlog"]
    if site.lost_sales:
        idle.append("backlog")
    return {key: amount for key, amount in accounts.items() if key not in idle}
