"""A serial or assembly system as an equivalent serial one, after Rosling (1989).

Each purchase and each link is a stage. Stages are sorted by falling total lead time to the last
site. A serial system is its own equivalent. All amounts are in units of the final product.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.network.sections import Site
from sourcesim.sim.elementwise import Amount
from sourcesim.sim.network.state import NetworkState


@dataclass(frozen=True)
class SerialStage:
    """A purchase, or a link, and its place in the equivalent serial system.

    Attributes
    ----------
    site : int
        The site that it supplies.
    link : int or None
        None for a purchase.
    key : str or tuple
        Its name in a state and a plan.
    units : float
        Units of what it carries in one final product.
    lead_time : int
        Its own lead time.
    gap : int
        By how much its total lead time exceeds the next stage's: its serial lead time.
    added_rate : float
        Its echelon holding rate (e).
    rate : float
        The local holding rate of the serial site that it supplies.
    """

    site: int
    link: int | None
    key: str | tuple[str, str]
    units: float
    lead_time: int
    gap: int
    added_rate: float
    rate: float

    def position(self, state: NetworkState) -> Amount:
        if isinstance(self.key, str):
            return state.sites[self.key].echelon / self.units
        return state.links[self.key].position / self.units

    def committed(self, state: NetworkState, amount: Amount) -> Amount:
        """The position that the next stage may reach, given this stage's `amount` this period.

        It counts what this stage has committed for the date that the next one now commits for.
        """
        if not self.gap:
            return self.position(state) + amount
        key = self.key
        pipeline = state.sites[key].pipeline if isinstance(key, str) else state.links[key].pipeline
        return self.position(state) - sum(pipeline[self.lead_time - self.gap + 1 :]) / self.units


def serial_stages(scenario: Network) -> list[SerialStage]:
    """The stages of a converging network, slowest first."""
    graph = scenario.graph
    usage = graph.usage[:, 0].tolist()
    rank = {site: place for place, site in enumerate(graph.order)}
    supplies: list[tuple[int, int | None, int]] = [
        (site, None, scenario.sites[site].buying_leads[-1]) for site in graph.buyers
    ]
    supplies += [(graph.receivers[i], i, link.lead_time) for i, link in enumerate(scenario.links)]

    def total(supply: tuple[int, int | None, int]) -> int:
        return supply[2] + graph.times_to_demand[supply[0]]

    def priority(supply: tuple[int, int | None, int]) -> tuple[int, bool, int]:
        site, link, _ = supply
        has_market = link is None and scenario.sites[site].has_market
        return -total(supply), not has_market, rank[site]

    supplies.sort(key=priority)
    fastest = {site: place for place, (site, _, _) in enumerate(supplies)}
    totals = [*map(total, supplies), 0]
    stages = []
    rate = 0.0
    for place, (site, link, lead_time) in enumerate(supplies):
        added = usage[site] * added_rate(scenario, site) if fastest[site] == place else 0.0
        rate += added
        key = scenario.sites[site].name if link is None else scenario.links[link].ends
        units = usage[site if link is None else graph.senders[link]]
        gap = totals[place] - totals[place + 1]
        stages.append(SerialStage(site, link, key, units, lead_time, gap, added, rate))
    return stages


def added_rate(scenario: Network, site: int) -> float:
    """A site's holding rate, less that of the parts in one of its units."""
    graph = scenario.graph
    own = scenario.sites[site].holding_rate
    parts = sum(
        scenario.links[link].quantity * scenario.sites[graph.senders[link]].holding_rate
        for link in graph.inbound[site]
    )
    return own - parts if abs(own - parts) > 1e-12 * own else 0.0


def flow_costs(scenario: Network, site: int) -> dict[str, float]:
    """With backorders, what a site's inbound flow costs a period under any policy (part of K)."""
    graph = scenario.graph
    costs = {"spot": 0.0, "transit": 0.0, "shipping": 0.0}
    buyer = scenario.sites[site]
    if buyer.spot and not buyer.has_market:
        costs["spot"] = buyer.spot.law.mean * graph.flows[site]
    for index in graph.inbound[site]:
        link = scenario.links[index]
        flow = link.quantity * graph.flows[site]
        costs["transit"] += scenario.transit_rate(index) * link.lead_time * flow
        costs["shipping"] += link.price * flow
    return costs


def unsteady_terms(scenario: Network) -> list[str]:
    """What the scenario has beyond the long run, backorders and independent, steady demand."""
    sites = scenario.sites
    graph = scenario.graph
    present = {
        "a horizon": scenario.horizon is not None,
        "lost sales": any(site.lost_sales for site in sites),
        "seasons": scenario.season_count > 1,
        "demand that depends on the past or on prices": any(site.has_memory for site in sites),
        "correlated demand": scenario.demand_correlation > 0 and len(graph.stores) > 1,
        "outages of sites or links": scenario.can_fail,
        "demand at a site that supplies others": any(graph.outbound[k] for k in graph.stores),
        "a storage limit": any(site.has_storage_limit for site in sites),
        "an order cost at a site that does not buy": any(
            site.costs.order and not site.spot for site in sites
        ),
        "sources with different lead times": any(len(site.buying_leads) > 1 for site in sites),
        "costs as shares of the price": any(site.costs.follow_price for site in sites),
    }
    return [term for term, applies in present.items() if applies]


def serial_obstacle(scenario: Network) -> str | None:
    """Why the network has no equivalent serial system with an exact cost, if it has none."""
    terms = unsteady_terms(scenario)
    return shape_obstacle(scenario) or (f"the scenario has {', '.join(terms)}" if terms else None)


def shape_obstacle(scenario: Network) -> str | None:
    """The same, from the shape of the network and the place of its markets alone."""
    graph = scenario.graph
    for site, links in zip(scenario.sites, graph.outbound, strict=True):
        if len(links) > 1:
            return f"'{site.name}' supplies several sites"
    if len(graph.stores) > 1:
        return "more than one site has demand"
    if not graph.diverges:
        for index, site in enumerate(scenario.sites):
            if added_rate(scenario, index) < 0:
                return f"'{site.name}' costs less to hold than its parts"
    return _market_obstacle(scenario, [site for site in scenario.sites if site.has_market])


def _market_obstacle(scenario: Network, markets: Sequence[Site]) -> str | None:
    if len(markets) > 1:
        return f"both '{markets[0].name}' and '{markets[1].name}' buy from a market"
    if markets and (slowest := serial_stages(scenario)[0].key) != markets[0].name:
        return f"'{markets[0].name}' buys from a market, but '{slowest}' takes longer"
    return None
