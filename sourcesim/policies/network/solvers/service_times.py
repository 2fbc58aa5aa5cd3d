"""The service times that minimise the cost of safety stock, after Graves and Willems (2000).

Site j is ready at time a_j, promises the service time s_j, and covers a_j − s_j periods with
stock. A network without undirected cycles is solved by dynamic programming, and any other as a
mixed-integer programme on HiGHS.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import sparse, special

from sourcesim._shared import Array, Indices
from sourcesim.errors import LimitError
from sourcesim.scenarios.network.scenario import Network

MAX_COLUMNS = 1_500_000
MAX_SECONDS = 120


@dataclass(frozen=True)
class ServiceTimes:
    """Lists run over the sites. `gap` is the share by which `cost` may exceed the optimum."""

    ready: list[int]
    promised: list[int]
    safety_stocks: list[float]
    cost: float
    gap: float
    method: str


class ServiceProblem:
    def __init__(self, scenario: Network) -> None:
        self.scenario = scenario
        graph = scenario.graph
        self.graph = graph
        self.stocks = scenario.pooled(graph.usage * _demand_bounds(scenario))
        self.weights = self.stocks * [site.holding_rate for site in scenario.sites]
        # Orders precede demand, so a site with outside demand covers one period more.
        extra = [int(site.demand is not None) for site in scenario.sites]
        self.leads = [
            link.lead_time + extra[receiver]
            for link, receiver in zip(scenario.links, graph.receivers, strict=True)
        ]
        self.latest = [time + more for time, more in zip(graph.ready_times, extra, strict=True)]
        self.earliest = [
            max((self.leads[link] for link in links), default=latest)
            for links, latest in zip(graph.inbound, self.latest, strict=True)
        ]
        self.longest = [
            min(site.service_time, latest) if site.demand else latest
            for site, latest in zip(scenario.sites, self.latest, strict=True)
        ]

    def solve(self) -> ServiceTimes:
        undirected = self.graph.digraph().to_undirected(as_view=True)
        if nx.is_forest(undirected):
            return self._result(self._on_trees(undirected), "dynamic programme")
        return self.solve_as_milp()

    def solve_as_milp(self) -> ServiceTimes:
        promised, bound = _ServiceProgramme(self).solve()
        return self._result(promised, "mixed-integer programme", bound)

    def _result(self, promised: list[int], method: str, bound: float = math.inf) -> ServiceTimes:
        """Each site is ready as early as its inputs allow, and promises no more than that."""
        graph = self.graph
        ready = list(self.earliest)
        for site in graph.order:
            for link in graph.inbound[site]:
                ready[site] = max(ready[site], promised[graph.senders[link]] + self.leads[link])
            promised[site] = min(promised[site], ready[site])
        roots = np.sqrt(np.subtract(ready, promised))
        cost = float(self.weights @ roots)
        gap = 1 - bound / cost if bound < cost * (1 - 1e-7) else 0.0
        return ServiceTimes(ready, promised, (self.stocks * roots).tolist(), cost, gap, method)

    def _on_trees(self, undirected: nx.Graph[int]) -> list[int]:
        """Each subtree passes its least cost, by the time that it shares, toward a root."""
        graph = self.graph
        links = {
            ends: link for link, ends in enumerate(zip(graph.senders, graph.receivers, strict=True))
        }
        by_ready = [np.zeros(latest + 1) for latest in self.latest]
        by_promise = [np.zeros(longest + 1) for longest in self.longest]
        edges = list(nx.dfs_edges(undirected))

        def costs(site: int) -> Array:
            """By ready time in rows, and service time in columns."""
            covered = np.subtract.outer(
                np.arange(by_ready[site].size), np.arange(by_promise[site].size)
            )
            table = self.weights[site] * np.sqrt(np.abs(covered))
            table[covered < 0] = np.inf
            table[: self.earliest[site]] = np.inf
            return np.asarray(table + by_ready[site][:, None] + by_promise[site])

        for parent, child in reversed(edges):
            if (child, parent) in links:
                least = np.minimum.accumulate(costs(child).min(axis=0))
                allowed = np.arange(by_ready[parent].size) - self.leads[links[child, parent]]
                by_ready[parent] += least.take(allowed, mode="clip")
            else:
                least = np.minimum.accumulate(costs(child).min(axis=1)[::-1])[::-1]
                needed = np.arange(by_promise[parent].size) + self.leads[links[parent, child]]
                by_promise[parent] += least[needed]

        times: dict[int, tuple[int, int]] = {}

        def choose(site: int, earliest: int = 0, longest: int | None = None) -> None:
            table = costs(site)[earliest:, : None if longest is None else longest + 1]
            ready, promise = np.unravel_index(table.argmin(), table.shape)
            times[site] = int(ready) + earliest, int(promise)

        for root in set(undirected) - {child for _, child in edges}:
            choose(root)
        for parent, child in edges:
            ready, promise = times[parent]
            if (child, parent) in links:
                choose(child, longest=ready - self.leads[links[child, parent]])
            else:
                choose(child, earliest=promise + self.leads[links[parent, child]])
        return [times[site][1] for site in range(len(self.latest))]


class _ServiceProgramme:
    """One column for each site and pair (a, s), and the indicators [a ≥ t] and [s ≥ t]."""

    def __init__(self, problem: ServiceProblem) -> None:
        self.problem = problem
        self.costs: list[Array] = []
        self.entries: list[tuple[Indices, Indices, float]] = []
        self.columns = 0
        self.rows = 0
        # The column of [a ≥ 0] and of [s ≥ 0] for each site; later times follow it.
        self.ready: list[int] = []
        self.promised: list[int] = []
        self._require_affordable()
        for site in range(len(problem.latest)):
            self._add_site(site)
        self.equalities = self.rows
        for link, lead in enumerate(problem.leads):
            sender = problem.graph.senders[link]
            times = np.arange(1, problem.longest[sender] + 1)
            rows = self.rows + times - 1
            self.entries.append((rows, self.promised[sender] + times, 1))
            self.entries.append(
                (rows, self.ready[problem.graph.receivers[link]] + times + lead, -1)
            )
            self.rows += times.size

    def solve(self) -> tuple[list[int], float]:
        """The service times, and a lower bound on their cost."""
        from scipy import optimize

        rows, columns, signs = zip(*self.entries, strict=True)
        values = np.repeat(signs, [each.size for each in rows])
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csr_array((values, places), shape=(self.rows, self.columns))
        least = np.where(np.arange(self.rows) < self.equalities, 0, -np.inf)
        lowest = np.zeros(self.columns)
        lowest[self.promised] = 1
        costs = np.concatenate(self.costs)
        scale = costs.max() / 1000 or 1.0
        tails = [
            np.arange(first + 1, first + longest + 1)
            for first, longest in zip(self.promised, self.problem.longest, strict=True)
        ]
        binary = np.zeros(self.columns, dtype=bool)
        binary[np.concatenate(tails)] = True

        def solved(integrality: Array | None) -> optimize.OptimizeResult:
            return optimize.milp(
                costs / scale,
                constraints=optimize.LinearConstraint(matrix, least, 0),
                integrality=integrality,
                bounds=optimize.Bounds(lowest, 1),
                options={"time_limit": MAX_SECONDS, "mip_rel_gap": 1e-7},
            )

        # The relaxation is nearly always integral, and much the quicker.
        result = solved(None)
        if result.status != 0:
            raise self._too_large(f"found no answer in {MAX_SECONDS} seconds")
        bound = result.fun
        if np.abs(result.x - result.x.round())[binary].max(initial=0) > 1e-6:
            whole = solved(binary.astype(float))
            if whole.x is not None:
                result = whole
                bound = max(bound, whole.mip_dual_bound)
        # Any service times are feasible, so even a rounded relaxation is an answer, with its gap.
        return [int((result.x[tail] > 0.5).sum()) for tail in tails], bound * scale

    def _add_site(self, site: int) -> None:
        problem = self.problem
        ready, promised = np.meshgrid(
            np.arange(problem.earliest[site], problem.latest[site] + 1),
            np.arange(problem.longest[site] + 1),
        )
        feasible = promised <= ready
        ready, promised = ready[feasible], promised[feasible]
        pairs = self._add_columns(problem.weights[site] * np.sqrt(ready - promised))
        for times, last, firsts in (
            (ready, problem.latest[site], self.ready),
            (promised, problem.longest[site], self.promised),
        ):
            # [x ≥ t] − [x ≥ t + 1] is the sum of the pairs with x = t.
            tails = self._add_columns(np.zeros(last + 1))
            rows = self.rows + np.arange(last + 1)
            self.entries += [(rows, tails, 1), (rows[:-1], tails[1:], -1), (rows[times], pairs, -1)]
            self.rows += last + 1
            firsts.append(int(tails[0]))

    def _add_columns(self, costs: Array) -> Indices:
        self.costs.append(costs)
        self.columns += costs.size
        return np.arange(self.columns - costs.size, self.columns)

    def _require_affordable(self) -> None:
        problem = self.problem
        ranges = zip(problem.earliest, problem.latest, problem.longest, strict=True)
        count = sum(
            int(np.minimum(np.arange(first, last + 1), longest).sum()) + last + 1 - first
            for first, last, longest in ranges
        )
        if count > MAX_COLUMNS:
            raise self._too_large(
                f"would need {count:,} columns, over the limit of {MAX_COLUMNS:,}"
            )

    def _too_large(self, problem: str) -> LimitError:
        return LimitError(
            f"guaranteed-service {problem}",
            fix="count lead times in longer periods",
            origin=self.problem.scenario.origin,
        )


def _demand_bounds(scenario: Network) -> Array:
    """z·σ at each store. σ is as the scenario states it, before negative demand is cut off."""
    bounds = []
    for store, within_season in zip(scenario.graph.stores, scenario.demand_sds, strict=True):
        site = scenario.sites[store]
        demand = scenario.problems[store].demand
        factor = site.safety_factor
        if factor is None:
            fractile = site.shortage_rate / (site.holding_rate + site.shortage_rate or 1)
            factor = float(special.ndtri(min(max(fractile, 0.5), 1 - 1e-9)))
        bounds.append(factor * (demand.sd if demand.distribution == "normal" else within_season))
    return np.array(bounds)
