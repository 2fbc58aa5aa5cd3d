"""The shape of a network, by the positions of its sites and links in the file."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from sourcesim._shared import Array, suggestion
from sourcesim.scenarios.network.sections import Link, Site
from sourcesim.scenarios.validation import KeyProblem, UnknownName

MAX_PATH_LEAD_TIME = 2000


class SupplyGraph:
    """A checked, acyclic network.

    Attributes
    ----------
    index, link_index : dict
        The position of each site by name, and of each link by (from, to).
    senders, receivers : list of int
        The two ends of each link.
    inbound, outbound : list of list of int
        The links of each site.
    order : list of int
        The sites, upstream first.
    stores : list of int
        The sites with outside demand.
    buyers : list of int
        The sites with a spot market.
    """

    def __init__(self, sites: Sequence[Site], links: Sequence[Link]) -> None:
        self.sites = sites
        self.links = links
        self.index = _site_index(sites)
        self.link_index = _link_index(links, self.index)
        self.senders = [self.index[link.sender] for link in links]
        self.receivers = [self.index[link.receiver] for link in links]
        self.inbound: list[list[int]] = [[] for _ in sites]
        self.outbound: list[list[int]] = [[] for _ in sites]
        for link in range(len(links)):
            self.outbound[self.senders[link]].append(link)
            self.inbound[self.receivers[link]].append(link)
        self.stores = [index for index, site in enumerate(sites) if site.demand]
        self.buyers = [index for index, site in enumerate(sites) if site.spot]
        self.order = self._upstream_first()
        self._check_supply()
        self._check_demand()
        self._check_length()

    def digraph(self) -> nx.DiGraph[int]:
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(range(len(self.sites)))
        graph.add_edges_from(zip(self.senders, self.receivers, strict=True))
        return graph

    @property
    def converges(self) -> bool:
        """Whether this is a serial or an assembly system, with demand only at its last site."""
        return len(self.stores) == 1 and all(len(links) <= 1 for links in self.outbound)

    @property
    def diverges(self) -> bool:
        """Whether no site has two inputs."""
        return all(len(links) <= 1 for links in self.inbound)

    @cached_property
    def ready_times(self) -> list[int]:
        """For each site, the longest lead time from a purchase to its stock."""
        times = [0] * len(self.sites)
        for site in self.order:
            arrivals = [
                times[self.senders[link]] + self.links[link].lead_time
                for link in self.inbound[site]
            ]
            times[site] = max(arrivals or self.sites[site].buying_leads)
        return times

    @cached_property
    def times_to_demand(self) -> list[int]:
        """For each site, the longest lead time from its stock to a site with demand."""
        times = [0] * len(self.sites)
        for site in reversed(self.order):
            for link in self.outbound[site]:
                onward = self.links[link].lead_time + times[self.receivers[link]]
                times[site] = max(times[site], onward)
        return times

    @cached_property
    def flows(self) -> list[float]:
        """For each site, the mean units a period that all demand at or below it needs."""
        flows = [site.demand.law.mean if site.demand else 0.0 for site in self.sites]
        for site in reversed(self.order):
            for link in self.outbound[site]:
                flows[site] += self.links[link].quantity * flows[self.receivers[link]]
        return flows

    @cached_property
    def usage(self) -> Array:
        """Units of each site (rows) in one unit sold at each store (columns), over all paths."""
        usage = np.zeros((len(self.sites), len(self.stores)))
        usage[self.stores, range(len(self.stores))] = 1
        for site in reversed(self.order):
            for link in self.outbound[site]:
                usage[site] += self.links[link].quantity * usage[self.receivers[link]]
        return usage

    @cached_property
    def delays(self) -> Array:
        """The longest lead time from each site (rows) to each store (columns), or −∞."""
        delays = np.full((len(self.sites), len(self.stores)), -np.inf)
        delays[self.stores, range(len(self.stores))] = 0
        for site in reversed(self.order):
            for link in self.outbound[site]:
                onward = self.links[link].lead_time + delays[self.receivers[link]]
                delays[site] = np.maximum(delays[site], onward)
        return delays

    @cached_property
    def loses_sales(self) -> list[bool]:
        """For each site, whether any demand at or below it is lost when it finds no stock."""
        loses = [site.lost_sales for site in self.sites]
        for site in reversed(self.order):
            loses[site] |= any(loses[self.receivers[link]] for link in self.outbound[site])
        return loses

    def _upstream_first(self) -> list[int]:
        graph = self.digraph()
        try:
            return list(nx.lexicographical_topological_sort(graph))
        except nx.NetworkXUnfeasible:
            names = [self.sites[edge[0]].name for edge in nx.find_cycle(graph)]
        shown = names if len(names) <= 12 else [*names[:10], "…", names[-1]]
        raise KeyProblem(
            "links", f"form a cycle: {' → '.join([*shown, names[0]])}", "remove one of them"
        )

    def _check_supply(self) -> None:
        for index, site in enumerate(self.sites):
            if site.spot and self.inbound[index]:
                sender = self.links[self.inbound[index][0]].sender
                raise KeyProblem(
                    f"sites.{index}.spot",
                    f"'{site.name}' both buys and is supplied by '{sender}'",
                    "keep one, or buy at a site of its own with a link to this one",
                )
            if not site.spot and not self.inbound[index]:
                raise KeyProblem(
                    f"sites.{index}",
                    f"'{site.name}' has no supply",
                    "give it a spot market, or a link that leads to it",
                )

    def _check_demand(self) -> None:
        # In an acyclic graph, a site that reaches no demand leads to a last one like it.
        for index, site in enumerate(self.sites):
            if not site.demand and not self.outbound[index]:
                raise KeyProblem(
                    f"sites.{index}",
                    f"'{site.name}' reaches no demand",
                    "give it demand, link it to a site that has some, or remove it",
                )

    def _check_length(self) -> None:
        longest = max(self.ready_times)
        if longest > MAX_PATH_LEAD_TIME:
            name = self.sites[self.ready_times.index(longest)].name
            raise KeyProblem(
                "links",
                f"the lead times up to '{name}' add up to {longest:,} periods, "
                f"over the limit of {MAX_PATH_LEAD_TIME:,}",
                "use longer periods",
            )


def unknown_site(key: str, name: str, names: Sequence[str]) -> UnknownName:
    """The refusal of a name that is no site's. It does not list a large network's sites."""
    problem = UnknownName(key, name, names)
    problem.fix = nearest_site(name, names)
    return problem


def nearest_site(name: object, names: Sequence[str]) -> str:
    fix = suggestion(name, names)
    if fix.endswith("?") or len(names) <= 12:
        return fix
    return f"choose one of the {len(names):,} sites, such as '{names[0]}'"


def _site_index(sites: Sequence[Site]) -> dict[str, int]:
    index: dict[str, int] = {}
    for position, site in enumerate(sites):
        if index.setdefault(site.name, position) != position:
            raise KeyProblem(
                f"sites.{position}.name",
                f"'{site.name}' is also the name of sites.{index[site.name]}",
                "rename one",
            )
    return index


def _link_index(links: Sequence[Link], sites: dict[str, int]) -> dict[tuple[str, str], int]:
    index: dict[tuple[str, str], int] = {}
    for position, link in enumerate(links):
        for key, name in zip(("from", "to"), link.ends, strict=True):
            if name not in sites:
                raise unknown_site(f"links.{position}.{key}", name, list(sites))
        if index.setdefault(link.ends, position) != position:
            raise KeyProblem(
                f"links.{position}",
                f"{link.label} repeats links.{index[link.ends]}",
                "keep one, with the quantities added up",
            )
    return index
