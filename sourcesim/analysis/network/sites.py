"""Results by site: stock, service and cost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sourcesim.analysis.outcome import Outcome, Refused, Solved
from sourcesim.analysis.reporting.formatting import NO_VALUE, amount, number, percent
from sourcesim.analysis.reporting.page import Table
from sourcesim.errors import SourcesimError
from sourcesim.scenarios.network.scenario import Network
from sourcesim.sim.network.accounting import PHYSICAL, NetworkEvaluation, by_site

if TYPE_CHECKING:
    import pandas as pd

    from sourcesim.analysis.comparison import Comparison

# The parameters that go by site, and their headings.
_BY_SITE = {
    "levels": "level",
    "caps": "cap",
    "lots": "lot",
    "reserves": "reserve",
    "service_times": "service time",
    "safety_stocks": "safety stock",
    "shortage_costs": "shortage cost",
}


def network_of(comparison: Comparison) -> Network:
    scenario = comparison.scenario
    if not isinstance(scenario, Network):
        raise SourcesimError(f"this takes a network, not a scenario of the {scenario.model} model")
    return scenario


def parameters_of(entry: Solved) -> Mapping[str, Any]:
    parameters = getattr(entry.policy, "parameters", {})
    return parameters if isinstance(parameters, Mapping) else {}


def site_frame(comparison: Comparison) -> pd.DataFrame:
    """One row for each policy and site. Figures are exact where the policy's total is."""
    import pandas as pd

    scenario = network_of(comparison)
    rows = [
        {"policy": name, **row}
        for name, outcome in comparison.outcomes.items()
        for row in _site_rows(scenario, outcome)
    ]
    return pd.DataFrame(rows)


def _site_rows(scenario: Network, outcome: Outcome) -> list[dict[str, Any]]:
    runs = outcome.runs
    means = {key: float(values.mean()) / runs.basis for key, values in runs.quantities.items()}
    exact = outcome.exact.sites if isinstance(outcome.exact, NetworkEvaluation) else {}
    # Under a horizon, the accounts are discounted sums over its periods.
    periods = sum(scenario.discount**ahead for ahead in range(runs.periods)) / runs.basis
    simulated = by_site(means)
    levels = parameters_of(outcome).get("levels")
    rows = []
    for site, flow in zip(scenario.sites, scenario.graph.flows, strict=True):
        accounts = {**simulated[site.name], **exact.get(site.name, {})}
        costs = {key: value for key, value in accounts.items() if key not in PHYSICAL}
        stock = accounts.get("stock", math.nan) / periods
        demand = accounts.get("reachable_demand", accounts.get("demand"))
        unmet = accounts.get("reachable_unmet", accounts.get("unmet", 0.0))
        level = levels.get(site.name) if isinstance(levels, Mapping) else None
        rows.append(
            {
                "site": site.name,
                "level": min(level.values()) if isinstance(level, Mapping) else level,
                "stock": stock,
                "cover": stock / flow,
                "fill_rate": 1 - unmet / demand if demand else math.nan,
                "cost": sum(costs.values()),
                **costs,
            }
        )
    return rows


def reference_sites(comparison: Comparison, policy: str | None = None) -> pd.DataFrame:
    """The rows of one policy, by default the reference, indexed by site."""
    name = comparison[policy].name if policy else comparison.reference.name
    frame = comparison.frames["sites"]
    return frame[frame["policy"] == name].set_index("site")


def site_table(comparison: Comparison, basis: str, most: int | None = None) -> Table:
    """With `most`, only so many of the costliest sites, and the costs of their stock."""
    scenario = network_of(comparison)
    frame = reference_sites(comparison)
    shown = frame
    left_out = ""
    if most and len(frame) > most:
        shown = frame.nlargest(most, "cost")
        left_out = f" These are the {most} costliest of {len(frame):,} sites; the report has all."
    parts = ["holding", "shortage"] if most else list(comparison.reference.components)
    parts = [key for key in parts if key in frame and frame[key].fillna(0).any()]
    # A buyer's purchases can dwarf a store's costs, which millions would round away.
    largest = float(frame["cost"].abs().max())
    largest = min(largest, 1e5) if largest < 1e10 else largest
    rows = [
        [
            str(name),
            amount(row["level"]),
            number(row["stock"], 3),
            number(row["cover"], 2, like=max(row["cover"], 1)),
            percent(row["fill_rate"]),
            *(number(row[key], like=largest) for key in ("cost", *parts)),
        ]
        for name, row in shown.iterrows()
    ]
    period = scenario.period or "period"
    moving = ""
    if any(site.has_market for site in scenario.sites):
        moving = " Where a site buys from a market, it moves with the price."
    if scenario.demand_calendar[0].shape[1] > 1 or any(site.has_memory for site in scenario.sites):
        moving += " It is for an average period, and moves with expected demand."
    return Table(
        f"Sites, under {comparison.reference.name}",
        ["Site", "Level", "Stock", "Cover", "Fill rate", "Cost", *map(str.capitalize, parts)],
        rows,
        "Level: the target for all stock at the site, on its way there, and further down."
        f"{moving} Stock: the mean on hand. Cover: that stock in {period}s of demand. "
        f"The {basis} includes the links that lead to the site.{left_out}",
    )


def parameter_tables(scenario: Network, entries: Sequence[Solved | Refused]) -> list[Table]:
    """For each policy, the parameters that go by site."""
    tables = []
    for entry in (entry for entry in entries if isinstance(entry, Solved)):
        parameters = parameters_of(entry)
        columns = {
            heading.capitalize(): parameters[key]
            for key, heading in _BY_SITE.items()
            if isinstance(parameters.get(key), Mapping)
        }
        rows = [
            [site.name, *(_cell(values.get(site.name)) for values in columns.values())]
            for site in scenario.sites
        ]
        if any(cell != NO_VALUE for row in rows for cell in row[1:]):
            tables.append(Table(f"{entry.name}, by site", ["Site", *columns], rows))
    return tables


def _cell(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{amount(each)} from {sender}" for sender, each in value.items())
    return NO_VALUE if value is None else amount(value)
