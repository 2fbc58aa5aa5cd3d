"""A comparison in words and tables, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sourcesim._shared import counted
from sourcesim.analysis.model_view import view_for
from sourcesim.analysis.outcome import Outcome, Refused, Solved
from sourcesim.analysis.reporting.formatting import (
    NO_VALUE,
    amount,
    amounts,
    listed,
    number,
    percent,
    with_margin,
)
from sourcesim.analysis.reporting.page import Table
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.scenarios.base import Scenario

if TYPE_CHECKING:
    from sourcesim.analysis.comparison import Comparison

_SOLVER_DETAILS = {
    "method",
    "grid_step",
    "sweeps",
    "iterations",
    "evaluations",
    "converged",
    "states",
    "target_met",
}


def main_table(comparison: Comparison, width: float = 80) -> Table:
    """If it is wider than `width` as text it loses its Agree column, which `verdict` repeats."""
    table = _full_table(comparison)
    if max(map(len, table.text().splitlines())) <= width:
        return table
    kept = [index for index, column in enumerate(table.columns) if column != "Agree"]
    columns, *rows = ([line[index] for index in kept] for line in (table.columns, *table.rows))
    return replace(table, columns=columns, rows=rows)


def _full_table(comparison: Comparison) -> Table:
    scenario, experiment, reference = (
        comparison.scenario,
        comparison.experiment,
        comparison.reference,
    )
    view = view_for(scenario)
    run = view.run_name(scenario, experiment.periods)
    rows = []
    for name, outcome in comparison.outcomes.items():
        gap = outcome.gap_to(reference)
        rows.append(
            [
                name,
                amounts(outcome.commitment),
                number(outcome.expected),
                with_margin(outcome.runs.mean, outcome.margin),
                {True: "yes", False: "NO", None: NO_VALUE}[outcome.agrees],
                NO_VALUE if outcome is reference else _gap(gap.simulated, gap.margin),
                number(outcome.risk.var),
            ]
        )
    return Table(
        "Policies side by side",
        ["Policy", view.commitment_label, "Exact", "Simulated", "Agree", "Gap %", f"Bad {run}"],
        rows,
        f"Exact and Simulated: {view.basis(scenario)}{view.units(scenario).in_currency}. "
        f"Gap: worse than {reference.name}, on the same draws. ± is a 95% interval. "
        f"Bad {run}: its total {scenario.objective}, "
        f"1 time in 20. {counted(experiment.replications, 'replication')}, seed {experiment.seed}.",
        stacks=True,
    )


def _gap(value: float, margin: float) -> str:
    scale = max(abs(value), 1)
    text = number(value, 3, like=scale)
    return text if math.isnan(margin) else f"{text} ±{number(margin, 3, like=scale)}"


def bad_run(comparison: Comparison, length: str = "") -> str:
    """The reference policy's downside, in a sentence. `length` says how long a run is."""
    scenario, risk = comparison.scenario, comparison.reference.risk
    run = view_for(scenario).run_name(scenario, comparison.experiment.periods)
    verb, beyond = ("costs", "more") if scenario.objective == "cost" else ("earns", "less")
    average = f"{run} of {length}" if length else run
    money = view_for(scenario).units(scenario).money
    return (
        f"An average {average} {verb} {money(risk.mean)}. A bad {run}, 1 in 20, {verb} "
        f"{money(risk.var)} or {beyond} ({money(risk.cvar)} on average)."
    )


def disagreement(comparison: Comparison) -> list[str]:
    """A sentence that opens the headline, if an exact value and its simulation disagree."""
    differing = [o for o in comparison.outcomes.values() if o.agrees is False]
    if not differing:
        return []
    figures = [
        f"{o.name} ({number(o.expected)} exact, {number(o.runs.mean)} simulated)" for o in differing
    ]
    causes = "too few replications, or rare and costly events"
    if any(o.name not in catalogue_for(comparison.scenario).specs for o in differing):
        causes = (
            "a policy that says stationary = True but remembers earlier periods or draws at "
            f"random, which makes its exact value wrong; or else {causes}"
        )
    return [
        f"Take care: exact and simulated values disagree for {listed(figures)}. "
        f"The likely cause is {causes}."
    ]


def verdict(comparison: Comparison) -> str:
    checked = [o for o in comparison.outcomes.values() if o.agrees is not None]
    if differing := [outcome.name for outcome in checked if not outcome.agrees]:
        return (
            f"Simulation and exact calculation DISAGREE for {listed(differing)}. Chance alone does "
            "that 1 time in 1,000."
        )
    if not checked and comparison.reference.exact:
        return "There are too few replications to check the exact values against."
    if not checked:
        return "These figures are simulated, with no exact value to check them against."
    every = "every policy" if len(checked) == len(comparison.outcomes) else "each policy with both"
    return f"Simulation and exact calculation agree for {every}."


def solving_notes(scenario: Scenario, entries: Sequence[Solved | Refused]) -> list[str]:
    """Which policies were left out or have no exact value, and why."""
    by_reason: dict[str, list[str]] = {}
    left_out = {entry.name: str(entry.error) for entry in entries if isinstance(entry, Refused)}
    catalogue = catalogue_for(scenario)
    if unsuitable_reason := catalogue.specs[catalogue.reference].unsuitable_reason(scenario):
        left_out[catalogue.reference] = unsuitable_reason
    for entry in entries:
        if isinstance(entry, Solved) and entry.no_exact_reason:
            by_reason.setdefault(entry.no_exact_reason, []).append(entry.name)
    return [
        *(f"Left out {name}: {reason}." for name, reason in left_out.items()),
        *(f"No exact value for {listed(names)}: {reason}." for reason, names in by_reason.items()),
        *view_for(scenario).solving_notes(scenario, [e for e in entries if isinstance(e, Solved)]),
    ]


def notes(comparison: Comparison) -> list[str]:
    own = [f"{o.name}: {note}." for o in comparison.outcomes.values() for note in o.runs.notes]
    return [
        *comparison.scenario.notes,
        *solving_notes(comparison.planned, comparison.entries),
        *view_for(comparison.scenario).notes(comparison),
        *own,
    ]


def risk_table(comparison: Comparison) -> Table:
    def row(outcome: Outcome) -> list[str]:
        risk = outcome.risk
        middle = [risk.quantiles[level] for level in ("0.05", "0.5", "0.95")]
        return [outcome.name, *map(number, (risk.mean, risk.sd, *middle, risk.var, risk.cvar))]

    scenario = comparison.scenario
    run = view_for(scenario).run_name(scenario, comparison.experiment.periods)
    return Table(
        view_for(scenario).units(scenario).of_money(f"Total {scenario.objective} of a {run}"),
        ["Policy", "Mean", "SD", "5%", "Median", "95%", "VaR", "CVaR"],
        [row(outcome) for outcome in comparison.outcomes.values()],
        f"Simulated. 1 {run} in 20 is as bad as the VaR or worse; CVaR is the mean of those.",
    )


def component_table(comparison: Comparison) -> Table:
    reference, scenario = comparison.reference, comparison.scenario
    parts = list(reference.components)
    rows = [
        [name, *(number(outcome.components.get(part), like=reference.value) for part in parts)]
        for name, outcome in comparison.outcomes.items()
    ]
    errors = [o.exact.grid_error for o in comparison.outcomes.values() if o.exact]
    accuracy = f" The grid error is at most {max(*errors, 1e-6):.4%}." if any(errors) else ""
    return Table(
        view_for(scenario).units(scenario).of_money("Components"),
        ["Policy", *map(_heading, parts)],
        rows,
        f"Parts of the {view_for(scenario).basis(scenario)}: exact where there is an exact value, "
        f"else simulated.{accuracy}",
    )


def service_table(comparison: Comparison) -> Table:
    ratios = list(comparison.reference.metrics)
    rows = [
        [name, *(percent(outcome.metrics.get(ratio)) for ratio in ratios)]
        for name, outcome in comparison.outcomes.items()
    ]
    caption = "Exact where there is an exact value, else simulated."
    return Table("Service", ["Policy", *map(_heading, ratios)], rows, caption)


def _heading(key: str) -> str:
    return key.replace("_", " ").capitalize()


def solution_table(scenario: Scenario, entries: Sequence[Solved | Refused]) -> Table:
    view = view_for(scenario)
    rows = [
        [entry.name, _parameters(entry), amounts(entry.commitment), number(entry.expected, 6)]
        for entry in entries
        if isinstance(entry, Solved)
    ]
    columns = ["Policy", "Parameters", view.commitment_label, "Exact"]
    values = {e.name: e.exact.total for e in entries if isinstance(e, Solved) and e.exact}
    basis = f"{view.basis(scenario)}{view.units(scenario).in_currency}"
    caption = [f"Exact: the expected {basis}.", *view.worth_in_words(values)]
    return Table("Solutions", columns, rows, " ".join(caption), labels=2)


def _parameters(entry: Solved) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            return ", ".join(map(shown, value)) or NO_VALUE
        return amount(value) if isinstance(value, float | None) else str(value)

    parameters = getattr(entry.policy, "parameters", {})
    items = parameters.items() if isinstance(parameters, Mapping) else [("", parameters)]
    items = [(key, value) for key, value in items if not (isinstance(value, list) and not value)]
    by_site = isinstance(entry.policy.commitment, Mapping)
    # How a solver worked is in the JSON; here it matters only if it did not converge.
    wanted = [(k, v) for k, v in items if k not in _SOLVER_DETAILS or (k == "converged" and not v)]
    wanted = [(key, value) for key, value in wanted if not (by_site and isinstance(value, Mapping))]
    return "; ".join(f"{str(key).replace('_', ' ')} {shown(value)}" for key, value in wanted)
