"""What a scenario's shocks cost, and how long each store lasts before they reach it.

The policy is played twice on the same draws: with the shocks, and without.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from sourcesim._shared import Array, counted
from sourcesim.analysis.network.sites import network_of
from sourcesim.analysis.reporting.formatting import Units, amount, listed, number, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.scenarios.network.scenario import Network
from sourcesim.scenarios.network.sections import NetworkShock
from sourcesim.sim.network.accounting import costs_of
from sourcesim.sim.network.plan_terms import NetworkTerms
from sourcesim.sim.network.sample_paths import NetworkSampler
from sourcesim.sim.network.supply_chain import SupplyChain
from sourcesim.sim.policy import Policy, fresh_copy
from sourcesim.sim.results import margin

if TYPE_CHECKING:
    import pandas as pd

    from sourcesim.analysis.comparison import Comparison

_MOST_REPLICATIONS = {"batch": 2048, "events": 200}
# Periods times stores times replications, of which the unmet demand is kept.
_MOST_FIGURES = 10_000_000


def shock_frames(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """`shock_cost` has one row, `survival` one for each store, and `shock_path` each period."""
    import pandas as pd

    scenario = network_of(comparison)
    best = comparison.reference
    runs = best.runs
    stores = [scenario.sites[store].name for store in scenario.graph.stores]
    affordable = max(_MOST_FIGURES // (runs.periods * len(stores)), 8)
    count = min(runs.totals.size, _MOST_REPLICATIONS[runs.engine], affordable)
    (shocked, costs), (calm, calm_costs) = (
        _played(world, best.policy, runs.seed, count, runs.warm_up, runs.engine == "batch")
        for world in (scenario, scenario.without_shocks)
    )
    first = min(shock.first for shock in scenario.shocks)
    flows = np.array([demand.law.mean for demand in scenario.demands])
    extra = shocked - calm
    is_hit = extra[first - 1 :] > 1e-6 * flows[:, None]
    lasts = np.where(is_hit.any(axis=0), is_hit.argmax(axis=0), math.inf)
    differences = costs - calm_costs
    totals = {
        "policy": best.name,
        "cost": float(differences.mean()),
        "margin": margin(differences),
        "replications": count,
    }
    survival = {
        "site": stores,
        "runs_short": is_hit.any(axis=0).mean(axis=1),
        "lasts": np.quantile(lasts, 0.5, axis=1, method="lower"),
        "lasts_at_worst": np.quantile(lasts, 0.05, axis=1, method="lower"),
        "extra_unmet": extra.sum(axis=0).mean(axis=1),
    }
    path = {
        "period": np.repeat(np.arange(1, runs.periods + 1), len(stores)),
        "site": stores * runs.periods,
        "unmet": shocked.mean(axis=2).ravel(),
        "unmet_without": calm.mean(axis=2).ravel(),
    }
    return {
        "shock_cost": pd.DataFrame([totals]),
        "survival": pd.DataFrame(survival),
        "shock_path": pd.DataFrame(path),
    }


def _played(
    scenario: Network, policy: Policy, seed: int, count: int, warm_up: int, batched: bool
) -> tuple[Array, Array]:
    """Unmet demand by period, store and replication; and each replication's cost."""
    periods = scenario.last_period or 0
    stores = scenario.graph.stores
    terms = NetworkTerms.of(scenario, policy)
    sampler = NetworkSampler(scenario, seed, range(count), periods)
    width = count if batched else None
    unmet = np.zeros((periods, len(stores), count))
    costs = np.zeros(count)
    for column, path in enumerate([sampler.rows(warm_up)] if batched else sampler.paths(warm_up)):
        columns = slice(None) if batched else column
        chain = SupplyChain(terms, width)
        player = fresh_copy(policy)
        for draws in path:
            decision = terms.decide(player, chain.observe(draws), width)
            short = chain.step(decision, draws.demands)
            if draws.period >= 1:
                unmet[draws.period - 1, :, columns] = [short[store] for store in stores]
        costs[columns] = sum(costs_of(chain).values())
    return unmet, costs


def shock_sentences(comparison: Comparison) -> Iterator[str]:
    scenario = network_of(comparison)
    period = scenario.period or "period"
    total = comparison.frames["shock_cost"].iloc[0]
    money = Units(currency=scenario.currency).money(abs(total["cost"]), 3)
    if not math.isnan(total["margin"]):
        money += f" ±{number(total['margin'], 3, like=total['cost'] or None)}"
    verb = "costs" if total["cost"] >= 0 else "saves"
    if len(scenario.shocks) == 1:
        yield f"{_described(scenario.shocks[0], period)} {verb} {money}."
    else:
        yield f"The {len(scenario.shocks)} shocks together {verb[:-1]} {money}."
    survival = comparison.frames["survival"].sort_values("lasts", kind="stable")
    hit = survival[survival["lasts"] < math.inf]
    if hit.empty:
        yield "In a typical run, no site with demand runs short because of it."
        return
    parts = [
        f"{site} lasts {counted(int(lasts), period)}"
        for site, lasts in zip(hit["site"][:3], hit["lasts"][:3], strict=True)
    ]
    if len(hit) > 3:
        parts.append(f"{len(hit) - 3:,} more run{'s' * (len(hit) == 4)} short no sooner")
    start = min(shock.first for shock in scenario.shocks)
    yield f"In a typical run, from the start of {period} {start}, {listed(parts)}."


def _described(shock: NetworkShock, period: str) -> str:
    length = counted(shock.last - shock.first + 1, period)
    if shock.supply or shock.moves_markets:
        return f"The shock of {length}"
    return f"Going {length} without {shock.site or 'the link ' + ' → '.join(shock.link or ())}"


def survival_table(comparison: Comparison, most: int | None = None) -> Table:
    scenario = network_of(comparison)
    frame = comparison.frames["survival"].sort_values("lasts", kind="stable")
    total = comparison.frames["shock_cost"].iloc[0]

    def periods(count: float) -> str:
        return "throughout" if count == math.inf else amount(count)

    rows = [
        [
            row["site"],
            periods(row["lasts"]),
            periods(row["lasts_at_worst"]),
            percent(row["runs_short"], 0),
            number(row["extra_unmet"], 3),
        ]
        for row in frame[:most].to_dict("records")
    ]
    return Table(
        "How long each store lasts",
        ["Site", "Lasts", "1 run in 20", "Runs short", "Extra unmet"],
        rows,
        f"Lasts: whole {scenario.period or 'period'}s from the first shock until more demand goes "
        "unmet than without it, in the median run. Runs short: the share of runs in which that "
        f"happens. Extra unmet: units over a run. Under {total['policy']}, which is not warned, "
        f"in {counted(int(total['replications']), 'replication')}.",
    )
