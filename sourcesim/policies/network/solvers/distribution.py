"""A lower bound on the long-run cost, and the levels that reach it where stock stays balanced.

In a distribution tree, letting shipments be negative leaves a problem that the echelon recursion
solves (Eppen and Schrage, 1981; Federgruen and Zipkin, 1984). Any other network is first made a
forest: each assembly keeps one of its fastest inputs, and gets the others free.

A part that loses a customer in this way also loses the chance to borrow from that customer's
flow, which could put the tree's cost above the real one. `TreeSolution.lower_bound` guards against
that.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from sourcesim._shared import Array
from sourcesim.policies.network.solvers.cost_curves import CostCurve, allocated
from sourcesim.scenarios.distributions.transforms import scaled
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.exact.grid_laws import GridLaw, common_unit, fine_step

# Forests times sites, over the search for the best forest.
_MOST_FOREST_WORK = 1500


class TreeSolution:
    """One buying site and all below it, with `outbound` as the links that each site keeps.

    Curves are in steps of `step`, in the root's units. `curves[site]` is the stock cost of the
    site's echelon position after ordering (G).
    """

    def __init__(self, scenario: Network, root: int, outbound: Mapping[int, list[int]]) -> None:
        self.scenario = scenario
        self.root = root
        graph = scenario.graph
        self.customers: dict[int, list[int]] = {}
        self.units = {root: 1.0}
        self.leads = {root: scenario.sites[root].buying_leads[-1]}
        self.sites = [root]
        for site in self.sites:
            self.customers[site] = [graph.receivers[link] for link in outbound[site]]
            for link, customer in zip(outbound[site], self.customers[site], strict=True):
                self.units[customer] = self.units[site] * scenario.links[link].quantity
                self.leads[customer] = scenario.links[link].lead_time
                self.sites.append(customer)
        laws = {
            site: scenario.typical_laws[site] for site in self.sites if not self.customers[site]
        }
        laws = {
            k: law if self.units[k] == 1 else scaled(law, self.units[k]) for k, law in laws.items()
        }
        self.unit = common_unit(list(laws.values()))
        self.step = self.unit or fine_step(list(laws.values()))
        self.demands = {site: GridLaw.of(law, self.step) for site, law in laws.items()}
        self.curves: dict[int, CostCurve] = {}
        for site in reversed(self.sites):
            self._solve(site)

    @property
    def least_cost(self) -> float:
        curve = self.curves[self.root]
        return float(curve.at(curve.place_of(0)))

    @property
    def lower_bound(self) -> float:
        """The least cost; or if that may be too high, the cost of its stores with ample supply.

        The root must still reach every store that uses it. Another site may lose stores, but none
        at which a backlog is cheaper than at those that it keeps.
        """
        graph = self.scenario.graph
        stores = np.array(graph.stores)
        shortage = np.array([self.scenario.sites[store].shortage_rate for store in stores])
        reached: dict[int, Any] = {}
        for site in reversed(self.sites):
            below = [reached[customer] for customer in self.customers[site]]
            reached[site] = np.any([stores == site, *below], axis=0)
            usage = graph.usage[site]
            lost = (usage > 0) & ~reached[site]
            rates = shortage / np.where(usage > 0, usage, 1)
            if lost.any() and (site == self.root or rates[lost].min() < rates[reached[site]].min()):
                leaves = (self.curves[each] for each in self.sites if not self.customers[each])
                return sum(float(curve.at(curve.place_of(0))) for curve in leaves)
        return self.least_cost

    def levels(self) -> dict[int, float]:
        """Each site's echelon level, in its own units.

        A customer that holds stock no dearer than its supplier has no level of its own. It gets
        its share of the most that the supplier is likely to have.
        """
        places = {self.root: self.curves[self.root].place_of(0)}
        for site in self.sites:
            curves = [self.curves[customer] for customer in self.customers[site]]
            slope = self._holding(site)
            if any(curve.slopes[-1] <= slope * (1 + 1e-12) for curve in curves):
                least_demand = self.demands[site].times(self.leads[site]).quantile(0.01)
                merged = allocated(curves, slope)
                index = places[site] - least_demand - merged.first
                slope = merged.slopes[min(max(index + 1, 0), merged.slopes.size - 1)]
            for customer, curve in zip(self.customers[site], curves, strict=True):
                places[customer] = curve.place_of(slope)
        return {site: place * self.step / self.units[site] for site, place in places.items()}

    def cuts(self, site: int, levels: Mapping[int, float]) -> Array:
        """Row n holds what each customer gives up, in the site's units, if n steps are short.

        Each step is taken from the customer whose cost rises least.
        """
        losses = []
        for customer in self.customers[site]:
            curve = self.curves[customer]
            top = round(levels[customer] * self.units[customer] / self.step)
            index = np.arange(top, top - self.depth(customer, levels), -1) - curve.first
            losses.append(-curve.slopes[index.clip(0, curve.slopes.size - 1)])
        owners = np.repeat(np.arange(len(losses)), [loss.size for loss in losses])
        scale = np.abs(np.concatenate(losses)).max() or 1.0
        # Customers whose losses tie take turns.
        turns = np.concatenate([np.arange(loss.size) / loss.size for loss in losses])
        order = np.lexsort((turns, np.round(np.concatenate(losses) / scale, 10)))
        table = np.zeros((order.size + 1, len(losses)))
        table[np.arange(1, order.size + 1), owners[order]] = self.step / self.units[site]
        return np.cumsum(table, axis=0)

    def depth(self, site: int, levels: Mapping[int, float]) -> int:
        """The most steps that a site is likely to give up: its level, and a backlog."""
        top = round(levels[site] * self.units[site] / self.step)
        return max(top, 0) + 4 * self.demands[site].quantile(0.999) + 8

    def _holding(self, site: int) -> float:
        return self.scenario.sites[site].holding_rate * self.step / self.units[site]

    def _solve(self, site: int) -> None:
        customers = self.customers[site]
        if customers:
            self.demands[site] = reduce(GridLaw.plus, (self.demands[each] for each in customers))
            closing = allocated([self.curves[each] for each in customers], self._holding(site))
        else:
            shortage = self.scenario.sites[site].shortage_rate * self.step / self.units[site]
            closing = CostCurve.of_stock(self._holding(site), shortage)
        periods = self.leads[site] + (not customers)
        self.curves[site] = closing.after(self.demands[site].times(periods))


def forest(scenario: Network, kept: Mapping[int, int] | None = None) -> list[TreeSolution]:
    """The trees that are left once each assembly keeps only the link in `kept`."""
    graph = scenario.graph
    outbound: dict[int, list[int]] = {}
    reaches: dict[int, bool] = {}
    for site in reversed(graph.order):
        outbound[site] = [
            link
            for link in graph.outbound[site]
            if reaches[graph.receivers[link]]
            and (kept or {}).get(graph.receivers[link], link) == link
        ]
        reaches[site] = bool(outbound[site]) or not graph.outbound[site]
    return [TreeSolution(scenario, root, outbound) for root in graph.buyers if reaches[root]]


def best_forest_cost(scenario: Network) -> float:
    """The highest stock cost among the forests tried. Each one is a lower bound."""
    graph = scenario.graph
    choices = {}
    for site, links in enumerate(graph.inbound):
        if len(links) > 1:
            # A slower part could wait at its own cheaper rate, which no tree allows for.
            fastest = min(scenario.links[link].lead_time for link in links)
            candidates = [link for link in links if scenario.links[link].lead_time == fastest]
            choices[site] = sorted(candidates, key=lambda link: -_burden(scenario, link))

    def cost(kept: Mapping[int, int]) -> float:
        return sum(tree.lower_bound for tree in forest(scenario, kept))

    affordable = _MOST_FOREST_WORK // len(scenario.sites)
    if math.prod(map(len, choices.values())) <= affordable:
        picks = itertools.product(*choices.values())
        return max(cost(dict(zip(choices, pick, strict=True))) for pick in picks)
    best = {site: links[0] for site, links in choices.items()}
    highest = cost(best)
    swaps = ((site, link) for site, links in choices.items() for link in links[1:])
    for site, link in itertools.islice(swaps, affordable):
        if (tried := cost({**best, site: link})) > highest:
            highest = tried
            best[site] = link
    return highest


def _burden(scenario: Network, link: int) -> float:
    """A guess at the stock cost that an input brings with it: dear, slow parts bring most."""
    sender = scenario.graph.senders[link]
    rate = scenario.links[link].quantity * scenario.sites[sender].holding_rate
    return rate * math.sqrt(1 + scenario.graph.ready_times[sender])
